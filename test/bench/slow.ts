// Every scene on a slow link, from a window that is already shown and at rest.
import { cell, pick } from './picking.ts';
import { rivals } from './proxies.ts';
import { median, percentile95, replay } from './replay.ts';
import { framesOf, SCENE_NAMES } from './scenes.ts';

const PROXIES = rivals('zstd');
/** A heavy scene would take minutes. */
const LIMIT_MS = 4000;

export async function* slowRows(picked, directory, link) {
  const [scenes, proxies] = pick(picked, SCENE_NAMES, Object.keys(PROXIES));
  yield [
    `${link.roundTripMs} ms, ${link.megabits} Mbit/s`,
    `frames/s, ${proxies.join(' / ')}`,
    'kB a frame',
    'median lag, ms',
    '95th percentile',
    'frames played',
  ];
  for (const scene of scenes) {
    const frames = await framesOf(scene, directory);
    const runs = [];
    for (const name of proxies)
      runs.push(await replay(PROXIES[name], frames, { link, stills: 1, limitMs: LIMIT_MS }));
    yield [
      scene,
      cell(runs, ({ shown }) => (1000 * (shown.length - 2)) / (shown.at(-1) - shown[1])),
      cell(runs, ({ sizes }) => sizes.slice(1).reduce((sum, size) => sum + size) / (sizes.length - 1) / 1000),
      cell(runs, ({ lags }) => median(lags.slice(1)), 0),
      cell(runs, ({ lags }) => percentile95(lags.slice(1)), 0),
      cell(runs, ({ shown }) => shown.length - 1, 0),
    ];
  }
}
