// Spaces large chunks out at the rate of the path, so that no queue builds up in the network, where sound could not
// pass it. The rate rises while the path takes it, and falls when the delay shows a queue. Unlike the gauge, this
// goes by one-way times, since a transfer toward us fills the way back. Times are in milliseconds.
import { PROMPT_ACK_BYTES, SLOW_BYTES_PER_MS } from './gauge.ts';

/** How far the chunks may be ahead of the rate, and how much of a late timer may be made up for. */
const BURST_MS = 4;
const MOST_QUEUE_MS = 7;
/** Jitter delays some frames, and a queue delays all. So the least delay in this time is what counts. */
const ROUND_MS = 40;
/** In a round trip. Growth starts slowly, since the path's limit was near when it was last seen. */
const GROWTH = { first: 0.01, factor: 1.5, most: 0.25 };
/** Of the rate that the path has been seen to deliver: the most to try, and what to fall back to. */
const PROBING = 1.04;
const BACKING_OFF = 0.96;
/** That rate is an average over about this much time spent delivering. */
const MEMORY_MS = 60;
/** A delay that this many pauses have not halved is not of our making. */
const MOST_PAUSES = 3;
const LONGEST_PAUSE_MS = 500;
const LEAST_BYTES_PER_MS = 32;
/** The shortest delay is forgotten faster than the two clocks can drift. */
const FORGOTTEN_PER_MS = 0.0005;

export class Pacer {
  bytesPerMs = SLOW_BYTES_PER_MS;
  private growth = GROWTH.first;
  private freeAt = -Infinity;
  private leastDelay = Infinity;
  private lastArrival = -Infinity;
  private readonly delivered = { bytes: 0, busyMs: 0 };
  private round = { began: -Infinity, leastDelay: Infinity, hadChunks: false, heldBack: false };
  private pause = { until: -Infinity, queueMs: 0, count: 0 };

  /** How long the next large chunk has to wait. */
  waitMs(now: number): number {
    const wait = Math.max(this.freeAt - BURST_MS - now, 0);
    this.round.heldBack ||= wait > 0;
    return wait;
  }

  sent(bytes: number, now: number): void {
    this.freeAt = Math.max(this.freeAt, now - BURST_MS) + bytes / this.bytesPerMs;
  }

  /** These frames have arrived, the last of them at `arrivedAt` on the other host's clock. */
  acknowledged(
    frames: readonly { sentAt: number; size: number }[],
    arrivedAt: number,
    roundTripMs: number,
    now: number,
  ): void {
    const { round } = this;
    const { sentAt } = frames[frames.length - 1];
    this.measure(frames, arrivedAt);
    // What was sent before a pause cannot tell what that has done.
    if (sentAt < this.pause.until - BURST_MS) return void (round.began = now);
    round.leastDelay = Math.min(round.leastDelay, arrivedAt - sentAt);
    const elapsed = now - round.began;
    if (elapsed < ROUND_MS) return;
    this.round = { began: now, leastDelay: Infinity, hadChunks: false, heldBack: false };
    this.leastDelay = Math.min(this.leastDelay + FORGOTTEN_PER_MS * elapsed, round.leastDelay);
    const queueMs = round.leastDelay - this.leastDelay;
    if (queueMs <= MOST_QUEUE_MS) this.pause.count = 0;
    if (!round.hadChunks) return;
    if (queueMs > MOST_QUEUE_MS) this.backOff(queueMs, now);
    else if (round.heldBack) this.grow(ROUND_MS / Math.max(roundTripMs, ROUND_MS / 2));
  }

  private get deliveredPerMs(): number {
    return this.delivered.bytes / this.delivered.busyMs;
  }

  /** The path was busy with chunks from when they could first have arrived, or the last had, until they did. */
  private measure(frames: readonly { sentAt: number; size: number }[], arrivedAt: number): void {
    const first = frames.findIndex(({ size }) => size >= PROMPT_ACK_BYTES);
    const since = first < 0 ? Infinity : Math.max(this.lastArrival, frames[first].sentAt + this.leastDelay);
    this.lastArrival = arrivedAt;
    if (since === Infinity) return;
    const { delivered } = this;
    const bytes = frames.slice(first).reduce((sum, { size }) => sum + size, 0);
    const busyMs = Math.max(arrivedAt - since, 0.02);
    const kept = Math.exp(-Math.max(busyMs, bytes / this.bytesPerMs) / MEMORY_MS);
    delivered.bytes = kept * delivered.bytes + bytes;
    delivered.busyMs = kept * delivered.busyMs + busyMs;
    this.round.hadChunks = true;
  }

  private grow(roundTrips: number): void {
    const grown = Math.min(this.bytesPerMs * (1 + this.growth * roundTrips), PROBING * this.deliveredPerMs);
    this.bytesPerMs = Math.max(this.bytesPerMs, grown);
    this.growth = Math.min(this.growth * GROWTH.factor ** roundTrips, GROWTH.most);
  }

  private backOff(queueMs: number, now: number): void {
    const count = queueMs < this.pause.queueMs / 2 ? 1 : this.pause.count + 1;
    if (count > MOST_PAUSES) return void (this.leastDelay += queueMs);
    this.bytesPerMs = Math.max(
      BACKING_OFF * Math.min(this.bytesPerMs, this.deliveredPerMs),
      LEAST_BYTES_PER_MS,
    );
    this.growth = GROWTH.first;
    this.freeAt = Math.max(this.freeAt, now) + Math.min(queueMs, LONGEST_PAUSE_MS);
    this.pause = { until: this.freeAt, queueMs, count };
  }
}
