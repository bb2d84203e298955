// Photographs on a slow link: how soon they show, how good they look then, and how soon they are exact.
import { pick } from './picking.ts';
import { waypipe, wlproxy } from './proxies.ts';
import { median, percentile95, replay } from './replay.ts';
import { framesOf } from './scenes.ts';

const whole = (value) => Math.round(value).toLocaleString('en');
const quality = (psnr) => (psnr === Infinity ? 'exact' : psnr.toFixed(1));

/** The first frame is the page at rest, and is left out. */
const scroll = (scene) => ({
  scene,
  stills: 1,
  few: 12,
  figures: ({ shown, lags, sizes, psnrs, exactAfterMs }) => ({
    'frames/s': ((1000 * (shown.length - 2)) / (shown.at(-1) - shown[1])).toFixed(1),
    'median lag, ms': whole(median(lags.slice(1))),
    '95th percentile of lag, ms': whole(percentile95(lags.slice(1))),
    'kB a frame': whole(sizes.slice(1).reduce((sum, size) => sum + size) / (sizes.length - 1) / 1000),
    'lowest PSNR, dB': quality(Math.min(...psnrs.slice(1))),
    'ms from the last frame to exact pixels': whole(exactAfterMs),
  }),
});

/** waypipe takes up to seconds for a frame, so it is given only the first `few`. */
const ROWS = {
  scroll: scroll('article'),
  'fast-scroll': scroll('fast-article'),
  slides: {
    scene: 'slides',
    stills: Infinity,
    few: 4,
    figures: ({ lags, psnrs, exactLags }) => ({
      'median ms until a slide shows': whole(median(lags)),
      'most ms until a slide shows': whole(Math.max(...lags)),
      'median PSNR, dB': quality(median(psnrs)),
      'lowest PSNR, dB': quality(Math.min(...psnrs)),
      'median ms until it is exact': whole(median(exactLags)),
    }),
  },
  film: {
    scene: 'film',
    stills: 0,
    few: 5,
    figures: ({ sent, shown, lags }) => ({
      'ms until the fourth frame': whole(shown[3] - sent[0]),
      '95th percentile of lag, ms': whole(percentile95(lags)),
    }),
  },
};

const PROXIES = {
  wlproxy: { title: 'wlproxy --video', words: wlproxy('--video'), lossy: true },
  waypipe: { title: 'waypipe zstd', words: waypipe('zstd'), lossy: false },
};

/** `picked` may name rows and proxies. Where it names none of a kind, all of that kind run. */
export async function* photoRows(picked, directory, link) {
  const [rows, names] = pick(picked, ...[ROWS, PROXIES].map(Object.keys));
  const proxies = names.map((name) => PROXIES[name]);
  yield [`${link.roundTripMs} ms, ${link.megabits} Mbit/s`, ...proxies.map(({ title }) => title)];
  for (const name of rows) {
    const { scene, stills, few, figures } = ROWS[name];
    const frames = await framesOf(scene, directory);
    const columns = [];
    for (const { words, lossy } of proxies)
      columns.push(
        figures(await replay(words, lossy ? frames : frames.slice(0, few), { link, lossy, stills })),
      );
    for (const figure of Object.keys(columns[0]))
      yield [`${name}, ${figure}`, ...columns.map((each) => each[figure])];
  }
}
