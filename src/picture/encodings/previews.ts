// When photographs go as a JPEG preview, and how good that is. The pixel addon finds them and keeps the
// mask of what is inexact.
import { nowMs } from '../../flow/clock.ts';
import { SLOW_BYTES_PER_MS, type Gauge } from '../../link/gauge.ts';
import type { PreviewPlan } from '../../native/pixels.ts';
import { fourcc } from '../formats.ts';

/** Whether each format that can be previewed is opaque whatever its top byte. */
export const PREVIEW_FORMATS: ReadonlyMap<number, boolean> = new Map([
  [0, false],
  [1, true],
  [fourcc('AB24'), false],
  [fourcc('XB24'), true],
]);

/** Shares of the time since the last frame: exact photographs may take the first, and a preview takes the second. */
const [EXACT_SHARE, PREVIEW_SHARE] = [0.7, 0.4];
const SHORTEST_INTERVAL_MS = 16;
/** After a pause, the interval counts as this. */
const LONGEST_INTERVAL_MS = 100;
/** In a scroll, it counts as no more than this. */
const SCROLL_INTERVAL_MS = 25;
/** A JPEG has a header of 600 bytes. */
const LEAST_BYTES = 3000;
/** At 10 Mbit/s. It is a little over what is promised, since it is measured on a sample. */
const DECIBELS = 33;
const LEAST_DECIBELS = 26;

export const NO_PREVIEWS: PreviewPlan = {
  exactBytes: Infinity,
  previewBytes: 0,
  leastDecibels: 0,
  opaque: false,
};

/** Plans the frames of one surface. */
export class PreviewPlanner {
  private lastAt = -Infinity;

  constructor(private readonly gauge: Gauge) {}

  /** `lastBytes` is what the frame before took. */
  next(format: number, lastBytes: number): PreviewPlan {
    const rate = this.gauge.burstBytesPerMs;
    // The time for which the link has held the app up is not the app's own pace.
    const sinceMs = nowMs() - this.lastAt - Math.max(lastBytes / rate - SHORTEST_INTERVAL_MS, 0);
    const intervalMs = Math.min(Math.max(sinceMs, SHORTEST_INTERVAL_MS), LONGEST_INTERVAL_MS);
    this.lastAt = nowMs();
    const opaque = PREVIEW_FORMATS.get(format);
    if (opaque === undefined) return NO_PREVIEWS;
    // A measured rate is a little below the nominal one.
    const halvings = Math.max(Math.log2(SLOW_BYTES_PER_MS / 2 / rate), 0);
    return {
      exactBytes: Math.max(rate * EXACT_SHARE * intervalMs, LEAST_BYTES),
      previewBytes: rate * PREVIEW_SHARE * intervalMs,
      leastDecibels: Math.max(DECIBELS - 2 * halvings, LEAST_DECIBELS),
      opaque,
      scrollShare: Math.min(SCROLL_INTERVAL_MS / intervalMs, 1),
    };
  }
}
