// Real apps move between every pair of four desktops, and are compared with the same app started on each.
import t from 'tap';
import { colourCount } from '../../support/desktops.ts';
import { LASTING_APPS, startLastingApp } from '../../support/lasting-apps.ts';
import { startSession } from '../../support/named-session.ts';
import { needsNested, startKwin, startMutter } from '../../support/nested-desktops.ts';
import { scope, until } from '../../support/processes.ts';
import { startSwayWithUser } from '../../support/sway-user.ts';

/** Debian's foot crashes on a nested KWin, with or without us. */
const APPS = process.env.WLPROXY_TEST_APPS?.split(',') ?? ['GTK 3', 'GTK 4', 'Qt', 'Firefox', 'mpv'];
/** sway tells these that they are maximized, which they then stay. */
const MAXIMIZED = ['GTK 3', 'Qt', 'Firefox'];
/** Each desktop follows each other one once. */
const TOUR = [0, 1, 2, 3, 0, 2, 0, 3, 1, 3, 2, 1, 0];
/** Of the pixels of a tiled window. A caret, a focus ring or the pointer may differ. */
const MOST_DIFFERING = 0.01;

async function startDesktops(t) {
  const tiling = (width, height, scale) => startSwayWithUser(t, { width, height, scale });
  const desktops = [
    await tiling(1280, 800, 1),
    await tiling(1000, 600, 2),
    await startMutter(t),
    await startKwin(t),
  ];
  for (const [index, desktop] of desktops.entries()) {
    desktop.name = ['sway', 'sway at scale 2', 'mutter', 'KWin'][index];
    desktop.tiles = index < 2;
    desktop.empty = await desktop.settled();
  }
  return desktops;
}

/** The share of the pixels that clearly differ, and the topmost and lowest rows in which many do. */
function compare({ pixels: a, width, height }, { pixels: b }) {
  const rows = Array.from({ length: height }, (_, y) => {
    let count = 0;
    for (let at = 3 * width * y; at < 3 * width * (y + 1); at += 3)
      if (Math.abs(a[at] + a[at + 1] + a[at + 2] - b[at] - b[at + 1] - b[at + 2]) > 24) count++;
    return count;
  });
  const isCovered = (count) => count > 100;
  return {
    share: rows.reduce((sum, count) => sum + count) / (width * height),
    top: rows.findIndex(isCovered),
    bottom: rows.findLastIndex(isCovered),
  };
}

const awaitPicture = (desktop, what, isRight) =>
  until(what, async () => isRight(await desktop.photograph()), 100);
const awaitEmpty = (desktop) =>
  awaitPicture(desktop, `${desktop.name} to be empty`, (now) => compare(now, desktop.empty).share < 0.001);

async function barePicture(name, desktop) {
  const own = scope();
  try {
    // In a named session GTK draws its own title bar, which it leaves to sway when it is bare.
    const { path } = name.startsWith('GTK') ? await startSession(own, desktop) : desktop;
    const { title } = startLastingApp(own, name, path);
    await until(`${name}'s title`, async () => title.test((await desktop.windows())[0]?.name), 100);
    await awaitPicture(desktop, `${name} to draw`, (now) => colourCount(now) > 20);
    return await desktop.settled();
  } finally {
    await own.end();
    await awaitEmpty(desktop);
  }
}

/** Where the desktop tiles, the picture is the bare app's. Elsewhere the window keeps its size as far as it fits. */
async function awaitArrival(name, desktop, bare) {
  let found;
  await awaitPicture(
    desktop,
    () => `${name} to look right on ${desktop.name}: ${JSON.stringify(found)}`,
    (now) => {
      found = compare(now, bare ?? desktop.empty);
      if (bare) return found.share < MOST_DIFFERING;
      return (
        (MAXIMIZED.includes(name) && found.share > 0.9) || (found.top >= 0 && found.bottom < now.height - 1)
      );
    },
  );
}

const programs = APPS.map((name) => LASTING_APPS[name].words[0]);

t.test(
  'apps move between every pair of desktops',
  needsNested('sway', 'mutter', 'kwin_wayland', ...programs),
  async (t) => {
    const desktops = await startDesktops(t);
    for (const name of APPS)
      await t.test(name, async (t) => {
        const bare = new Map();
        for (const desktop of desktops) {
          await awaitEmpty(desktop);
          if (desktop.tiles) bare.set(desktop, await barePicture(name, desktop));
        }
        const [first, ...stops] = TOUR.map((index) => desktops[index]);
        const session = await startSession(t, first);
        const { running } = startLastingApp(t, name, session.path);
        await awaitArrival(name, first, bare.get(first));
        for (const desktop of stops) {
          await awaitEmpty(desktop);
          await session.attach(desktop);
          await awaitArrival(name, desktop, bare.get(desktop));
        }
        t.notOk(running.ended, 'it still runs', { said: running.stderr });
        t.equal(await session.complaints(), '');
      });
  },
);
