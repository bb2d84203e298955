// What `npm run package` makes runs for an ordinary user who has neither Node nor a compiler.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { startBareHost } from '../support/bare-host.ts';
import { worksInBareRoot } from '../support/bare-root.ts';
import { Compositor } from '../support/compositor.ts';
import { asUserWithout, checkLicences, COMPILERS, copyCheckout, showsAnApp } from '../support/installed.ts';
import { CARRIED_LIBRARIES } from '../support/portability.ts';
import { folder, needs, NPM_ENV, output, root } from '../support/processes.ts';

const options = needs(
  'npm',
  'dpkg-deb',
  'aarch64-linux-gnu-g++',
  'x86_64-linux-gnu-g++',
  'bwrap',
  'sway',
  'foot',
  '/usr/sbin/sshd',
  'wayland-info',
);
const ARCHITECTURES = { x64: { debian: 'amd64', machine: 62 }, arm64: { debian: 'arm64', machine: 183 } };
const { version } = JSON.parse(fs.readFileSync(join(root, 'package.json'), 'utf8'));
const bare = asUserWithout(['node', ...COMPILERS]);
const machineOf = (file) => fs.readFileSync(file).readUInt16LE(18);

/** Packages that are made already can be tested instead. */
async function packages(t) {
  if (process.env.WLPROXY_TEST_PACKAGES) return process.env.WLPROXY_TEST_PACKAGES;
  const step = (...words) => output(t, words, { env: NPM_ENV, cwd: copy, patienceMs: 20 * 60_000 });
  const copy = copyCheckout(t);
  await step('node', 'bin/prepack.mjs', ...Object.keys(ARCHITECTURES));
  await step('node', '--import', 'tsx', 'bin/package.mjs');
  return join(copy, 'dist/packages');
}

/** The installed program brings itself, and its Node, to a host that has neither. */
async function installsElsewhere(t, program) {
  const host = await startBareHost(t, {}, { withNode: false });
  const [, ...args] = host.words(['--install'], 'box', 'wayland-info');
  const info = await output(t, [program, ...args], { env: new Compositor(t).env, patienceMs: 300_000 });
  t.match(String(info), /wl_compositor/);
}

function openFolder(t) {
  const base = folder(t);
  fs.chmodSync(base, 0o755);
  return base;
}

t.test('the packages', options, async (t) => {
  const made = await packages(t);
  for (const [arch, { debian, machine }] of Object.entries(ARCHITECTURES)) {
    const checkBinaries = (t, installed) => {
      for (const name of [
        'libexec/node',
        ...['sys.node', ...CARRIED_LIBRARIES].map((file) => `native/prebuilt/${arch}/${file}`),
      ])
        t.equal(machineOf(join(installed, name)), machine, name);
      checkLicences(t, installed, `prebuilt/${arch}`);
    };

    await t.test(`the tarball for ${arch}`, async (t) => {
      const base = openFolder(t);
      const name = `wlproxy-${version}-linux-${arch}`;
      await output(t, ['tar', '-xf', join(made, `${name}.tar.gz`), '-C', base]);
      const installed = join(base, "Zoë's tools");
      fs.renameSync(join(base, name), installed);
      checkBinaries(t, installed);
      if (arch !== process.arch) return;
      await showsAnApp(t, [...bare, join(installed, 'bin/wlproxy')]);
      await worksInBareRoot(t, join(installed, 'bin/wlproxy'), { withNode: false });
      await installsElsewhere(t, join(installed, 'bin/wlproxy'));
    });

    await t.test(`the .deb for ${debian}`, async (t) => {
      const base = openFolder(t);
      const deb = join(made, `wlproxy_${version}_${debian}.deb`);
      const control = String(await output(t, ['dpkg-deb', '--field', deb]));
      t.match(control, `Architecture: ${debian}\n`);
      t.match(control, /^Depends: libc6 \(>= 2\.28\), libgcc-s1.*libstdc\+\+6$/m);
      t.match(control, /^Recommends: .*libzstd1, libgbm1/m);
      await output(t, ['dpkg-deb', '--extract', deb, base]);
      checkBinaries(t, join(base, 'usr/lib/wlproxy'));
      const share = (name) => join(base, 'usr/share', name);
      t.match(
        fs.readFileSync(share('doc/wlproxy/copyright'), 'utf8'),
        /^==== yargs [^]*^==== OpenH264$[^]*^==== Node\.js$/m,
      );
      t.match(String(await output(t, ['zcat', share('man/man1/wlproxy.1.gz')])), /^\.TH /m);
      t.match(
        fs.readFileSync(share('bash-completion/completions/wlproxy'), 'utf8'),
        /^complete .* wlproxy$/m,
      );
      t.match(fs.readFileSync(share('zsh/vendor-completions/_wlproxy'), 'utf8'), /^#compdef wlproxy\n/);
      t.match(
        fs.readFileSync(share('fish/vendor_completions.d/wlproxy.fish'), 'utf8'),
        /complete -c wlproxy/,
      );
      if (arch !== process.arch) return;
      await showsAnApp(t, [...bare, join(base, 'usr/bin/wlproxy')]);
      await worksInBareRoot(t, join(base, 'usr/bin/wlproxy'), { withNode: false });
      await installsElsewhere(t, join(base, 'usr/bin/wlproxy'));
    });
  }
});
