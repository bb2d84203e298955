// The resident size of each half with one window: in use, while it is resized, and afterwards.
import { App } from '../support/app.ts';
import { Compositor } from '../support/compositor.ts';
import { sleep } from '../support/processes.ts';
import { scoped } from './costs.ts';
import { cell, pick } from './picking.ts';
import { backAndForth, playerOf } from './player.ts';
import { rivals, startProxy } from './proxies.ts';
import { framesOf } from './scenes.ts';

const PROXIES = rivals('lz4');
const [USE_MS, RESIZE_MS, REST_MS] = [5000, 20_000, 5000];
const SAMPLE_MS = 250;

/** The most that each half holds while the `frames` go back and forth. */
async function mostDuring(proxy, player, frames, ms) {
  const samples = [];
  const timer = setInterval(() => samples.push(proxy.residentMegabytes()), SAMPLE_MS);
  try {
    for (let [index, end] = [0, performance.now() + ms]; performance.now() < end; index++)
      await player.show(backAndForth(frames, index));
  } finally {
    clearInterval(timer);
  }
  return [0, 1].map((half) => Math.max(...samples.map((sample) => sample[half])));
}

/** Each yields pairs of a title and the two halves' sizes. */
const ROWS = {
  async *use(proxy, player, directory) {
    const frames = await framesOf('browser', directory);
    yield ['one 1080p window that scrolls, at most', await mostDuring(proxy, player, frames, USE_MS)];
  },
  async *resize(proxy, player, directory) {
    const frames = await framesOf('resize', directory);
    yield [`${RESIZE_MS / 1000} s of resizing, at most`, await mostDuring(proxy, player, frames, RESIZE_MS)];
    // The window ends at 1080p, with both of its buffers of that size.
    for (const frame of [frames.at(-1), frames.at(-1)]) await player.show(frame);
    await sleep(REST_MS);
    yield [`${REST_MS / 1000} s later`, proxy.residentMegabytes()];
  },
};

const measure = (words, rows, directory) =>
  scoped(async (t) => {
    const compositor = new Compositor(t);
    compositor.copying = false;
    const proxy = await startProxy(t, words, compositor);
    const app = await App.connect(t, proxy.path);
    app.remember = false;
    const player = playerOf(app, (await app.window()).surface);
    const results = new Map();
    for (const name of rows)
      for await (const [title, sizes] of ROWS[name](proxy, player, directory)) results.set(title, sizes);
    return results;
  });

export async function* memoryRows(picked, directory) {
  const [rows, proxies] = pick(picked, ...[ROWS, PROXIES].map(Object.keys));
  yield [`resident MB, ${proxies.join(' / ')}`, 'app half', 'display half'];
  const runs = [];
  for (const name of proxies) runs.push(await measure(PROXIES[name], rows, directory));
  for (const title of runs[0].keys())
    yield [title, ...[0, 1].map((half) => cell(runs, (run) => run.get(title)[half], 0))];
}
