// Replays frames through a proxy to a compositor that times and checks them.
import { App } from '../support/app.ts';
import { Compositor } from '../support/compositor.ts';
import { scope, sleep, until } from '../support/processes.ts';
import { playerOf } from './player.ts';
import { startProxy } from './proxies.ts';

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
export const percentile95 = (values) => values.toSorted((a, b) => a - b)[Math.ceil(0.95 * values.length) - 1];

/** The mean square error of BT.709 luma, from every 61st pixel. */
function lumaError(a, b) {
  let [sum, count] = [0, 0];
  for (let at = 0; at < a.length; at += 4 * 61, count++)
    sum +=
      (0.0722 * (a[at] - b[at]) + 0.7152 * (a[at + 1] - b[at + 1]) + 0.2126 * (a[at + 2] - b[at + 2])) ** 2;
  return sum / count;
}

const decibels = (error) => 10 * Math.log10(255 ** 2 / error);

const SAMPLED_ROWS = 16;

/** Compares every sixteenth row, and other rows at each `turn`. */
function sampleEquals(pixels, frame, turn) {
  const rowBytes = 4 * frame.width;
  for (let at = (turn % SAMPLED_ROWS) * rowBytes; at < frame.length; at += SAMPLED_ROWS * rowBytes)
    if (frame.compare(pixels, at, at + rowBytes, at, at + rowBytes) !== 0) return false;
  return true;
}

/** Long enough for a window to count as still. */
const REST_MS = 1000;

/**
 * Throws if a frame arrives changed, unless it may be `lossy`. Each of the first `stills` frames stays until it is
 * exact, and for a while longer. The others stop after `limitMs`, though not before there are two.
 *
 * Comparing a whole frame takes a core from the proxy for as long as some frames take to cross. With `sampled`, only
 * the last is compared whole.
 */
export async function replay(
  words,
  frames,
  {
    link,
    lossy = false,
    sampled = false,
    settles = true,
    limitMs = Infinity,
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
    const runs = Array.from({ length: windows }, () => ({ ...playerOf(app), shown: [] }));
    await app.roundTrip();
    const theirs = compositor.find('wl_surface');
    const errors = [];
    const sizes = [];
    const [psnrs, exactTimes] = [[], []];
    let [bytesBefore, exactAt] = [0, undefined];
    compositor.on('frame', ({ surface, buffer, paced }) => {
      const { shown } = runs[theirs.indexOf(surface)];
      const now = performance.now();
      // A repaint that the proxy adds asks for no frame callback.
      const expected = frames[(paced ? shown.push(now) : shown.length) - 1];
      const { memory, offset } = buffer.canvas;
      const pixels = memory.subarray(offset, offset + expected.length);
      const isSampled = sampled && shown.length < frames.length;
      exactAt = (isSampled ? sampleEquals(pixels, expected, shown.length) : pixels.equals(expected))
        ? now
        : undefined;
      if (!exactAt) errors.push(lumaError(pixels, expected));
      exactTimes[shown.length - 1] = exactAt && (exactTimes[shown.length - 1] ?? now);
      if (!paced) return;
      psnrs.push(exactAt ? Infinity : decibels(errors.at(-1)));
      sizes.push(proxy.shaper?.bytes[0] - bytesBefore);
      bytesBefore = proxy.shaper?.bytes[0];
      during?.(shown.length, proxy);
    });
    const cpuBefore = proxy.cpuMs();
    const play = async ({ show, sent }) => {
      for (const [index, frame] of frames.entries()) {
        if (index > stills + 1 && performance.now() - sent[stills] > limitMs) break;
        await show(frame);
        if (index >= stills) continue;
        await until('exact pixels', () => exactTimes[index]);
        await sleep(REST_MS);
      }
    };
    await Promise.all(runs.map(play));
    await until('the last frame', () => runs.every(({ sent, shown }) => shown.length === sent.length));
    if (errors.length > 0 && !lossy)
      throw new Error(`${words.join(' ')} showed ${errors.length} wrong frames`);
    if (settles) await until('exact pixels', () => exactAt);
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
      cpuMsPerFrame: (proxy.cpuMs() - cpuBefore) / sent.length,
      megabytes: proxy.megabytes(),
      psnr:
        errors.length > 0 ? decibels(errors.reduce((sum, error) => sum + error) / errors.length) : undefined,
    };
  } finally {
    await t.end();
  }
}
