// X11 apps through --x11.
import fs from 'node:fs';
import { join } from 'node:path';
import { startHalves } from './halves.ts';
import { HEIGHT, needsNested, startKwin, startMutter, WIDTH } from './nested-desktops.ts';
import { childrenOf, launch, needs, output, sleep, until } from './processes.ts';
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

/** Where the pixels of that colour are, or nothing if there are none. */
export function boxOf({ pixels, width }, colour) {
  let [left, top, right, bottom] = [Infinity, Infinity, -1, -1];
  const wanted = Buffer.of(colour >> 16, (colour >> 8) & 0xff, colour & 0xff);
  for (let at = 0; at < pixels.length; at += 3) {
    if (pixels[at] !== wanted[0] || pixels[at + 1] !== wanted[1] || pixels[at + 2] !== wanted[2]) continue;
    const [x, y] = [(at / 3) % width, Math.floor(at / 3 / width)];
    [left, top, right, bottom] = [Math.min(left, x), Math.min(top, y), Math.max(right, x), y];
  }
  const middle = [(left + right) >> 1, (top + bottom) >> 1];
  return right < 0
    ? undefined
    : { x: left, y: top, width: right - left + 1, height: bottom - top + 1, middle };
}

/** Waits until the colour is on the screen, in a box that `fits`. */
export const awaitBox = (desktop, colour, fits = () => true) => {
  let box;
  const what = () => `the colour ${colour.toString(16)} to fit ${fits}, after ${JSON.stringify(box)}`;
  return until(what, async () => (box = boxOf(await desktop.photograph(), colour)) && fits(box) && box, 40);
};

/** Some toolkits do not act on a single motion. mutter reports none before a click in a window that opens under the pointer. */
export async function point(desktop, [x, y]) {
  for (const left of [2, 0]) {
    await desktop.move(x - left, y);
    await sleep(20);
  }
}

export const awaitNoBox = (desktop, colour) =>
  until(
    `the colour ${colour.toString(16)} to go`,
    async () => !boxOf(await desktop.photograph(), colour),
    40,
  );

export const [RED, GREEN, BLUE, CYAN, MAGENTA, YELLOW] = [
  0xff0000, 0x00ff00, 0x0000ff, 0x00ffff, 0xff00ff, 0xffff00,
];

/** An app of x11-apps/. `prints` waits for a line that comes after the last one that it has found. */
function startSample(display, words, options) {
  const running = display.launch(words, {
    input: true,
    cwd: join(import.meta.dirname, 'x11-apps'),
    ...options,
  });
  let read = 0;
  return Object.assign(running, {
    run: (line) => running.child.stdin.write(`${line}\n`),
    async prints(wanted) {
      const lines = () => running.stdout.split('\n');
      const matches = (line, index) => index >= read && (wanted.test?.(line) ?? line === wanted);
      await until(
        () => `the line ${wanted}, after: ${lines().slice(read)} ${running.stderr}`,
        () => lines().some(matches),
      );
      read = lines().findIndex(matches) + 1;
      return lines()[read - 1];
    },
  });
}

export const startTk = (display, options) => startSample(display, ['wish', 'tk.tcl'], options);
export const startSwing = (display, { file = 'Swing.java', ...options } = {}) =>
  startSample(display, ['java', '-XX:TieredStopAtLevel=1', file], options);
/** `kind` is `qt`, `gtk` or `dock`. */
export const startMenus = (display, kind) => startSample(display, ['/usr/bin/python3', 'menus.py', kind]);
