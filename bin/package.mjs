// Usage: package.mjs [ARCH...]
// Makes a tarball and a .deb in dist/packages/ for each architecture, from what prepack.mjs has built.
// Both carry Node, since many a system's own is too old.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { WANTED_LIBRARIES } from '../native/carried/libraries.mjs';
import { fetchNode, fetchPackage } from '../src/launch/install/packages.ts';
import { makeDeb } from './deb.mjs';
import { root } from './root.mjs';

const ARCHITECTURES = ['x64', 'arm64'];
const SOURCES = [
  'package.json',
  'README.md',
  'docs',
  'man',
  'bin/package.json',
  'dist/wlproxy.cjs',
  'dist/LICENSES.txt',
  'native',
];
/** The addon for FFmpeg is compiled where it runs. */
const HEADERS = ['node-addon-api', 'node-api-headers'];
const COMPLETIONS = {
  bash: 'bash-completion/completions/wlproxy',
  zsh: 'zsh/site-functions/_wlproxy',
  fish: 'fish/vendor_completions.d/wlproxy.fish',
};
const { version, packages: locked } = JSON.parse(
  fs.readFileSync(path.join(root, 'package-lock.json'), 'utf8'),
);

function put(file, content, mode = 0o644) {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, content, { mode });
}

function putCompletionsAndManual(share) {
  for (const [shell, name] of Object.entries(COMPLETIONS)) {
    const script = String(execFileSync(path.join(root, 'bin/wlproxy'), ['completion', shell]));
    // zsh runs the file at the first Tab, so it must also answer that one.
    const forZsh = `#compdef wlproxy\n${script}_bash_complete -o default -F _wlproxy\n`;
    put(path.join(share, name), shell === 'zsh' ? forZsh : script);
  }
  put(path.join(share, 'man/man1/wlproxy.1.gz'), gzipSync(fs.readFileSync(path.join(root, 'man/wlproxy.1'))));
}

/**
 * The launcher, changed to prefer the package's Node. `--install` may copy it to a host where Node is beside it
 * or on the PATH. It must not have "node" between spaces, which tells a client that it needs Node on the PATH.
 */
function launcher() {
  const text = fs.readFileSync(path.join(root, 'bin/wlproxy'), 'utf8');
  const start = 'exec node --';
  if (!text.includes(start)) throw new Error(`bin/wlproxy no longer has "${start}"`);
  const ownNode = [
    'wlproxy_self=$0',
    '[ -L "$0" ] && wlproxy_self=$(readlink -f -- "$0")',
    'case $wlproxy_self in */*) ;; *) wlproxy_self=./$wlproxy_self;; esac',
    'wlproxy_node=${wlproxy_self%/*}/../libexec/node',
    '[ -x "$wlproxy_node" ] || wlproxy_node=${wlproxy_self%/*}/node',
    '[ -x "$wlproxy_node" ] || wlproxy_node=node',
    'exec "$wlproxy_node" --',
  ];
  return text.replace(start, () => ownNode.join('; '));
}

/** A build goes on without a library that it cannot fetch, and a package must not. */
function checkPrebuilt(arch) {
  const has = (name) => fs.existsSync(path.join(root, 'native/prebuilt', arch, name));
  if (!has('sys.node')) throw new Error(`there are no addons for ${arch}; run "npm run package"`);
  const missing = WANTED_LIBRARIES.filter(({ file }) => !has(file)).map(({ title }) => title);
  if (missing.length > 0)
    throw new Error(
      `the build for ${arch} lacks ${missing.join(' and ')}; packaging needs apt and a network`,
    );
}

/** Fills a folder with a wlproxy that runs there. It has every architecture's addons, for `--install`. */
async function stage(folder, arch) {
  const filter = (source) => source !== path.join(root, 'native/build');
  for (const name of [...SOURCES, ...HEADERS.map((module) => `node_modules/${module}`)])
    fs.cpSync(path.join(root, name), path.join(folder, name), { recursive: true, dereference: true, filter });
  for (const each of ARCHITECTURES)
    for (const name of [`@antoniomuso/lz4-napi-linux-${each}-gnu`, `@mongodb-js/zstd-linux-${each}-gnu`]) {
      const fetched = await fetchPackage(name, locked[`node_modules/${name}`].version);
      fs.cpSync(fetched, path.join(folder, 'node_modules', name), { recursive: true });
    }
  put(path.join(folder, 'bin/wlproxy'), launcher(), 0o755);
  const node = await fetchNode(arch);
  put(path.join(folder, 'libexec/node'), fs.readFileSync(node), 0o755);
  put(path.join(folder, 'libexec/LICENSE.node'), fs.readFileSync(path.join(node, '../../LICENSE')));
  // Only that Node can make a code cache that it will accept.
  if (arch === process.arch) execFileSync(node, [path.join(root, 'bin/dist.mjs'), path.join(folder, 'dist')]);
}

const wanted = process.argv.length > 2 ? process.argv.slice(2) : ARCHITECTURES;
const out = path.join(root, 'dist/packages');
const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'wlproxy-package-'));
try {
  fs.mkdirSync(out, { recursive: true });
  wanted.forEach(checkPrebuilt);
  for (const arch of wanted) {
    const name = `wlproxy-${version}-linux-${arch}`;
    const folder = path.join(scratch, name);
    await stage(folder, arch);
    putCompletionsAndManual(path.join(folder, 'share'));
    execFileSync('chmod', ['-R', 'a+rX,go-w', folder]);
    const tarball = path.join(out, `${name}.tar.gz`);
    execFileSync('tar', ['-czf', tarball, '--owner=0', '--group=0', '--sort=name', '-C', scratch, name]);
    console.log(tarball);
    console.log(makeDeb(folder, arch, out));
  }
} catch (error) {
  console.error(`wlproxy: ${error.message}`);
  process.exitCode = 1;
} finally {
  fs.rmSync(scratch, { recursive: true, force: true });
}
