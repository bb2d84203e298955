// What acknowledgements tell about a link: its round trip, its rate and the other host's clock.
// All of it comes from ordinary traffic, so an idle link stays silent. Times are in milliseconds.

/** A frame that is sent and not yet acknowledged. */
export interface Flight {
  readonly sentAt: number;
  readonly size: number;
  readonly channel: number;
  /** Nothing was queued in front of it, so its round trip shows the path alone. */
  readonly calm: boolean;
}

/** A receiver acknowledges this many bytes at once, and fewer at its leisure. */
export const PROMPT_ACK_BYTES = 1024;

/** 100 Mbit/s, until something is measured. */
const ASSUMED_BYTES_PER_MS = 12_500;
/** 10 Mbit/s and 1 Gbit/s. */
export const SLOW_BYTES_PER_MS = 1250;
const NEAR_BYTES_PER_MS = 125_000;
const NEAR_MS = 2;
/** The shortest round trip is forgotten after this long, in case the route has changed. */
const ROUND_TRIP_LIFE_MS = 5000;
/** The rate is an average over about this much time spent sending, or this much time in all. */
const BUSY_MEMORY_MS = 100;
const WALL_MEMORY_MS = 2000;
/** No link that leaves the building has a round trip below this. */
const SHORT_ROUND_TRIP_MS = 0.5;
/** What each later burst leaves of the best rate. */
const BEST_RATE_KEPT = 0.95;

export class Gauge {
  /** With nothing queued. */
  roundTripMs = 0;
  /** The other host's monotonic clock, less ours. */
  clockOffsetMs = 0;
  private roundTripAt = -Infinity;
  private lastArrival = 0;
  private bytes = 0;
  private busyMs = 0;
  /** The rate of the quickest recent burst. */
  private bestBytesPerMs = 0;

  get measured(): boolean {
    return this.bytes > 0;
  }

  get bytesPerMs(): number {
    return this.measured ? this.bytes / this.busyMs : ASSUMED_BYTES_PER_MS;
  }

  /** How much may be unacknowledged: enough to fill the path and to find out if it can take more. */
  get window(): number {
    return this.measured ? Math.max(32 * 1024, 1.5 * this.bytesPerMs * (this.roundTripMs + 10)) : 256 * 1024;
  }

  /**
   * Whether the link is short and takes that many bytes within `ms`. The average rate of such a link says
   * little, since it mostly measures how long the two halves wait for a processor.
   */
  carriesAtOnce(bytes: number, ms: number): boolean {
    return this.roundTripMs < SHORT_ROUND_TRIP_MS && bytes < this.bestBytesPerMs * ms;
  }

  /** The rate that a large frame can count on. Until it is measured, a distant link is taken for slow. */
  get burstBytesPerMs(): number {
    if (!this.measured) return this.roundTripMs < NEAR_MS ? NEAR_BYTES_PER_MS : SLOW_BYTES_PER_MS;
    return Math.max(this.bytesPerMs, this.roundTripMs < SHORT_ROUND_TRIP_MS ? this.bestBytesPerMs : 0);
  }

  /** The link has moved to another path, of which nothing is known. */
  restart(): void {
    this.roundTripAt = -Infinity;
    this.bytes = this.busyMs = this.bestBytesPerMs = 0;
  }

  /** `heldMs` is how long the peer had the last of these frames before it answered, at `peerClockMs`. */
  acknowledge(flights: readonly Flight[], heldMs: number, peerClockMs: number, now: number): void {
    const last = flights[flights.length - 1];
    const arrival = Math.max(now - heldMs, last.sentAt);
    const roundTrip = arrival - last.sentAt;
    const expired = now - this.roundTripAt > ROUND_TRIP_LIFE_MS && last.calm && last.size < 16 * 1024;
    const known = this.roundTripAt === -Infinity ? Infinity : this.roundTripMs;
    if (roundTrip <= known || expired) {
      this.roundTripMs = roundTrip;
      this.roundTripAt = now;
      this.clockOffsetMs = peerClockMs - (now - roundTrip / 2);
    }

    // The link was busy with a burst from when it was sent, or done with the one before, until it arrived.
    let size = 0;
    let start = last.sentAt;
    for (let i = flights.length - 1; i >= 0; i--) {
      if (flights[i].size < PROMPT_ACK_BYTES && start - flights[i].sentAt > 1) break;
      size += flights[i].size;
      start = flights[i].sentAt;
    }
    // A burst that corrects the round trip would seem to have taken no time at all.
    const hasCorrected = roundTrip >= NEAR_MS && roundTrip < known - 1;
    if (size >= PROMPT_ACK_BYTES && !hasCorrected) {
      const busy = Math.max(arrival - Math.max(this.lastArrival, start + this.roundTripMs), 0.02);
      const kept = Math.exp(
        -busy / BUSY_MEMORY_MS - Math.max(arrival - this.lastArrival, 0) / WALL_MEMORY_MS,
      );
      this.bytes = this.bytes * kept + size;
      this.busyMs = this.busyMs * kept + busy;
      // The round trip is itself a measurement, so it may not explain away all of a burst's time.
      const rate = size / Math.max(arrival - start - this.roundTripMs, (arrival - start) / 3, 0.02);
      this.bestBytesPerMs = Math.max(this.bestBytesPerMs * BEST_RATE_KEPT, rate);
    }
    this.lastArrival = arrival;
  }

  /** How long the narrowest part of the link will still be busy with one channel's frames. */
  backlogMs(flights: readonly Flight[], channel: number, now: number): number {
    const rate = this.bytesPerMs;
    // What had passed it a round trip ago would be acknowledged by now.
    let doneAt = now - this.roundTripMs;
    for (const flight of flights) {
      if (flight.channel === channel) doneAt = Math.max(doneAt, flight.sentAt) + flight.size / rate;
    }
    return Math.max(doneAt - now, 0);
  }
}
