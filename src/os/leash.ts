// Programs and files that go when this process does, even if it is killed. A small shell watches a pipe of ours for
// each, in a session of its own, so that a signal to our process group does not take the watcher too.
import type { SpawnOptions } from 'node:child_process';
import { rmSync } from 'node:fs';
import { atExit } from './cleanup.ts';
import { start, type Running } from './processes.ts';

/** The watcher is in the program's process group, so the number of that cannot have gone to another. */
const LEASH =
  'exec 9<&0 </dev/null; (read -r _ <&9; kill -s KILL 0) >/dev/null 2>&1 3>&- 4>&- 5>&- 6>&- & exec "$@" 9<&-';
const SWEEP = 'read -r _; exec rm -rf -- "$@"';

export interface Leashed extends Running {
  /** Kills the program and all that it has started. */
  kill(): void;
}

/** The program must have nothing to save. `fds`, up to four of them, follow its stderr. */
export async function startLeashed(
  words: readonly string[],
  env: NodeJS.ProcessEnv,
  stderr: 'inherit' | 'ignore' | 'pipe',
  fds: readonly (number | 'pipe')[] = [],
): Promise<Leashed> {
  const options: SpawnOptions = { env, cwd: '/', detached: true, stdio: ['pipe', 'ignore', stderr, ...fds] };
  const running = await start(['/bin/sh', '-c', LEASH, 'sh', ...words], options);
  const kill = atExit(() => {
    running.child.stdin?.destroy();
    if (!running.ended) process.kill(-(running.child.pid as number), 'SIGKILL');
  });
  void running.status.then(kill);
  return Object.assign(running, { kill });
}

/** Removes these files or folders when this process ends. */
export async function removeAfterUs(paths: readonly string[]): Promise<void> {
  const { child } = await start(['/bin/sh', '-c', SWEEP, 'sh', ...paths], {
    env: { PATH: `${process.env.PATH}:/usr/bin:/bin` },
    cwd: '/',
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  atExit(() => {
    // Once a name is free, it may be somebody else's.
    child.kill('SIGKILL');
    for (const path of paths) rmSync(path, { recursive: true, force: true });
  });
}
