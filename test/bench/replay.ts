// Replays frames through a proxy as an app would: double-buffered, with full damage, at frame callbacks.
import { App } from '../support/app.ts';
import { Compositor } from '../support/compositor.ts';
import { scope, sleep, until, within } from '../support/processes.ts';
import { startProxy } from './proxies.ts';
import { HEIGHT, WIDTH } from './scenes.ts';

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** The mean square error of BT.709 luma, from every 61st pixel. */
function lumaError(a, b) {
  let [sum, count] = [0, 0];
  for (let at = 0; at < a.length; at += 4 * 61, count++)
    sum +=
      (0.0722 * (a[at] - b[at]) + 0.7152 * (a[at + 1] - b[at + 1]) + 0.2126 * (a[at + 2] - b[at + 2])) ** 2;
  return sum / count;
}

const decibels = (error) => 10 * Math.log10(255 ** 2 / error);

/** Long enough for a window to count as still. */
const REST_MS = 1000;

/**
 * Throws if a frame arrives changed, unless it may be `lossy`. Each of the first `stills` frames stays until it is
 * exact, and for a while longer.
 */
export async function replay(
  words,
  frames,
  {
    link,
    lossy = false,
    width = WIDTH,
    height = HEIGHT,
    windows = 1,
    stills = 0,
    during,
    start = startProxy,
  } = {},
) {
  const t = scope();
  try {
    const compositor = new Compositor(t, { globals: [['wl_compositor', 4]] });
    compositor.copying = false;
    const proxy = await start(t, words, compositor, link);
    const app = await App.connect(t, proxy.path);
    app.remember = false;
    const runs = Array.from({ length: windows }, () => ({
      surface: app.surface(),
      buffers: [0, 1].map(() => app.buffer({ width, height })),
      sent: [],
      shown: [],
    }));
    await app.roundTrip();
    const theirs = compositor.find('wl_surface');
    const errors = [];
    const sizes = [];
    const [psnrs, exactTimes] = [[], []];
    let [left, bytesBefore, exactAt] = [frames.length * windows, 0, undefined];
    const allShown = new Promise((resolve) => {
      compositor.on('frame', ({ surface, buffer, paced }) => {
        const { shown } = runs[theirs.indexOf(surface)];
        const now = performance.now();
        // A repaint that the proxy adds asks for no frame callback.
        const expected = frames[(paced ? shown.push(now) : shown.length) - 1];
        const { memory, offset } = buffer.canvas;
        const pixels = memory.subarray(offset, offset + expected.length);
        exactAt = pixels.equals(expected) ? now : undefined;
        if (!exactAt) errors.push(lumaError(pixels, expected));
        exactTimes[shown.length - 1] = exactAt && (exactTimes[shown.length - 1] ?? now);
        if (!paced) return;
        psnrs.push(exactAt ? Infinity : decibels(errors.at(-1)));
        sizes.push(proxy.shaper?.bytes[0] - bytesBefore);
        bytesBefore = proxy.shaper?.bytes[0];
        during?.(shown.length, proxy);
        if (--left === 0) resolve();
      });
    });
    const cpuBefore = proxy.cpuMs();
    const play = async ({ surface, buffers, sent }) => {
      for (const [index, frame] of frames.entries()) {
        const buffer = buffers[index % 2];
        if (buffer.busy) await buffer.next('release');
        frame.copy(buffer.canvas.memory);
        const callback = app.show(surface, buffer, { damage: [0, 0, width, height], frame: true });
        sent.push(performance.now());
        await callback.next('done');
        if (index >= stills) continue;
        await until('exact pixels', () => exactTimes[index]);
        await sleep(REST_MS);
      }
    };
    await Promise.all(runs.map(play));
    await within('the last frame', allShown);
    if (errors.length > 0 && !lossy)
      throw new Error(`${words.join(' ')} showed ${errors.length} wrong frames`);
    await until('exact pixels', () => exactAt);
    const [{ sent, shown }] = runs;
    const lags = shown.map((at, index) => at - sent[index]);
    return {
      bytes: proxy.shaper?.bytes[0],
      fps: (1000 * (shown.length - 1)) / (shown.at(-1) - shown[0]),
      lagMs: median(lags),
      lags,
      sizes,
      sent,
      shown,
      psnrs,
      exactLags: exactTimes.map((at, index) => at - sent[index]),
      exactAfterMs: exactAt - sent.at(-1),
      cpuMsPerFrame: (proxy.cpuMs() - cpuBefore) / frames.length,
      megabytes: proxy.megabytes(),
      psnr:
        errors.length > 0 ? decibels(errors.reduce((sum, error) => sum + error) / errors.length) : undefined,
    };
  } finally {
    await t.end();
  }
}
