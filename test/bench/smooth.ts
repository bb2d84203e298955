// Everyday motion with `--smooth` on a slow link, from a window that is already shown and at rest.
import { pick } from './picking.ts';
import { backAndForth } from './player.ts';
import { wlproxy } from './proxies.ts';
import { median, percentile95, replay } from './replay.ts';
import { framesOf, quadrupled } from './scenes.ts';

const SCENES = [
  'zoom',
  'fade',
  'gradient',
  'model',
  'plot',
  'resize',
  'film',
  'browser',
  'pan',
  'paging',
  'typing',
];
const CODERS = { x264: [], openh264: ['env', 'WLPROXY_NO_FFMPEG=1'] };
const SIZES = { '1080p': (frame) => frame, '4k': quadrupled };
/** Each scene runs forward, backward and forward again. */
const FRAMES = 178;

export async function* smoothRows(picked, directory, link) {
  const [scenes, coders, sizes] = pick(picked, SCENES, Object.keys(CODERS), Object.keys(SIZES));
  yield [
    `${link.roundTripMs} ms, ${link.megabits} Mbit/s`,
    'coder',
    'frames/s',
    'median lag, ms',
    '95th percentile',
    'longest stall, ms',
    'lossy frames',
    'median PSNR, dB',
    'kB a frame',
    'ms until exact',
    'CPU ms a frame',
  ];
  // 4K takes much longer, so it runs only by name.
  for (const size of picked.includes('4k') ? sizes : ['1080p'])
    for (const scene of scenes) {
      const recorded = (await framesOf(scene, directory)).map(SIZES[size]);
      const frames = Array.from({ length: FRAMES }, (_, index) => backAndForth(recorded, index));
      for (const coder of coders) {
        const words = [...CODERS[coder], ...wlproxy('--smooth')];
        const run = await replay(words, frames, { link, lossy: true, stills: 1, limitMs: 6000 });
        const [sent, shown, lags] = [run.sent, run.shown, run.lags].map((values) => values.slice(1));
        const lossy = run.psnrs.slice(1).filter(Number.isFinite);
        const gaps = shown.map((at, index) => at - (shown[index - 1] ?? sent[0] + link.roundTripMs / 2));
        yield [
          size === '4k' ? `${scene} at 4K` : scene,
          coder,
          ((1000 * (shown.length - 1)) / (shown.at(-1) - shown[0])).toFixed(1),
          ...[median(lags), percentile95(lags), Math.max(...gaps)].map(Math.round),
          `${lossy.length} of ${shown.length}`,
          lossy.length > 0 ? median(lossy).toFixed(1) : 'exact',
          (run.sizes.slice(1).reduce((sum, bytes) => sum + bytes) / shown.length / 1000).toFixed(1),
          Math.round(run.exactAfterMs),
          run.cpuMsPerFrame.toFixed(0),
        ];
      }
    }
}
