// How the gauge's rate rises and falls. Rates are in bytes a millisecond.

const LEAST = 8;
const MOST = 2e7;
/** The step of a round. It starts large, since a new TCP connection is slower than its path. */
const GROWTH = { least: 0.01, first: 0.3, afterLeap: 0.04, most: 0.5 };
/** Short bursts show little of a queue, so steps go only this far beyond what trains have proved. */
const UNPROVED = 1.3;
/** A train that is this much faster than the rate shows another path. If that proves false, trains are doubted. */
const LEAP = { least: 1.25, most: 4, doubtMs: 10_000 };

/** 1 Gbit/s, which a short path is taken to have until it shows otherwise. */
export const NEAR_BYTES_PER_MS = 125_000;
/**
 * On a short path, much of a train's time is spent waiting for a processor: at least the first of these, and
 * often the second. A smaller train than `tellingBytes` cannot show that the path is faster than the usual.
 */
const NEAR = { leastWaitMs: 0.08, usualWaitMs: 1.5, shortestMs: 0.03, tellingBytes: 96 * 1024, kept: 0.93 };

/** What a round without a queue has shown. */
export interface ClearRound {
  /** The rate of its fastest train. */
  readonly proved: number;
  readonly wasHeldBack: boolean;
  readonly noiseMs: number;
  /** A smaller step would be lost in the jitter. */
  readonly leastGrowth: number;
}

export class Rate {
  /** 0 until it is measured. */
  bytesPerMs = 0;
  private growth = GROWTH.first;
  private readonly leap = { from: 0, at: -Infinity, doubtedUntil: -Infinity };
  private wasTooFast = false;

  set(bytesPerMs: number): void {
    this.bytesPerMs = Math.min(Math.max(bytesPerMs, LEAST), MOST);
  }

  /** On a short path, so many bytes have taken so long. Only a train that has been too slow for the rate lowers it. */
  takeNear(bytes: number, ms: number): void {
    const rateWithout = (waitMs: number): number => bytes / Math.max(ms - waitMs, NEAR.shortestMs);
    const least =
      bytes >= NEAR.tellingBytes ? bytes / ms : Math.min(rateWithout(NEAR.leastWaitMs), NEAR_BYTES_PER_MS);
    const most = ms > NEAR.usualWaitMs ? rateWithout(NEAR.usualWaitMs) : Infinity;
    const known = this.bytesPerMs || Math.min(most, NEAR_BYTES_PER_MS);
    this.set(Math.max(least, most < known ? Math.max(most, NEAR.kept * known) : known));
  }

  /** Frames have come out of a queue at the rate `delivered`, which is Infinity if it is not known. */
  slowDown(delivered: number, isLongQueue: boolean, roundTripMs: number, now: number): void {
    const { bytesPerMs: rate, leap } = this;
    this.growth = delivered < 0.98 * rate ? GROWTH.least : Math.max(this.growth / 3, GROWTH.least);
    if (rate === 0 || delivered === Infinity) return;
    // A slight queue is weak evidence, until it is repeated.
    const lowest = isLongQueue ? 0 : rate * (this.wasTooFast ? 0.5 : 0.95);
    this.wasTooFast = delivered < 0.75 * rate;
    this.set(Math.max(Math.min(rate, delivered), lowest));
    // Other traffic, or a shaper that allows bursts, lets a train through faster than it does a stream.
    if (now - leap.at < 1000 + 4 * roundTripMs && this.bytesPerMs < LEAP.least * leap.from)
      leap.doubtedUntil = now + LEAP.doubtMs;
  }

  speedUp({ proved, wasHeldBack, noiseMs, leastGrowth }: ClearRound, now: number): void {
    const { bytesPerMs: rate, leap } = this;
    if (rate === 0) return;
    this.wasTooFast = false;
    this.growth = Math.max(this.growth, leastGrowth);
    const stepped = rate * (1 + this.growth);
    const limit = wasHeldBack ? proved * (UNPROVED + noiseMs) : proved;
    this.set(Math.max(rate, Math.min(stepped, limit)));
    if (stepped <= limit) this.growth = Math.min(2 * this.growth, GROWTH.most);
    if (proved < Math.max(LEAP.least * rate, this.bytesPerMs) || now < leap.doubtedUntil) return;
    this.set(Math.min(proved, LEAP.most * rate));
    this.growth = Math.min(this.growth, GROWTH.afterLeap);
    [leap.from, leap.at] = [rate, now];
  }
}
