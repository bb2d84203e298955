// The display half's part in a named session: it says which desktop this is, and detaches if the compositor goes.
import { closeSync, readFileSync, statSync } from 'node:fs';
import { hostname } from 'node:os';
import { sha256 } from '../native/random.ts';
import { randomName } from '../native/random.ts';
import { READABLE, watch } from '../native/watch.ts';
import { FURTHER_COMMANDS } from '../session/further-command.ts';
import type { Session } from '../session/session.ts';
import type { Settings } from '../session/settings.ts';
import { endAfterLongStall } from '../session/stall.ts';
import { compositorPath } from './compositor.ts';

/**
 * The same for all who show windows on one run of one compositor, under the same rules of trust. Joining a half
 * that has other rules would give an app more, or less, than the user has just asked for.
 */
export function desktopId({ untrusted, allowed, securityContext }: Settings): string {
  try {
    const { dev, ino, mtimeMs } = statSync(compositorPath());
    const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'latin1');
    const facts = [boot, dev, ino, mtimeMs, untrusted, [...allowed].sort(), securityContext];
    return sha256(JSON.stringify(facts));
  } catch {
    return randomName();
  }
}

/** `connect` opens a connection to the compositor, if this half can have one of its own. */
export function presentDesktop({ link, control }: Session, settings: Settings, connect?: () => number): void {
  const leave = (why: string): void => link.abort(`${why}; the session is detached, and its apps go on`);
  endAfterLongStall(link);
  try {
    const fd = connect?.();
    if (fd !== undefined) {
      // Nothing is asked on this connection, so all that can come is its end.
      const watcher = watch(fd, READABLE, () => (watcher.want(0), leave('the compositor has gone')));
      void link.ended.then(() => (watcher.want(0), closeSync(fd)));
    }
  } catch (error) {
    return leave((error as Error).message.split('; ')[0]);
  }
  const titlePrefix = link.capabilities.has(FURTHER_COMMANDS) ? settings.titlePrefix : undefined;
  control.send({
    type: 'desktop',
    id: connect ? desktopId(settings) : randomName(),
    host: hostname(),
    titlePrefix,
  });
}
