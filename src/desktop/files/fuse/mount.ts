// Gets a read-only mount from fusermount, which needs no privileges of ours, and sees that it does not outlive us.
import { spawnSync } from 'node:child_process';
import { closeSync } from 'node:fs';
import { readFile, statfs } from 'node:fs/promises';
import { dirname } from 'node:path';
import { errorCode, sys } from '../../../native/sys.ts';
import { atExit } from '../../../os/cleanup.ts';
import { findOnPath, start } from '../../../os/processes.ts';
import { findFusermount, FUSE_CURE } from './fusermount.ts';

const OPTIONS = 'ro,nosuid,nodev,noexec,fsname=wlproxy,subtype=wlproxy';
/** It waits for the end of a pipe that only we hold. fusermount's own auto_unmount fails for users in some versions. */
const GUARD = `trap '' HUP INT TERM; read -r _; "$0" -quz "$1"; [ -z "$3" ] || "$3" "$1" "$2"`;

/** If a guard was killed along with its wlproxy, their mount is still there. */
async function removeDeadMounts(fusermount: string): Promise<void> {
  const ours = new RegExp(`^\\S+ (\\S+) fuse\\.wlproxy .*\\buser_id=${process.geteuid?.()}\\b`, 'gm');
  for (const [, path] of (await readFile('/proc/self/mounts', 'utf8')).matchAll(ours))
    await statfs(path).catch(async (error) => {
      if (errorCode(error) === 'ENOTCONN') await start([fusermount, '-quz', path], { stdio: 'ignore' });
    });
}

/** Resolves with the non-blocking fd on which the kernel's requests come. It stays open until the process ends. */
export async function mount(folder: string): Promise<number> {
  const fusermount = findFusermount();
  if (!fusermount) throw new Error(`fusermount3 is not installed; ${FUSE_CURE}`);
  await removeDeadMounts(fusermount).catch(() => {});
  const guardWords = ['/bin/sh', '-c', GUARD, fusermount, folder, dirname(folder), findOnPath('rmdir') ?? ''];
  const [ours, theirs] = sys().socketPair();
  const fds: number[] = [];
  let said = '';
  try {
    const { child } = await start([fusermount, '-o', OPTIONS, '--', folder], {
      env: { ...process.env, _FUSE_COMMFD: '3' },
      stdio: ['ignore', 'ignore', 'pipe', theirs],
    });
    child.stderr?.on('data', (bytes: Buffer) => (said += bytes.toString()));
    await new Promise((resolve) => child.on('close', resolve));
    sys().setNonBlocking(ours);
    sys().receive(ours, Buffer.alloc(1), fds);
  } finally {
    for (const fd of [ours, theirs]) closeSync(fd);
  }
  const [device] = fds;
  if (device === undefined) throw new Error(said.trim().split('\n')[0] || 'fusermount has failed');
  sys().setNonBlocking(device);
  // First the fd, so that nothing waits for our answers.
  atExit(() => (closeSync(device), spawnSync(fusermount, ['-quz', folder])));
  const [guardEnd] = sys().pipe();
  (
    await start(guardWords, { detached: true, cwd: '/', stdio: [guardEnd, 'ignore', 'ignore'] })
  ).child.unref();
  closeSync(guardEnd);
  return device;
}
