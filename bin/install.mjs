// npm's install script. It builds, unless the package came built, or this is the throwaway clone that npm
// makes of a git URL.
//
// npm runs a second `npm install` in that clone, and passes `--global` on to it. That one moves the
// half-made installation aside and links the clone in its place, so the result would vanish with the
// clone. Here the installation is put back. Files that the first npm was unpacking meanwhile are lost, so the
// dependencies are then installed once more.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { saveCodeCache } from './dist.mjs';
import { root } from './root.mjs';

const { _PACOTE_NO_PREPARE_: preparing, npm_config_global_prefix: prefix = '' } = process.env;

const DISTURBED = 'node_modules/.disturbed';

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

/** If that fails, those that are there may still do. */
function renewDependencies() {
  const draft = fs.mkdtempSync(path.join(root, 'dependencies-'));
  const { dependencies } = JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8'));
  fs.writeFileSync(path.join(draft, 'package.json'), JSON.stringify({ dependencies }));
  const flags = [
    '--global=false',
    '--location=project',
    '--ignore-scripts',
    '--prefer-offline',
    '--no-audit',
  ];
  const words = [process.env.npm_execpath, 'install', ...flags, '--prefix', draft];
  fs.rmSync(path.join(root, DISTURBED));
  // npm takes that list only in a global install, and no script runs in this one.
  const env = { ...process.env, npm_config_allow_scripts: undefined };
  if (spawnSync(process.execPath, words, { cwd: draft, env, stdio: 'inherit' }).status === 0) {
    fs.rmSync(path.join(root, 'node_modules'), { recursive: true });
    fs.renameSync(path.join(draft, 'node_modules'), path.join(root, 'node_modules'));
  }
  fs.rmSync(draft, { recursive: true });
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
    fs.mkdirSync(path.join(installed, 'node_modules'), { recursive: true });
    fs.writeFileSync(path.join(installed, DISTURBED), '');
  }
} else if (cameBuilt()) {
  saveCodeCache(path.join(root, 'dist'));
  // No tarball can carry FFmpeg's coders. Video works without them, and doctor says if they could be had.
  const video = [path.join(root, 'native/build.mjs'), '--video', path.join(root, 'native/build')];
  spawnSync(process.execPath, video, { stdio: 'ignore' });
} else {
  if (fs.existsSync(path.join(root, DISTURBED))) renewDependencies();
  await import('./build.mjs');
}
