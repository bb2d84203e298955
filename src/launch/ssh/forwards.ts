// Brings the user's own forwards back after a reconnect.
//
// Until the old login has ended there, its sshd holds the ports of `-R`. So the new ssh starts with no
// forwards, as a master, and is asked for them until it has them all.
import { delay, start } from '../../os/processes.ts';
import type { TransportProcess } from '../transport-process.ts';

const FIRST_PAUSE_MS = 200;
const LONGEST_PAUSE_MS = 10_000;
/** By then the user had better know. */
const WARN_AFTER_MS = 6000;

/** `request` is the ssh command that asks `master` for them. */
export async function restoreForwards(
  request: readonly string[],
  master: TransportProcess,
  warn: (text: string) => void,
): Promise<void> {
  for (
    let pause = FIRST_PAUSE_MS, warned = false;
    !master.ended;
    pause = Math.min(2 * pause, LONGEST_PAUSE_MS)
  ) {
    const asking = await start(request, { stdio: 'ignore' });
    if ((await asking.status) === 0) return;
    if (pause > WARN_AFTER_MS && !warned && !master.ended) {
      warn('a forwarded port is still in use; it will be forwarded again once it is free');
      warned = true;
    }
    await delay(pause);
  }
}
