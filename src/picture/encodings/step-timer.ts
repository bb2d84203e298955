// Whether a step of the codec is done at once or on another thread.
//
// The way there and back takes about a millisecond on a busy machine, which is as long as comparing
// 1080p. So a step that was quick last time stays here, within a share of the event loop's time.
import { nowMs } from '../../flow/clock.ts';

/** This many words take well under a millisecond. */
const SMALL_AREA = 96 * 1024;
/** The worst that a wrong guess can cost is one 1440p frame. */
const LARGEST_AREA = 2560 * 1440;
const QUICK_MS = 6;
const MOST_SHARE = 0.4;

/** The time that may yet be spent, as of `checkedAt`. */
let allowanceMs = QUICK_MS;
let checkedAt = 0;

/** How long one stream's step has lately taken. */
export class StepTimer {
  private lastMs = Infinity;
  private startedAt = 0;
  private background = false;

  /** Returns whether a step over that many words belongs in the background. */
  start(area: number): boolean {
    this.startedAt = nowMs();
    allowanceMs = Math.min(allowanceMs + (this.startedAt - checkedAt) * MOST_SHARE, QUICK_MS);
    checkedAt = this.startedAt;
    return (this.background =
      area > SMALL_AREA && (area > LARGEST_AREA || this.lastMs > QUICK_MS || allowanceMs <= 0));
  }

  stop(): void {
    this.lastMs = nowMs() - this.startedAt;
    if (!this.background) allowanceMs -= this.lastMs;
  }
}
