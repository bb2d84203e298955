// The runs in which this process only waits for another: plain ssh, or a wlproxy that goes on in the background.
import type { StdioOptions } from 'node:child_process';
import { closeSync, writeSync } from 'node:fs';
import { catchSignals, ENDING_SIGNALS, ignoring, isIgnored } from '../../native/signals.ts';
import { isOnPath, start, type Running } from '../../os/processes.ts';

const BACKGROUND = 'WLPROXY_IN_BACKGROUND';
const READY_FD = 3;

/** This process was started by `runInBackground`. */
export const inBackground: boolean = BACKGROUND in process.env;
delete process.env[BACKGROUND];

/** The program gets our signals, and ignores those that we were told to. */
async function startInOurPlace(
  words: string[],
  stdio: StdioOptions,
  env: NodeJS.ProcessEnv,
): Promise<Running> {
  if (!isOnPath(words[0])) throw new Error(`cannot run ${words[0]}: not found; install it, or give its path`);
  const ignored = ENDING_SIGNALS.filter(isIgnored);
  // A signal is handled in a later turn of the event loop, by which time the program has started.
  catchSignals((signal, fromKeyboard) => fromKeyboard || running.child.kill(signal));
  const running = await start(ignored.length > 0 ? ignoring(ignored, words) : words, { stdio, env });
  return running;
}

/** For a line that runs no command, and so has no windows. Resolves with ssh's status. */
export async function runPlainSsh(sshBin: string, words: readonly string[]): Promise<number> {
  return (await startInOurPlace([sshBin, ...words], 'inherit', process.env)).status;
}

/**
 * Node cannot fork, so our command line is run again. Until its link is up, that run has the terminal for a
 * password. Resolves with 0 then, or with its status if it fails before.
 */
export async function runInBackground(): Promise<number> {
  const { child, status } = await startInOurPlace(process.argv.slice(1), ['ignore', 1, 2, 'pipe'], {
    ...process.env,
    [BACKGROUND]: '1',
  });
  return new Promise((resolve) => {
    child.stdio[READY_FD]?.on('data', () => resolve(0)).on('close', () => resolve(status));
  });
}

/** Lets the process that waits in `runInBackground` end. */
export function releaseForeground(): void {
  try {
    writeSync(READY_FD, '\n');
  } catch {
    // It has been killed meanwhile.
  }
  closeSync(READY_FD);
}
