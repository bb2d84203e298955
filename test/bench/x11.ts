// X11 apps over a real ssh at a distance: with --x11, with ssh -X -C, and bare on sway's own Xwayland.
import fs from 'node:fs';
import { join } from 'node:path';
import { writeFiles } from '../support/nested-desktops.ts';
import { folder, launch, output, root, scope, sleep, WLPROXY } from '../support/processes.ts';
import { startShaper } from '../support/shaper.ts';
import { startSshd } from '../support/sshd.ts';
import { startSwayWithUser } from '../support/sway-user.ts';
import { scoped } from './costs.ts';
import { median } from './replay.ts';
import { picked, startWatchedSway } from './toolkits.ts';

const SCREEN = { width: 1280, height: 720 };
const KEYS = 21;
const [WARM_UP_MS, SCROLLING_MS, WHEEL_MS] = [1500, 4000, 1000 / 60];
const QUIET_MS = 700;
const LONGEST_WAIT_MS = 120_000;

/** Each shows the file `text`, and is scrolled away from where it starts. */
const APPS = {
  xterm: { title: 'xterm', line: 'xterm -bg white -fg black -sl 9000 -e sh -c "cat text; cat"', wheel: 4 },
  gtk: {
    title: 'GTK 3',
    line: 'zenity --text-info --editable --filename=text --width=1270 --height=710',
    wheel: 5,
  },
  swing: { title: 'Swing', line: 'java Editor text', wheel: 5 },
};

const WAYS = {
  bare: () => ['sh', '-c'],
  wlproxy: (ssh) => [WLPROXY, '--x11', '--remote-bin', WLPROXY, ...ssh, 'box'],
  'ssh -X -C': (ssh) => [...ssh, '-X', '-C', '-o', 'ForwardX11Trusted=yes', 'box'],
};

async function waitFor(what, probe) {
  for (const began = performance.now(); !(await probe()); await sleep(5))
    if (performance.now() - began > LONGEST_WAIT_MS) throw new Error(`gave up waiting for ${what}`);
  return performance.now();
}

/** A window that is merely mapped is blank. */
function showsText({ pixels }) {
  let [light, dark] = [0, 0];
  for (let at = pixels.length / 2; at < pixels.length; at += 3 * 7)
    if (pixels[at] > 200) light++;
    else dark++;
  return light > dark && dark > light / 200;
}

async function prepare(t) {
  const home = folder(t);
  const sources = fs
    .readdirSync(join(root, 'src/relay'), { recursive: true })
    .filter((name) => name.endsWith('.ts'));
  writeFiles(home, {
    text: sources
      .sort()
      .map((name) => fs.readFileSync(join(root, 'src/relay', name), 'utf8'))
      .join('')
      .replace(/[^\n -~]/g, '?'),
    'gtk-3.0/settings.ini':
      '[Settings]\ngtk-enable-animations=0\ngtk-cursor-blink=0\ngtk-overlay-scrolling=0\n',
  });
  await output(t, ['javac', '-d', home, join(import.meta.dirname, 'Editor.java')]);
  return home;
}

const measure = (app, way, home, link) =>
  scoped(async (t) => {
    const sway = await startWatchedSway(t, { ...SCREEN, xwayland: true }, startSwayWithUser);
    const box = await startSshd(t, { options: ['X11Forwarding=yes', 'AddressFamily=inet'] });
    fs.symlinkSync('/usr/bin/Xwayland', join(box.bin, 'Xwayland'));
    const shaper = await startShaper(t, box.port, link);
    const ssh = ['ssh', '-F', box.config, '-o', `ProxyCommand=socat - UNIX:${shaper.path}`];
    const variables = `PATH=/usr/bin GDK_BACKEND=x11 NO_AT_BRIDGE=1 GSETTINGS_BACKEND=memory XDG_CONFIG_HOME=${home} _JAVA_AWT_WM_NONREPARENTING=1`;
    const frameTimes = () => [...sway.frames.values()].flat();
    const quiet = () =>
      waitFor('a still window', () => performance.now() - Math.max(...frameTimes()) > QUIET_MS);
    const bytes = () => shaper.bytes[0] + shaper.bytes[1];

    const began = performance.now();
    const line = `cd ${home}; echo started; exec env ${variables} ${app.line}`;
    const running = launch(t, [...WAYS[way](ssh), line], { env: { ...sway.env, ...sway.x11, HOME: home } });
    const hasFailed = () =>
      running.ended && Promise.reject(new Error(`${app.title} has ended: ${running.stderr}`));
    const started =
      (await waitFor('the login', () => hasFailed() || running.stdout)) -
      (way === 'bare' ? 0 : link.roundTripMs / 2);
    const shown = await waitFor(
      'the window',
      async () => hasFailed() || (sway.frames.size > 0 && showsText(await sway.photograph())),
    );
    await sleep(2000);
    await quiet();
    const opening = bytes();

    await sway.click(SCREEN.width / 2, SCREEN.height / 2);
    await sleep(2000);
    const lags = [];
    for (let count = 0; count < KEYS; count++) {
      await quiet();
      const pressed = performance.now();
      void sway.press('x');
      await waitFor('the echo', () => frameTimes().some((at) => at > pressed));
      lags.push(Math.min(...frameTimes().filter((at) => at > pressed)) - pressed);
    }

    const wheel = setInterval(
      () => void sway.click(SCREEN.width / 2, SCREEN.height / 2, app.wheel),
      WHEEL_MS,
    );
    await sleep(WARM_UP_MS);
    const [from, before] = [performance.now(), bytes()];
    await sleep(SCROLLING_MS);
    clearInterval(wheel);
    const frames = Math.max(
      ...[...sway.frames.values()].map((times) => times.filter((at) => at > from).length),
    );
    const seconds = (performance.now() - from) / 1000;
    const kB = (count) => (way === 'bare' ? '' : Math.round(count / 1000).toLocaleString('en'));
    const times = [shown - started, shown - began].map((ms) => (ms / 1000).toFixed(2));
    return [
      ...times,
      median(lags).toFixed(0),
      (frames / seconds).toFixed(1),
      kB(opening),
      kB((bytes() - before) / seconds),
    ];
  });

export async function* x11Rows(names, link) {
  yield [
    `${link.roundTripMs} ms, ${link.megabits} Mbit/s`,
    's to the window',
    'with the login',
    "ms to a key's echo",
    'frames/s scrolling',
    'kB to open',
    'kB/s scrolling',
  ];
  const ways = Object.keys(WAYS).filter((way) => !names.includes('wlproxy') || way === 'wlproxy');
  const apps = picked(
    APPS,
    names.filter((name) => name !== 'wlproxy'),
  );
  const t = scope();
  try {
    const home = await prepare(t);
    for (const app of apps)
      for (const way of ways) yield [`${app.title}, ${way}`, ...(await measure(app, way, home, link))];
  } finally {
    await t.end();
  }
}
