// What the latest acknowledgements say about the rate of the path. Times are in milliseconds.
import type { Timing } from './delays.ts';

/** A frame that is sent and not yet acknowledged. */
export interface Flight {
  readonly sentAt: number;
  readonly size: number;
  readonly channel: number;
  /** By the model, it found the path idle, or followed another frame closely, or had been made to wait for that. */
  readonly found: 'idle' | 'busy' | 'full';
}

/** The frames of one acknowledgement. */
export interface Delivery extends Timing {
  readonly last: Flight;
  readonly bytes: number;
  /** On the other host's clock. */
  readonly arrivedAt: number;
  /** Since the delivery before. */
  readonly gapMs: number;
  /** It came on the heels of that one, so the gap shows how fast the path took it. */
  readonly followed: boolean;
  /** Large frames that were sent well apart came together, as they do behind a lost packet and never from a queue. */
  readonly isBunched: boolean;
}

export interface Train {
  readonly bytes: number;
  readonly ms: number;
}

const LEAST_TRAIN_BYTES = 1024;
const MOST_KEPT = 64;
const LONG_MS = 150;

export class Deliveries {
  private readonly all: Delivery[] = [];
  private flights: { sentAt: number; size: number }[] = [];

  get latest(): Delivery | undefined {
    return this.all.at(-1);
  }

  /** The latest few. */
  last(count: number): Delivery[] {
    return this.all.slice(Math.max(this.all.length - count, 0));
  }

  add(delivery: Delivery, flights: readonly Flight[]): void {
    if (this.all.push(delivery) > MOST_KEPT) this.all.shift();
    for (const { sentAt, size } of flights) this.flights.push({ sentAt, size });
    if (this.flights.length > 2 * MOST_KEPT) this.flights = this.flights.slice(-MOST_KEPT);
  }

  /**
   * The fastest run of frames that ends with the latest, which had left the narrowest part by `leftAt`. None entered
   * that before it was sent, so the path is at least this fast, however a stall may have bunched the arrivals.
   * `leftAt` may be early by the time of `unseenBytes`. Frames from before `since` are left out.
   */
  fastestTrain(leftAt: number, unseenBytes: number, since: number): Train | undefined {
    let best: Train | undefined;
    for (
      let i = this.flights.length - 1, bytes = -unseenBytes;
      i >= 0 && this.flights[i].sentAt >= since;
      i--
    ) {
      bytes += this.flights[i].size;
      const ms = leftAt - this.flights[i].sentAt;
      if (bytes >= LEAST_TRAIN_BYTES && (!best || bytes * best.ms > best.bytes * ms)) best = { bytes, ms };
    }
    return best;
  }

  /**
   * The rate at which frames have come out of a queue, or Infinity if they have not been in one. It goes by a long
   * time, which is more exact, unless the last `count` deliveries show that it has changed.
   */
  rate(count: number): number {
    const [short, long] = [this.rateOver(count, 0), this.rateOver(count, LONG_MS)];
    return Math.abs(short / long - 1) < 0.25 ? long : short;
  }

  private rateOver(count: number, spanMs: number): number {
    const { all } = this;
    const since = all[all.length - 1].arrivedAt - spanMs;
    const followers = all.filter(
      ({ followed, arrivedAt }, index) => followed && (index >= all.length - count || arrivedAt > since),
    );
    if (followers.length < 3) return Infinity;
    let [bytes, ms, best] = [0, 0, 0];
    followers.forEach((delivery, index) => {
      bytes += delivery.bytes;
      ms += delivery.gapMs;
      // The very last may have been held up by a stall.
      if (index >= followers.length - 2) best = Math.max(best, ms > 0 ? bytes / ms : Infinity);
    });
    return best;
  }
}
