// Homes that cannot hold a program, accounts with settings for Node, and copies that are not as they should be.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import t from 'tap';
import { sourcesDigest } from '../../../native/sources.mjs';
import { fetchNode } from '../../../src/launch/install/packages.ts';
import { NODE_SETTINGS } from '../../../src/os/node-settings.ts';
import { startBareHost } from '../../support/bare-host.ts';
import { Compositor } from '../../support/compositor.ts';
import { folder, needs, root, run, WLPROXY, writeScript } from '../../support/processes.ts';
import { canChooseShell as canMount } from '../../support/sshd.ts';

const withSsh = () => needs('/usr/sbin/sshd');
const withMounts = () => (canMount() ? withSsh() : { skip: 'cannot mount' });
const { env } = new Compositor(t);
const RAN = { status: 0, stdout: /^ran\n$/ };

/** Its cache is on a file system with these options. */
async function hostWithCache(t, options) {
  const mount = folder(t);
  const prefix = ['unshare', '-m', 'sh', '-c', `mount -t tmpfs -o ${options} none "$0" && exec "$@"`, mount];
  const host = await startBareHost(t, env, { prefix });
  fs.symlinkSync(mount, join(host.home, '.cache'));
  return host;
}

for (const [options, cause] of [
  ['noexec', 'mounted noexec'],
  ['ro', 'Read-only file system'],
  ['size=64k', 'no space left'],
])
  t.test(`a home that is mounted ${options} is passed over`, withMounts(), async (t) => {
    const host = await hostWithCache(t, options);
    const [, spare] = new RegExp(`${cause}.*installed in (\\S+)`).exec((await host.install()).stderr) ?? [];
    t.equal(fs.statSync(spare).mode & 0o777, 0o700);
    t.match(await run(t, host.words([], 'box', 'echo ran'), { env }), RAN, 'a later run finds it');
  });

t.test(
  "a spare folder that is not the user's own is refused, and another can be chosen",
  withMounts(),
  async (t) => {
    const host = await hostWithCache(t, 'noexec');
    const planted = folder(t);
    fs.mkdirSync(join(planted, 'latest/bin'), { recursive: true });
    writeScript(join(planted, 'latest/bin/wlproxy'), 'exit 9');
    fs.symlinkSync(planted, join(host.home, `../tmp/wlproxy-install-${userInfo().username}`));
    t.match(await host.install(), { status: 1, stderr: /noexec.*is not yours; set WLPROXY_INSTALL_DIR/ });
    t.same(fs.readdirSync(planted), ['latest']);
    t.match(await run(t, host.words([], 'box', 'true'), { env }), { stderr: /not installed/ });
    const chosen = { env: { ...env, WLPROXY_INSTALL_DIR: "~/Zoë's $place" } };
    for (const flags of [['--install'], []])
      t.match(await run(t, host.words(flags, 'box', 'echo ran'), chosen), RAN);
    t.ok(fs.existsSync(join(host.home, "Zoë's $place/wlproxy/latest")));
  },
);

t.test("the account's settings for Node reach the apps, and not wlproxy", withSsh(), async (t) => {
  const variables = ['NODE_OPTIONS=--require=./missing.js', 'NODE_DEBUG=net', 'UV_THREADPOOL_SIZE=1'];
  const host = await startBareHost(t, env, { variables });
  const words = (...flags) => host.words(flags, 'box', 'env');
  for (const flags of [['--install'], ['--session=odd']]) {
    const { status, stdout, stderr } = await run(t, words(...flags), { env });
    t.equal(status, 0, flags[0], { stderr });
    t.same(stdout.match(/^(NODE_|UV_|WLPROXY_ASIDE).*/gm)?.sort(), [...variables].sort());
    t.notMatch(stderr, /^NET /m);
  }
});

t.test('the launcher puts aside every setting, and gives each back as it was', async (t) => {
  const settings = Object.fromEntries(NODE_SETTINGS.map((name) => [name, `/no "such" $${name} '*`]));
  const { stdout, stderr } = await run(t, [WLPROXY, 'exec', 'env', '--', 'env'], {
    env: { ...env, ...settings },
  });
  for (const [name, value] of Object.entries(settings))
    t.ok(stdout.split('\n').includes(`${name}=${value}`), name);
  t.equal(stderr, '');
  t.match(fs.readFileSync(WLPROXY, 'utf8'), ` in ${NODE_SETTINGS.join(' ')};`);
});

t.test('prebuilt addons from other sources are not loaded', async (t) => {
  const copy = folder(t);
  for (const name of ['package.json', 'bin', 'dist/wlproxy.cjs', 'native/build.mjs'])
    fs.cpSync(join(root, name), join(copy, name), { recursive: true });
  const prebuilt = join(copy, 'native/prebuilt', process.arch);
  for (const name of ['sys.node', 'pixels.node'])
    fs.cpSync(join(root, 'native/build', name), join(prebuilt, name));
  const version = async (sources) => {
    fs.writeFileSync(join(prebuilt, 'SOURCES'), sources);
    const { stdout, stderr } = await run(t, [join(copy, 'bin/wlproxy'), '--version']);
    return stdout + stderr;
  };
  t.match(await version(sourcesDigest()), /vectors: (?!no)/);
  t.match(await version('other'), /addon was made from other sources; run "npm run build"/);
});

t.test('the manual can be read without man', async (t) => {
  const { status, stdout } = await run(t, [WLPROXY, 'manual']);
  t.equal(status, 0);
  t.match(stdout, /^NAME\n {4}wlproxy - a transparent proxy[^]*\n {4}--install\n {8}Copies [^]*\nSEE ALSO\n/);
  t.notMatch(stdout, /\\f[BIR]|\\-|^\s*\.[A-Z]{1,2}\b/m);
});

t.test('a Node that only the registry vouches for is refused', async (t) => {
  const [bin, cache] = [folder(t), folder(t)];
  const sum = createHash('sha512').update('other\n').digest('base64');
  writeScript(join(bin, 'npm'), `case $1 in view) echo sha512-${sum};; pack) echo other >a.tgz;; esac`);
  t.intercept(process, 'env', { value: { PATH: `${bin}:${process.env.PATH}`, XDG_CACHE_HOME: cache } });
  await t.rejects(fetchNode('x64'), /does not match wlproxy's checksum/);
});
