// npm's install script. It builds, except in the throwaway clone that npm makes of a git URL.
//
// npm runs a second `npm install` in that clone, and passes `--global` on to it. That one moves the
// half-made installation aside and links the clone in its place, so the result would vanish with the
// clone. Here the installation is put back.
import fs from 'node:fs';
import path from 'node:path';

const root = path.dirname(import.meta.dirname);
const { _PACOTE_NO_PREPARE_: preparing, npm_config_global_prefix: prefix = '' } = process.env;

/** By renaming, since the first npm may still be writing these files. */
function moveInto(from, to) {
  if (!fs.existsSync(from)) return;
  if (!fs.existsSync(to)) return fs.renameSync(from, to);
  if (fs.statSync(from).isDirectory())
    for (const name of fs.readdirSync(from)) moveInto(path.join(from, name), path.join(to, name));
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
} else {
  await import('./build.mjs');
}
