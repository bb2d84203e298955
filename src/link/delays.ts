// The gauge's idea of an empty path: how long a frame takes with nothing of ours in front of it.
//
// A queue is judged by one-way delays, since a transfer toward us fills the way back. Such a delay is the
// difference of two hosts' clocks, so only its changes mean anything. Times are in milliseconds.

/** What one acknowledgement says about the last frame that it covers. */
export interface Timing {
  readonly delay: number;
  readonly roundTrip: number;
  /** The frame's size, and how much of both times that accounts for. */
  readonly size: number;
  readonly lengthMs: number;
}

/** A delay that changes by more than this shows another route, and not jitter. */
const MOST_JITTER_MS = 25;
/** A stall counts as no more noise than this, and the noise is an average over about so many frames. */
const LOUDEST_MS = 6;
const NOISE_MEMORY = 24;
const JITTER_PER_NOISE = 12;
const JITTER_PER_SCATTER = 4;
const HARMLESS_SCATTER_MS = 1.5;
const MOST_SCATTER_MS = 10;
/** The floor rises faster than two clocks drift apart. */
const DRIFT = 0.0002;
/** What a drain may leave of a queue, since small frames go on. */
const DOUBT_OF_DRAIN_MS = 2;
/** The best reading of the round trip and the clocks is kept this long, unless the path is seen to change. */
const READING_LIFE_MS = 5000;

export const least = <T>(items: readonly T[], of: (item: T) => number): number =>
  items.reduce((found, item) => Math.min(found, of(item)), Infinity);

export class Delays {
  roundTripMs = 0;
  /** The other host's monotonic clock, less ours. */
  clockOffsetMs = 0;
  /** The least delay on this route. A frame of that size is never quicker. */
  floor = { delay: Infinity, size: 0 };
  /** The delay that is no sign of a queue. Jitter keeps it above the floor, since frames stay in order. */
  usual = Infinity;
  /** By how much frames tend to be later and earlier than the model expects. */
  private lateMs = 0;
  private earlyMs = 0;
  /** How far above `usual` the middle of a burst is with no queue. */
  private burstMs = MOST_JITTER_MS;
  /** By how much the delay differs between one frame that found the path idle and the next. */
  private readonly scatter = { ms: 0, lastDelay: NaN };
  private takenAt = 0;
  private readAt = -Infinity;
  /** The round trip in the round before, if it was well above the one that is known. */
  private longer: number | undefined;

  /** A wrong rate makes frames either late or early, and only noise does both. */
  get noiseMs(): number {
    return Math.min(this.lateMs, this.earlyMs);
  }

  /** How much of a queue may be only jitter. In a burst, each frame waits for the latest packet before it. */
  get jitterMs(): number {
    const ofBursts = Math.min(this.burstMs, JITTER_PER_NOISE * this.noiseMs) + this.noiseMs;
    return Math.max(ofBursts, JITTER_PER_SCATTER * (this.scatter.ms - HARMLESS_SCATTER_MS));
  }

  /** `isLone` says that the frame was small and had the path to itself. */
  take({ delay, roundTrip, size }: Timing, isLone: boolean, now: number): void {
    const isStale = isLone && now - this.readAt > READING_LIFE_MS;
    if (roundTrip <= this.roundTripMs || this.readAt === -Infinity || isStale) {
      this.roundTripMs = roundTrip;
      this.clockOffsetMs = delay - roundTrip / 2;
      this.readAt = now;
    }
    // No queue outlasts the round trip, so one of the clocks has stood still, as it does in sleep.
    if (delay - this.usual > roundTrip + MOST_JITTER_MS) this.usual = this.floor.delay = delay;
    if (delay < this.usual - Math.min(MOST_JITTER_MS, JITTER_PER_NOISE * this.noiseMs)) this.usual = delay;
    this.floor.delay = Math.min(this.floor.delay + DRIFT * (now - this.takenAt), this.usual);
    this.takenAt = now;
    if (delay <= this.floor.delay) this.floor = { delay, size };
  }

  /** This frame was sent into an idle path. */
  noteUnhindered({ delay, lengthMs }: Timing): void {
    const { scatter } = this;
    const ms = Math.min(Math.abs(delay - lengthMs - scatter.lastDelay) || 0, MOST_SCATTER_MS);
    scatter.ms += (ms - scatter.ms) / NOISE_MEMORY;
    scatter.lastDelay = delay - lengthMs;
  }

  noteLateness(ms: number): void {
    this.lateMs += (Math.min(Math.max(ms, 0), LOUDEST_MS) - this.lateMs) / NOISE_MEMORY;
    this.earlyMs += (Math.min(Math.max(-ms, 0), LOUDEST_MS) - this.earlyMs) / NOISE_MEMORY;
  }

  /** How long the frame has waited on its way. */
  queueMs({ delay, lengthMs }: Timing): number {
    return delay - lengthMs - this.usual;
  }

  /** These frames followed a drain, so whatever delayed all of them belongs to the path. */
  adopt(timings: readonly Timing[]): void {
    this.usual = Math.max(
      least(timings, ({ delay, lengthMs }) => delay - lengthMs),
      this.floor.delay,
    );
    if (this.floor.delay < this.usual - MOST_JITTER_MS)
      this.floor = { delay: this.usual - DOUBT_OF_DRAIN_MS - this.jitterMs, size: 0 };
    this.longer = Infinity;
  }

  /** `middleMs` is the queue that the middle of a burst seems to have met. */
  noteBurst(middleMs: number, isAfterDrain: boolean): void {
    const ms = Math.min(Math.max(middleMs, 0), MOST_JITTER_MS);
    if (ms < this.burstMs) this.burstMs += (ms - this.burstMs) / 4;
    else if (isAfterDrain) this.burstMs = ms;
  }

  endRound(timings: readonly Timing[]): void {
    // A path that is never idle brings no news of it.
    this.scatter.ms *= 0.98;
    const quickest = least(timings, ({ delay }) => delay);
    if (quickest < this.usual) this.usual += (quickest - this.usual) / (1 + 2 * this.noiseMs);
    const unqueued = least(timings, ({ roundTrip, delay }) => roundTrip - Math.max(delay - this.usual, 0));
    const isLonger = unqueued > 1.1 * this.roundTripMs + 2.5;
    if (isLonger && this.longer !== undefined) this.roundTripMs = Math.min(unqueued, this.longer);
    this.longer = isLonger ? unqueued : undefined;
  }
}
