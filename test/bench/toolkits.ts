// Real apps at a distance: the frames that reach sway, and the round trips before a window shows.
// Both are read from sway's own log of requests, so they are counted alike with and without a proxy.
import { HEADLESS, startSway } from '../support/desktops.ts';
import { sleep, until } from '../support/processes.ts';
import { scoped } from './costs.ts';
import { startProxy, waypipe, wlproxy } from './proxies.ts';
import { OPENGL_WINDOW, startApp, TOOLKIT_APPS } from './toolkit-apps.ts';

const ROUND_TRIPS_MS = [100, 300];
const [WARM_UP_FRAMES, WARM_UP_MS, COUNTING_MS] = [20, 1000, 2000];
const FAR_START_MS = 500;

/** `frames` has, for each surface, the times at which it was given a buffer. */
export async function startWatchedSway(t, options, start = startSway) {
  const sway = await start(t, { ...options, env: { ...HEADLESS, WAYLAND_DEBUG: 'server' } });
  const frames = new Map();
  let partLine = '';
  sway.running.child.stderr.on('data', (bytes) => {
    const text = partLine + bytes;
    const end = text.lastIndexOf('\n') + 1;
    partLine = text.slice(end);
    for (const [, id] of text.slice(0, end).matchAll(/wl_surface[@#](\d+)\.attach\(wl_buffer/g)) {
      if (!frames.has(id)) frames.set(id, []);
      frames.get(id).push(performance.now());
    }
  });
  return { ...sway, frames };
}

/** Without `roundTripMs`, the app talks to sway itself. Of several moving surfaces, the slowest counts. */
const frameRate = ({ title, start, surfaces = 1, size = '320x240', warmUpMs = WARM_UP_MS }, roundTripMs) =>
  scoped(async (t) => {
    const sway = await startWatchedSway(t, { size });
    const { env } = roundTripMs ? await startProxy(t, wlproxy(), sway, { roundTripMs, megabits: 100 }) : sway;
    const app = await start(t, env, sway);
    const countsSince = (from) =>
      [...sway.frames.values()].map((times) => times.filter((at) => at >= from).length).sort((a, b) => b - a);
    await until(`${title} to draw`, () => {
      if (app?.ended) throw new Error(`${title} ended with ${app.status}: ${app.stderr}`);
      return countsSince(0)[0] >= WARM_UP_FRAMES;
    });
    await sleep(warmUpMs);
    const from = performance.now();
    await sleep(COUNTING_MS);
    const rate = (countsSince(from)[surfaces - 1] * 1000) / (performance.now() - from);
    const { pixels } = await sway.photograph();
    await until(`${title} to move`, async () => !pixels.equals((await sway.photograph()).pixels));
    return rate;
  });

export function picked(table, names) {
  const unknown = names.find((name) => !Object.hasOwn(table, name));
  if (unknown) throw new Error(`${unknown} is none of ${Object.keys(table).join(', ')}`);
  return names.length > 0 ? names.map((name) => table[name]) : Object.values(table);
}

export async function* toolkitRows(names) {
  yield ['frames/s', 'bare', ...ROUND_TRIPS_MS.map((ms) => `${ms} ms`)];
  for (const app of picked(TOOLKIT_APPS, names)) {
    const rates = [];
    for (const roundTripMs of [undefined, ...ROUND_TRIPS_MS]) rates.push(await frameRate(app, roundTripMs));
    yield [app.title, ...rates.map((rate) => rate.toFixed(0))];
  }
}

const STARTING_APPS = {
  foot: { title: 'foot', words: ['foot', 'sleep', 'infinity'] },
  gtk3: { title: '`gtk3-demo`', words: ['gtk3-demo'] },
  gtk4: { title: '`gtk4-demo`', words: ['gtk4-demo'], more: { GSK_RENDERER: 'cairo' } },
  openglwindow: { title: "Qt 5's `openglwindow`", words: [OPENGL_WINDOW] },
};

/** The quicker of two starts, since other work on the machine can only add time. */
const startMs = ({ title, words, more }, proxyWords, roundTripMs) =>
  scoped(async (t) => {
    const sway = await startWatchedSway(t, { size: '640x480' });
    const { env } = await startProxy(t, proxyWords, sway, { roundTripMs });
    // The server listens before the halves have greeted each other.
    await sleep(2 * roundTripMs + 100);
    const once = () =>
      scoped(async (each) => {
        await sway.awaitWindows(0);
        sway.frames.clear();
        const from = performance.now();
        startApp(each, env, words, more);
        await until(`${title} to draw`, () => sway.frames.size > 0);
        await sway.awaitWindows();
        return Math.min(...[...sway.frames.values()].flat()) - from;
      });
    return Math.min(await once(), await once());
  });

export async function* startupRows(names) {
  yield ['round trips until the window shows', 'wlproxy', 'waypipe'];
  for (const app of picked(STARTING_APPS, names)) {
    const trips = async (words) =>
      (((await startMs(app, words, FAR_START_MS)) - (await startMs(app, words, 0))) / FAR_START_MS).toFixed(
        1,
      );
    yield [app.title, await trips(wlproxy()), await trips(waypipe('lz4'))];
  }
}
