// npm's install script. It builds, unless the package came built, or this is the throwaway clone that npm
// makes of a git URL.
//
// npm runs a second `npm install` in that clone, and passes `--global` on to it. That one moves the
// half-made installation aside and links the clone in its place, so the result would vanish with the
// clone. Here the installation is put back.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { saveCodeCache } from './dist.mjs';
import { root } from './root.mjs';

const { _PACOTE_NO_PREPARE_: preparing, npm_config_global_prefix: prefix = '' } = process.env;

/** By renaming, since the first npm may still be writing these files. */
function moveInto(from, to) {
  if (!fs.existsSync(from)) return;
  if (!fs.existsSync(to)) return fs.renameSync(from, to);
  if (fs.statSync(from).isDirectory())
    for (const name of fs.readdirSync(from)) moveInto(path.join(from, name), path.join(to, name));
}

/** Whether this is a packed tarball whose addons load here. In a checkout, they may be older than the sources. */
function cameBuilt() {
  const has = (name) => fs.existsSync(path.join(root, name));
  if (has('package-lock.json') || !has('dist/wlproxy.cjs')) return false;
  const addons = ['sys', 'pixels'].map((name) =>
    path.join(root, `native/prebuilt/${process.arch}/${name}.node`),
  );
  const load = 'for (const file of process.argv.slice(1)) process.dlopen({ exports: {} }, file)';
  return spawnSync(process.execPath, ['-e', load, ...addons]).status === 0;
}

if (preparing && path.basename(root).startsWith('git-clone')) {
  const modules = path.join(prefix, 'lib/node_modules');
  const installed = path.join(modules, 'wlproxy');
  if (fs.existsSync(installed) && fs.realpathSync(installed) === root) {
    fs.rmSync(installed);
    fs.mkdirSync(installed);
    for (const name of fs.readdirSync(modules).filter((entry) => entry.startsWith('.wlproxy-')))
      moveInto(path.join(modules, name, 'node_modules'), path.join(installed, 'node_modules'));
    moveInto(path.join(root, 'node_modules'), path.join(installed, 'node_modules'));
  }
} else if (cameBuilt()) {
  saveCodeCache(path.join(root, 'dist'));
  // No tarball can carry FFmpeg's coders. Video works without them, and doctor says if they could be had.
  const video = [path.join(root, 'native/build.mjs'), '--video', path.join(root, 'native/build')];
  spawnSync(process.execPath, video, { stdio: 'ignore' });
} else {
  await import('./build.mjs');
}
