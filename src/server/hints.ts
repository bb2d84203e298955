// Lines that explain a puzzling end to a person. Scripts get none of them.
import { lstatSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { isatty } from 'node:tty';
import { statusOfSignal } from '../native/signals.ts';
import { delay } from '../os/processes.ts';
import { isStale } from '../os/sockets.ts';
import type { Settings } from '../session/settings.ts';
import type { Description } from './named/messages.ts';

const QUICK_MS = 5000;
/** A keeper that is stopped must not hold up the end of a command that has nothing to do with it. */
const LISTING_MS = 1000;
/** These hand a document to an app of another name. */
const OPENERS = /^(xdg-open|gio|kde-open\d?|lo(writer|calc|impress|draw|math|base))$/;

/** Without a remote terminal, only the launching half knows where our stderr ends up. */
export const isWatched = (): boolean => isatty(2) || process.env.WLPROXY_ON_TERMINAL === '1';

function hasOwnSocket(folder: string, isWanted: (name: string) => boolean): boolean {
  try {
    return readdirSync(folder)
      .filter(isWanted)
      .map((name) => join(folder, name))
      .some((path) => lstatSync(path).uid === process.geteuid?.() && !isStale(path));
  } catch {
    return false;
  }
}

/** Desktops take the lowest free number, and ours are long. An X server of root's may be anybody's. */
export function hasDesktop({ XDG_RUNTIME_DIR = '', WAYLAND_DISPLAY }: NodeJS.ProcessEnv): boolean {
  return (
    hasOwnSocket(XDG_RUNTIME_DIR, (name) => /^wayland-\d\d?$/.test(name) && name !== WAYLAND_DISPLAY) ||
    (process.geteuid?.() !== 0 && hasOwnSocket('/tmp/.X11-unix', (name) => /^X\d$/.test(name)))
  );
}

/** A launcher's command is a line for the login shell, and comes last. */
export const wordsOf = (command: readonly string[]): string[] => [
  command[0],
  ...(command.at(-1) ?? '').split(/[\s;&|'"]+/),
];

const partsOf = (name: string): string[] => name.toLowerCase().split(/[^a-z\d]+/);

/** The named sessions that have an app like the command's. `soffice` runs as soffice.bin, and `gedit` is org.gnome.gedit. */
async function sessionsWith(command: readonly string[]): Promise<Description[]> {
  const words = wordsOf(command).map((word) => basename(word));
  const stems = words.map((word) => partsOf(word)[0]).filter((stem) => stem.length > 2);
  const isLike = ({ name, windows }: Description['apps'][number]): boolean =>
    (windows.length > 0 && words.some((word) => OPENERS.test(word))) ||
    [name, ...windows.map(({ appId }) => appId)].flatMap(partsOf).some((part) => stems.includes(part));
  const { listSessions } = await import('./named/ask.ts');
  const listed = await Promise.race([listSessions(() => {}).catch(() => []), delay(LISTING_MS)]);
  return (listed ?? []).filter(({ apps }) => apps.some(isLike));
}

/** For a command that has succeeded without showing a window. */
export async function hintAtTakeover(
  command: readonly string[],
  env: NodeJS.ProcessEnv,
  tookMs: number,
  { privateBus, log }: Settings,
): Promise<void> {
  if (tookMs > QUICK_MS || !isWatched()) return;
  const names = (await sessionsWith(command)).map(({ name }) => name);
  if (names.length > 0)
    return log.warn(
      `no window was shown; a running copy in the session ${names.join(' or ')} may have taken over; attach with --session ${names[0]}`,
    );
  if (!hasDesktop(env)) return;
  const cure = `${privateBus ? '' : '--private-bus or '}the app's flag for a new instance`;
  log.warn(`no window was shown; if a running copy on that host's desktop has taken over, use ${cure}`);
}

/** For a command that has failed without showing a window. */
export async function hintAtX11(
  command: readonly string[],
  env: NodeJS.ProcessEnv,
  status: number,
  { x11, xwls, log }: Settings,
): Promise<void> {
  // From 126 on the command did not run or was killed, but Qt aborts.
  const hasGivenUp = status < 126 || status === statusOfSignal('SIGABRT');
  if (command.length === 0 || x11 || xwls || env.DISPLAY || !hasGivenUp || !isWatched()) return;
  if (await (await import('./x11-libraries.ts')).mayNeedX11(wordsOf(command)))
    log.warn('no window was shown; if this app needs X11, use --x11, or --seamless for all that there is');
}
