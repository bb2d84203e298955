// X11 apps through --x11.
import fs from 'node:fs';
import { startHalves } from './halves.ts';
import { HEIGHT, needsNested, startKwin, startMutter, WIDTH } from './nested-desktops.ts';
import { childrenOf, launch, needs, output, until } from './processes.ts';
import { startSwayWithUser } from './sway-user.ts';

const FLOATING =
  'for_window [title=".*"] floating enable\ndefault_floating_border none\nfocus_follows_mouse no';

/**
 * Each puts a new window in the middle of a screen of the same size, and has a keyboard and a pointer. With the option
 * `xwayland`, its `x11` has the variables for its own Xwayland.
 */
export const DESKTOPS = {
  sway: {
    needs: (...programs) => needs('sway', 'Xwayland', ...programs),
    start: (t, options) =>
      startSwayWithUser(t, { width: WIDTH, height: HEIGHT, config: FLOATING, ...options }),
  },
  mutter: { needs: (...programs) => needsNested('mutter', 'Xwayland', ...programs), start: startMutter },
  KWin: { needs: (...programs) => needsNested('kwin_wayland', 'Xwayland', ...programs), start: startKwin },
};

const read = (pid, file) => {
  try {
    return fs.readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
};

export const childNamed = (pid, name) => childrenOf(pid).find((child) => read(child, 'comm') === `${name}\n`);

/** The environment that a server has given its command, which is `sleep`. */
export async function environmentOf(pid) {
  const command = await until('the command', () => childNamed(pid, 'sleep'));
  const variables = read(command, 'environ').split('\0').filter(Boolean);
  return Object.fromEntries(variables.map((entry) => entry.split(/=(.*)/s, 2)));
}

/** Runs programs on the X display that `env` names. GTK and Qt are made to use it. */
export function onDisplay(t, given) {
  const env = { ...given, GDK_BACKEND: 'x11', QT_QPA_PLATFORM: 'xcb', NO_AT_BRIDGE: '1', LANG: 'C.UTF-8' };
  return {
    env,
    launch: (words, options = {}) => launch(t, words, { ...options, env: { ...env, ...options.env } }),
    output: (words, options = {}) => output(t, words, { ...options, env: { ...env, ...options.env } }),
  };
}

/** The options are those of `startHalves`. */
export async function startX11(t, desktop, options = {}) {
  const halves = await startHalves(t, desktop, { ...options, server: ['--x11', ...(options.server ?? [])] });
  return { ...onDisplay(t, await environmentOf(halves.server.pid)), halves };
}
