// Decides when each packet of sound is played. The samples themselves wait in the sound server, where a busy event
// loop cannot starve them, and this keeps that queue as deep as the link's jitter calls for. It has no clock of its
// own. Times are in milliseconds.
//
// A packet's *lateness* is how much longer it has taken than the quickest, so the two hosts' clocks need not agree.
import { PACKET_MS } from '../native/audio.ts';

/** How long the quickest packet waits. It covers the sound server's own blocks and the halves' busy moments. */
export const LEAST_DEPTH_MS = 50;
/** A packet that is later than this is old sound. */
export const MOST_LATENESS_MS = 250;
/** What the latest packet should still find in the queue. */
const SPARE_MS = 20;
/** How quickly the quickest transit and the worst lateness are forgotten. The first must outrun any clock's drift. */
const FORGOTTEN_PER_MS = 0.0005;
/** A queue that is too deep by this much is emptied, and any other is stretched or squeezed over `SETTLING_MS`. */
const MOST_EXCESS_MS = 100;
const SETTLING_MS = 4000;
/** A twelfth of a semitone. */
const MOST_STRETCH = 0.005;
/** Old packets come in a rush. If they keep coming at their own pace for this long, the path has become longer. */
const STEADY_MS = 300;

export interface Placement {
  /** What is queued must be dropped first. */
  readonly flush: boolean;
  /** Silence to go in front of the packet. */
  readonly leadInMs: number;
  /** The factor by which to lengthen it. */
  readonly stretch: number;
}

export class JitterBuffer {
  /** How often a sound has been interrupted. */
  gaps = 0;
  /** How long the quickest packet would wait now. */
  delayMs = 0;
  /** When all that has been placed will have been played. */
  emptyAt = -Infinity;
  private playing = false;
  private leastTransit = Infinity;
  private worstLateness = 0;
  private lastArrival = -Infinity;
  private measurements = 0;
  /** While packets are too old: the best transit among them, and since when it has stood. */
  private stale: { transit: number; since: number } | undefined;

  /** Nothing if the packet is to be dropped. */
  place(playedAt: number, now: number): Placement | undefined {
    const lateness = this.latenessOf(now - playedAt, now);
    if (now > this.emptyAt || lateness > MOST_LATENESS_MS) this.ranDry();
    if (lateness > MOST_LATENESS_MS) return undefined;
    // What follows an outage tells nothing about the link's jitter.
    if (!this.stale) this.worstLateness = Math.max(this.worstLateness, lateness);
    const depth = Math.max(LEAST_DEPTH_MS, this.worstLateness + SPARE_MS);
    if (lateness > depth - SPARE_MS && this.stale) return undefined;
    this.stale = undefined;

    const dueAt = now - lateness + depth;
    const flush = this.emptyAt - dueAt > MOST_EXCESS_MS;
    if (flush) this.ranDry();
    this.emptyAt = flush ? now : Math.max(this.emptyAt, now);
    const leadInMs = this.playing ? 0 : Math.max(dueAt - this.emptyAt, 0);
    if (!this.playing) this.measurements = 0;
    this.playing = true;
    const excess = this.emptyAt + leadInMs - dueAt;
    const stretch = 1 - Math.min(Math.max(excess / SETTLING_MS, -MOST_STRETCH), MOST_STRETCH);
    this.delayMs = depth + excess;
    this.emptyAt += leadInMs + PACKET_MS * stretch;
    return { flush, leadInMs, stretch };
  }

  /** What the sound server says is queued. It takes its samples in blocks, so the figure is averaged. */
  measured(queuedMs: number, now: number): void {
    if (this.playing) this.emptyAt += (now + queuedMs - this.emptyAt) / Math.min(++this.measurements, 10);
  }

  /** The sound server has had nothing to play. */
  ranDry(): void {
    if (this.playing) this.gaps++;
    this.playing = false;
  }

  /** The sound has ended, so the queue may run out. */
  pause(): void {
    this.playing = false;
  }

  private latenessOf(transit: number, now: number): number {
    const forgotten = FORGOTTEN_PER_MS * (now - this.lastArrival);
    this.lastArrival = now;
    this.worstLateness = Math.max(this.worstLateness - forgotten, 0);
    this.leastTransit = Math.min(this.leastTransit + forgotten, transit);
    const { stale } = this;
    if (!stale && transit - this.leastTransit <= MOST_LATENESS_MS) return transit - this.leastTransit;
    if (!stale || Math.abs(transit - stale.transit) > LEAST_DEPTH_MS) this.stale = { transit, since: now };
    else if (now - stale.since > STEADY_MS) this.leastTransit = Math.min(stale.transit, transit);
    return transit - this.leastTransit;
  }
}
