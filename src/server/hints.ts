// Lines that explain a puzzling end to a person. Scripts get none of them.
import { lstatSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { isatty } from 'node:tty';
import { isStale } from '../os/sockets.ts';
import type { Settings } from '../session/settings.ts';

const QUICK_MS = 5000;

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
function hasDesktop({ XDG_RUNTIME_DIR = '', WAYLAND_DISPLAY }: NodeJS.ProcessEnv): boolean {
  return (
    hasOwnSocket(XDG_RUNTIME_DIR, (name) => /^wayland-\d\d?$/.test(name) && name !== WAYLAND_DISPLAY) ||
    (process.geteuid?.() !== 0 && hasOwnSocket('/tmp/.X11-unix', (name) => /^X\d$/.test(name)))
  );
}

/** For a command that has succeeded without showing a window. */
export function hintAtTakeover(env: NodeJS.ProcessEnv, tookMs: number, { privateBus, log }: Settings): void {
  if (tookMs > QUICK_MS || !isWatched() || !hasDesktop(env)) return;
  const cure = `${privateBus ? '' : '--private-bus or '}the app's flag for a new instance`;
  log.warn(`no window was shown; if a running copy on that host's desktop has taken over, use ${cure}`);
}
