// How datagrams hold their share against TCP. Whoever slows down for a queue is starved by whoever fills it, so while
// somebody else keeps doing that, the rate follows losses instead, as TCP's does. Times are in milliseconds.

/** So many rises of a queue that is not ours, within this time, show a rival. A longer route rises only once. */
const RISES = { count: 2, ms: 4000 };
/** The gauge then has another look, since the queue may be our own by now. */
const LONGEST_MS = 8000;
/** A delay this near the least for so long shows that the rival has gone. */
const CALM = { delayMs: 8, ms: 700 };
/** What a round trip adds to the bytes on their way, and what a loss leaves of the rate. */
const [GROWTH_BYTES, AFTER_LOSS] = [2000, 0.75];
/** It starts with this share of the best rate that the path has lately had. */
const [FIRST_SHARE, BEST_LIFE_MS] = [0.4, 30_000];

export interface ContestRound {
  readonly delay: number;
  readonly roundTripMs: number;
  readonly wasHeldBack: boolean;
  /** In all. */
  readonly losses: number;
}

export class Contest {
  /** The least one-way delay, from before the rival came. */
  leastDelay = Infinity;
  private rises: number[] = [];
  private until = -Infinity;
  private best = { bytesPerMs: 0, at: 0 };
  private bytesPerMs = 0;
  private last = { at: 0, losses: 0, slowedAt: 0, queuedAt: 0 };

  get isOn(): boolean {
    return this.until > 0;
  }

  /** For each round outside a contest. */
  observe(delay: number, bytesPerMs: number, now: number): void {
    this.leastDelay = Math.min(this.leastDelay, delay);
    if (bytesPerMs > this.best.bytesPerMs || now - this.best.at > BEST_LIFE_MS)
      this.best = { bytesPerMs, at: now };
  }

  /** A drain has left a queue that was not there before. */
  noteRise(bytesPerMs: number, losses: number, now: number): void {
    this.rises = [...this.rises.filter((at) => now - at < RISES.ms), now];
    if (this.rises.length < RISES.count) return;
    const goesOn = now - this.last.at < RISES.ms;
    if (!goesOn) this.bytesPerMs = Math.max(bytesPerMs, FIRST_SHARE * this.best.bytesPerMs);
    this.until = now + LONGEST_MS;
    this.last = { at: now, losses, slowedAt: now, queuedAt: now };
  }

  /** Returns the new rate. `delivered` is that at which frames have come out of the queue. */
  step({ delay, roundTripMs, wasHeldBack, losses }: ContestRound, delivered: number, now: number): number {
    const { last } = this;
    if (losses > last.losses && now - last.slowedAt > 2 * roundTripMs) {
      this.bytesPerMs = Math.min(AFTER_LOSS * this.bytesPerMs, delivered);
      last.slowedAt = now;
    } else if (wasHeldBack) this.bytesPerMs += (GROWTH_BYTES * (now - last.at)) / roundTripMs ** 2;
    // The path itself has narrowed.
    if (delivered < this.bytesPerMs / 2 && now - last.slowedAt > 3 * roundTripMs) this.bytesPerMs = delivered;
    if (delay > this.leastDelay + CALM.delayMs) last.queuedAt = now;
    [last.at, last.losses] = [now, losses];
    const isCalm = now - last.queuedAt > CALM.ms;
    if (isCalm || now > this.until) [this.until, this.rises] = [-Infinity, isCalm ? [] : [now]];
    return this.bytesPerMs;
  }
}
