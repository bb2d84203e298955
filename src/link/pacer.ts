// Spaces large chunks out at the rate of the path, so that no queue builds up in the network, where sound could not
// pass it. The rate rises while the path takes it, and falls when the one-way delay shows a queue. The way back is
// left out of that, since a transfer toward us fills it. Times are in milliseconds.
import { SLOW_BYTES_PER_MS } from './gauge.ts';

/** How far the chunks may be ahead of the rate, and how much of a late timer may be made up for. */
const BURST_MS = 4;
const MOST_QUEUE_MS = 8;
/** Jitter delays some frames, and a queue delays all. So the least delay in this time is what counts. */
const ROUND_MS = 40;
const GROWTH_PER_ROUND_TRIP = 0.25;
/** Of the rate that the path has been seen to deliver: the most to try, and what to fall back to. */
const PROBING = 1.05;
const BACKING_OFF = 0.97;
/** A delay that stays after this many pauses is not of our making. */
const MOST_PAUSES = 3;
const LONGEST_PAUSE_MS = 100;
const LEAST_BYTES_PER_MS = 32;
/** The shortest delay is forgotten faster than the two clocks can drift. */
const FORGOTTEN_PER_MS = 0.0005;

export class Pacer {
  bytesPerMs = SLOW_BYTES_PER_MS;
  private freeAt = -Infinity;
  private heldBack = false;
  private leastDelay = Infinity;
  private round = { began: -Infinity, leastDelay: Infinity };
  private pausedAt = -Infinity;
  private pauses = 0;

  /** How long the next large chunk has to wait. */
  waitMs(now: number): number {
    const wait = Math.max(this.freeAt - BURST_MS - now, 0);
    this.heldBack ||= wait > 0;
    return wait;
  }

  sent(bytes: number, now: number): void {
    this.freeAt = Math.max(this.freeAt, now - BURST_MS) + bytes / this.bytesPerMs;
  }

  /** A frame has arrived at `arrivedAt`, on the other host's clock. `delivered` is in bytes a millisecond. */
  acknowledged(sentAt: number, arrivedAt: number, delivered: number, roundTripMs: number, now: number): void {
    const { round } = this;
    if (sentAt < this.pausedAt) return void (round.began = now);
    round.leastDelay = Math.min(round.leastDelay, arrivedAt - sentAt);
    const elapsed = now - round.began;
    if (elapsed < ROUND_MS) return;
    this.round = { began: now, leastDelay: Infinity };
    this.leastDelay = Math.min(this.leastDelay + FORGOTTEN_PER_MS * elapsed, round.leastDelay);
    const queueMs = round.leastDelay - this.leastDelay;
    if (queueMs <= MOST_QUEUE_MS) {
      this.pauses = 0;
      const grown = this.bytesPerMs * (1 + (GROWTH_PER_ROUND_TRIP * ROUND_MS) / Math.max(roundTripMs, 10));
      if (this.heldBack) this.bytesPerMs = Math.max(this.bytesPerMs, Math.min(grown, PROBING * delivered));
    } else if (++this.pauses > MOST_PAUSES) this.leastDelay = round.leastDelay;
    else if (this.heldBack) {
      this.bytesPerMs = Math.max(BACKING_OFF * Math.min(this.bytesPerMs, delivered), LEAST_BYTES_PER_MS);
      this.pausedAt = this.freeAt = Math.max(this.freeAt, now) + Math.min(queueMs, LONGEST_PAUSE_MS);
    }
    this.heldBack = false;
  }
}
