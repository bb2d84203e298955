// Usage: prepack.mjs [ARCH...]
// Builds what a package carries, so that it works with no compiler and no install script.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { root } from './root.mjs';

// Whatever is in native/prebuilt/ gets packed, so all of it must be up to date.
const present = ['x64', 'arm64'].filter((arch) => fs.existsSync(path.join(root, 'native/prebuilt', arch)));
for (const arch of new Set([process.arch, ...present, ...process.argv.slice(2)])) {
  // npm pack prints the tarball's name on stdout, and people pass that on.
  const { status } = spawnSync(process.execPath, [path.join(root, 'native/build.mjs'), '--prebuilt', arch], {
    stdio: ['ignore', 2, 2],
  });
  if (status !== 0) process.exit(1);
}
await import('./bundle.mjs');
