// The one model of the path: a narrowest part with a rate, and a delay behind it. Chunks are spaced out at that
// rate, so that the queue stays in this process, where a key press or sound can pass it. Everything is learnt from
// the acknowledgements of ordinary traffic, so an idle link stays silent. Times are in milliseconds.
//
// The model is corrected once in a *round*, when enough frames have been acknowledged that were sent since the last
// correction. Jitter, a lost packet or a busy processor delays some of them, and only a queue delays all.
//
// - With no queue, the rate rises: at once to what a train of frames has proved, and beyond that by a step that
//   doubles in each round in which chunks had to wait.
// - With a slight queue the path is full, and the rate is the one at which frames come out of it.
// - With a longer one, sending also pauses until that has drained. If the pause does not shorten the delay, that
//   belongs to the route or to somebody else's queue, and is the path's own from then on. This is how the round trip
//   can rise, as in BBR. A slight queue that lasts is put to the same test.
//
// A window limits what is sent while no news comes. On a short path it does the whole job, with no timers.
import { Contest } from './contest.ts';
import { Delays, least } from './delays.ts';
import { Deliveries, type Delivery, type Flight, type Train } from './deliveries.ts';
import { NEAR_BYTES_PER_MS, Rate } from './rate.ts';

/** A receiver acknowledges this many bytes at once, and fewer at its leisure. */
export const PROMPT_ACK_BYTES = 1024;

/** 100 Mbit/s, until something is measured. */
const ASSUMED_BYTES_PER_MS = 12_500;
/** 10 Mbit/s. */
export const SLOW_BYTES_PER_MS = 1250;
const NEAR_MS = 2;
/** No link that leaves the building has a round trip below this. */
const SHORT_ROUND_TRIP_MS = 0.5;

/** The least that a round has of each. It outlasts the stall of a busy processor. */
const ROUND = { ms: 30, deliveries: 6, mostDeliveries: 1000 };
/** Frames count as bunched if they were sent this far apart, and their delivery then counts for less. */
const BUNCH = { ms: 15, weight: 0.3 };
const SLIGHT_QUEUE_MS = 1.5;
const LONG_QUEUE_MS = 6;
/** What is left of the rate when a drain has shortened a long queue and not ended it. */
const GIVING_WAY = 0.8;
/** A shorter train says little more than that the path is fast. */
const TELLING_TRAIN: Train = { bytes: 8192, ms: 4 };
/** A chunk may leave this early, since timers have whole milliseconds and are late. */
const LEAD_MS = 2;
const DRAIN = { everyMs: 1000, nearEveryMs: 250, spareMs: 4, growth: 3, longestMs: 3000 };
/** What the window holds beside a round trip, the least that it holds, and that before the rate is known. */
const WINDOW = {
  spareMs: 25,
  nearSpareMs: 6,
  leastBytes: 4096,
  firstBytes: 256 * 1024,
  carefulBytes: 32 * 1024,
};

interface Round {
  readonly began: number;
  /** Of the frames that were sent since then. */
  readonly deliveries: Delivery[];
  /** The fastest train and the longest stall among all that were acknowledged since then. */
  provedRate: number;
  stallMs: number;
}

interface Drain {
  /** When the last chunk before it was sent, and what is known of the latest frame up to that one. */
  readonly lastSentAt: number;
  before: Delivery;
  until: number;
  /** How much longer it lasts than the model says it must. */
  readonly spareMs: number;
  readonly rateBefore: number;
  /** Everything was acknowledged before it ended. */
  isComplete: boolean;
}

export class Gauge {
  /** Sound would break up behind a first burst that is too large, which is worse than a burst that is late. */
  carriesSound = false;
  /** With these, no TCP spreads out a burst or holds the link's share against others. */
  datagrams: { readonly losses: number } | undefined;
  private contest = new Contest();
  private delays = new Delays();
  private deliveries = new Deliveries();
  private rate = new Rate();
  /** At first the rate is only a lower limit. Then it is good enough to pace by, and at last a queue confirms it. */
  private knowledge: 'bound' | 'estimate' | 'confirmed' = 'bound';
  /** How late acknowledgements have recently been for other reasons than a queue. */
  private stallMs = 0;

  private round = newRound(-Infinity);
  private queuedInARow = 0;
  private drain: Drain | undefined;
  private drainedAt = -Infinity;
  /** When the narrowest part will be done with what has been sent. */
  private freeAt = -Infinity;
  private sentAt = -Infinity;
  private isHoldingBack = false;

  /** With nothing of ours queued. */
  get roundTripMs(): number {
    return this.delays.roundTripMs;
  }

  /** The other host's monotonic clock, less ours. */
  get clockOffsetMs(): number {
    return this.delays.clockOffsetMs;
  }

  get measured(): boolean {
    return this.rate.bytesPerMs > 0;
  }

  get bytesPerMs(): number {
    return this.measured ? this.rate.bytesPerMs : ASSUMED_BYTES_PER_MS;
  }

  /** The rate that a large frame can count on. Until it is measured, a distant link is taken for slow. */
  get burstBytesPerMs(): number {
    if (this.measured) return this.bytesPerMs;
    return this.isNear ? NEAR_BYTES_PER_MS : SLOW_BYTES_PER_MS;
  }

  get isNear(): boolean {
    return this.roundTripMs < NEAR_MS;
  }

  /** How much may be unacknowledged. */
  get window(): number {
    const spareMs = this.isNear ? WINDOW.nearSpareMs : WINDOW.spareMs + this.stallMs;
    const firstBytes = this.carriesSound || this.datagrams ? WINDOW.carefulBytes : WINDOW.firstBytes;
    const bytes = this.measured ? this.bytesPerMs * (this.roundTripMs + spareMs) : 0;
    return Math.max(bytes, this.knowledge === 'bound' ? firstBytes : WINDOW.leastBytes);
  }

  /** Whether the link is short and takes that many bytes within `ms`. */
  carriesAtOnce(bytes: number, ms: number): boolean {
    return this.roundTripMs < SHORT_ROUND_TRIP_MS && bytes < this.rate.bytesPerMs * ms;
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

  isIdle(now: number): boolean {
    return this.freeAt <= now && !this.isHoldingBack;
  }

  /** How long the next chunk has to wait. Infinity stands for the next acknowledgement. */
  waitMs(bytesInFlight: number, now: number): number {
    const { drain } = this;
    const isDraining = drain !== undefined && now < drain.until;
    let wait = 0;
    if (bytesInFlight >= this.window) wait = Infinity;
    else if (isDraining && this.isNear) wait = Infinity;
    else if (isDraining) wait = drain.until - now;
    else if (!this.isNear && this.knowledge !== 'bound') wait = Math.max(this.freeAt - LEAD_MS - now, 0);
    this.isHoldingBack ||= wait > 0;
    return wait;
  }

  /** Call this for every frame. `isPaced` says that it has heeded `waitMs`. */
  sent(size: number, isPaced: boolean, now: number): Flight['found'] {
    const found = isPaced && this.isHoldingBack ? 'full' : this.freeAt > now ? 'busy' : 'idle';
    if (isPaced) [this.isHoldingBack, this.sentAt] = [false, now];
    const isSpaced = !this.isNear && this.knowledge !== 'bound';
    const freeAt = Math.max(this.freeAt, now) + size / this.bytesPerMs;
    // What was not spaced out leaves no debt, since the window has answered for it.
    this.freeAt = isSpaced ? freeAt : Math.min(freeAt, now + LEAD_MS);
    return found;
  }

  /** The link has moved to another path, of which nothing is known. */
  restart(): void {
    const { roundTripMs, clockOffsetMs } = this.delays;
    Object.assign(this, new Gauge());
    Object.assign(this.delays, { roundTripMs, clockOffsetMs });
  }

  /**
   * These frames have `arrived`, and the `others` are still in flight. `heldMs` is how long the peer had the last
   * of them before it answered, at `peerClockMs`.
   */
  acknowledge(
    arrived: readonly Flight[],
    others: readonly Flight[],
    heldMs: number,
    peerClockMs: number,
    now: number,
  ): void {
    const { delays, round, drain } = this;
    const delivery = this.describe(arrived, peerClockMs - heldMs, now - heldMs);
    const { last, delay, bytes, roundTrip } = delivery;
    // A burst that corrects the least delay would seem to have taken no time at all.
    const hasCorrected = roundTrip >= NEAR_MS && delay < delays.floor.delay - 1;
    const isQueued = delays.queueMs(delivery) > LONG_QUEUE_MS + delays.jitterMs;
    const isLone = last.found === 'idle' && bytes < 16 * 1024 && delivery.lengthMs < 1;
    delays.take(delivery, isLone && !isQueued, now);
    const idle = arrived.find(({ found }) => found === 'idle');
    if (idle && last.sentAt - idle.sentAt < 1) delays.noteUnhindered(delivery);
    this.deliveries.add(delivery, arrived);
    if (bytes >= PROMPT_ACK_BYTES) {
      if (!hasCorrected) this.takeTrain(delivery, others);
      const large = arrived.find(({ size }) => size >= PROMPT_ACK_BYTES) ?? last;
      round.stallMs = Math.max(
        round.stallMs,
        now - large.sentAt - this.roundTripMs - Math.max(delay - delays.usual, 0),
      );
    }
    if (drain) {
      if (last.sentAt <= drain.lastSentAt) drain.before = delivery;
      this.endDrainIfEmpty(drain, others, now);
    }
    this.queuedInARow = isQueued ? this.queuedInARow + 1 : 0;
    // The pause was reckoned for a path that has narrowed since.
    if (drain && this.queuedInARow >= ROUND.deliveries && this.hasNarrowed()) this.drain = undefined;
    if (last.sentAt >= (drain?.until ?? round.began)) round.deliveries.push(delivery);
    // A long queue does not wait for the end of a round, which it would itself put off.
    const evidence = [round.deliveries, this.deliveries.last(this.drain ? 0 : this.queuedInARow)].find(
      fillsRound,
    );
    if (evidence) this.endRound(evidence, others, now);
  }

  private hasNarrowed(): boolean {
    return this.deliveries.rate(ROUND.deliveries - 1) < this.rate.bytesPerMs / 2;
  }

  private describe(arrived: readonly Flight[], arrivedAt: number, answeredAt: number): Delivery {
    const { usual } = this.delays;
    const [first, last] = [arrived[0], arrived[arrived.length - 1]];
    const before = this.deliveries.latest;
    const delay = arrivedAt - last.sentAt;
    let [bytes, expectedAt] = [0, before?.arrivedAt ?? -Infinity];
    for (const { size, sentAt } of arrived) {
      bytes += size;
      expectedAt = Math.max(expectedAt, sentAt + usual) + size / this.bytesPerMs;
    }
    if (this.measured) this.delays.noteLateness(arrivedAt - expectedAt);
    let followed = false;
    if (before && bytes >= PROMPT_ACK_BYTES) {
      const isClose =
        arrived.every(({ found }) => found !== 'idle') &&
        first.sentAt < before.last.sentAt + before.lengthMs + 2 * LEAD_MS;
      // On a route that has become longer, frames seem to overlap that are far apart. A queue would also grow.
      const overlaps = before.arrivedAt > first.sentAt + usual;
      const isPressed = (first.found === 'full' && !this.drain) || delay > before.delay + LONG_QUEUE_MS;
      followed = isClose || (overlaps && isPressed);
    }
    return {
      last,
      bytes,
      arrivedAt,
      gapMs: arrivedAt - (before?.arrivedAt ?? arrivedAt),
      followed,
      isBunched: arrived.some(
        ({ size, sentAt }) => size >= PROMPT_ACK_BYTES && sentAt < last.sentAt - BUNCH.ms,
      ),
      delay,
      roundTrip: Math.max(answeredAt - last.sentAt, 0),
      size: last.size,
      lengthMs: last.size / this.bytesPerMs,
    };
  }

  private takeTrain({ arrivedAt, roundTrip, last }: Delivery, others: readonly Flight[]): void {
    const { floor, noiseMs } = this.delays;
    // The floor is itself a measurement, so it may not explain away all of a train's time.
    const doubtMs = this.isNear ? 0.02 : 0.25 + noiseMs;
    // A trickle of small frames proves a rate too, but one that is no use as a first estimate.
    const since =
      this.measured && !this.isNear ? -Infinity : last.sentAt - 1 - (last.found === 'idle' ? 0 : ROUND.ms);
    const train = this.deliveries.fastestTrain(arrivedAt - floor.delay + doubtMs, floor.size, since);
    if (!train) return;
    const rate = train.bytes / Math.max(train.ms, this.isNear ? roundTrip / 3 : 0, doubtMs);
    this.round.provedRate = Math.max(this.round.provedRate, rate);
    const known = this.rate.bytesPerMs;
    if (this.isNear) this.rate.takeNear(train.bytes, train.bytes / rate);
    else if (this.knowledge !== 'confirmed') this.rate.set(Math.max(known, rate));
    if (this.knowledge !== 'bound') return;
    const isTelling = train.bytes >= TELLING_TRAIN.bytes && train.ms >= TELLING_TRAIN.ms && rate > known / 2;
    if (isTelling || train.bytes >= WINDOW.firstBytes / 2) {
      this.knowledge = 'estimate';
      this.freeAt = this.doneAt(Math.min(arrivedAt - floor.delay, last.sentAt + roundTrip), others);
    }
  }

  /** When the narrowest part will be done with these flights, if it was done with those before at `leftAt`. */
  private doneAt(leftAt: number, flights: readonly Flight[]): number {
    return flights.reduce((at, { sentAt, size }) => Math.max(at, sentAt) + size / this.bytesPerMs, leftAt);
  }

  private endRound(deliveries: readonly Delivery[], others: readonly Flight[], now: number): void {
    if (this.contest.isOn) return this.endContestRound(deliveries, now);
    const { delays, drain } = this;
    const verdict = drain && this.judge(drain, deliveries, now);
    this.drain = undefined;
    delays.endRound(deliveries);
    // The first frame of a burst meets no queue, whatever the rate.
    const followers = deliveries.filter(({ last }) => last.found !== 'idle').slice(-7);
    const queues = followers.map((delivery) => delays.queueMs(delivery)).sort((a, b) => a - b);
    const middleMs = queues.at((queues.length - 1) >> 1);
    if (middleMs !== undefined) delays.noteBurst(middleMs, verdict === 'empty');
    const slightMs = (middleMs ?? 0) - SLIGHT_QUEUE_MS - delays.jitterMs;
    const isSlight = slightMs > 0;
    const queueMs = least(deliveries, (delivery) => delays.queueMs(delivery));
    const isLong = queueMs > LONG_QUEUE_MS + delays.jitterMs;
    const wasHeldBack = deliveries.some(({ last }) => last.found === 'full');
    if (!isLong) this.stallMs = Math.max(0.9 * this.stallMs, this.round.stallMs);

    const { rate, roundTripMs } = this;
    const rateBefore = rate.bytesPerMs;
    if (isLong || isSlight) {
      const delivered = this.deliveries.rate(deliveries.length - 1);
      rate.slowDown(delivered, isLong, roundTripMs, now);
      if (isLong && this.measured && delivered < Infinity) this.knowledge = 'confirmed';
      // In a queue that is shared, frames come out as fast as they are sent, and more than our part does harm.
      if (isLong && this.measured && verdict === 'shorter')
        rate.set(Math.min(rate.bytesPerMs, GIVING_WAY * rateBefore));
    } else if (verdict !== 'unfinished') {
      const leastGrowth = delays.jitterMs / (roundTripMs + 2 * ROUND.ms);
      rate.speedUp({ proved: this.round.provedRate, wasHeldBack, noiseMs: delays.noiseMs, leastGrowth }, now);
    }
    [this.round, this.queuedInARow] = [newRound(now), 0];
    this.contest.observe(delays.usual, rateBefore, now);
    if (this.contest.isOn) return;

    const sinceDrain = now - this.drainedAt;
    const isUnfinished = verdict === 'unfinished' && wasHeldBack;
    const mustDrain = this.isNear
      ? isLong && sinceDrain > DRAIN.nearEveryMs
      : isLong || isUnfinished || (isSlight && wasHeldBack && sinceDrain > DRAIN.everyMs);
    if (mustDrain) {
      const spareMs = drain && isUnfinished ? DRAIN.growth * drain.spareMs : DRAIN.spareMs;
      const before = deliveries[deliveries.length - 1];
      this.startDrain({ before, spareMs, rateBefore }, queueMs, others, now);
    } else if (isSlight && wasHeldBack) this.freeAt += Math.min(slightMs, LONG_QUEUE_MS) / 2;
  }

  private endContestRound(deliveries: readonly Delivery[], now: number): void {
    const { contest, delays } = this;
    const wasHeldBack = deliveries.some(({ last }) => last.found === 'full');
    delays.usual = least(deliveries, ({ delay, lengthMs }) => delay - lengthMs);
    delays.roundTripMs = deliveries[deliveries.length - 1].roundTrip;
    const round = {
      delay: delays.usual,
      roundTripMs: this.roundTripMs,
      wasHeldBack,
      losses: this.datagrams?.losses ?? 0,
    };
    this.rate.set(contest.step(round, this.deliveries.rate(deliveries.length - 1), now));
    // Whatever queue is left must be judged afresh.
    if (!contest.isOn) delays.usual = delays.floor.delay = contest.leastDelay;
    [this.round, this.queuedInARow] = [newRound(now), 0];
  }

  private startDrain(
    { before, spareMs, rateBefore }: Pick<Drain, 'before' | 'spareMs' | 'rateBefore'>,
    queueMs: number,
    others: readonly Flight[],
    now: number,
  ): void {
    const doneAt = this.doneAt(before.last.sentAt + Math.max(queueMs, 0) + before.lengthMs, others);
    const pauseMs = this.isNear ? Infinity : Math.max(doneAt - now, 0) + spareMs;
    const until = now + Math.min(pauseMs, DRAIN.longestMs);
    this.drain = { lastSentAt: this.sentAt, before, until, spareMs, rateBefore, isComplete: false };
    this.drainedAt = now;
    this.endDrainIfEmpty(this.drain, others, now);
  }

  private endDrainIfEmpty(drain: Drain, others: readonly Flight[], now: number): void {
    if (now >= drain.until) return;
    // So little may not be acknowledged promptly, since the peer does not count the frames' lengths.
    let bytes = 0;
    for (const { size } of others) if ((bytes += size) >= 2 * PROMPT_ACK_BYTES) return;
    drain.until = now;
    drain.isComplete = true;
  }

  /** A queue of ours shrinks by as much as the pause lasts, until it is gone. */
  private judge(drain: Drain, after: readonly Delivery[], now: number): 'empty' | 'shorter' | 'unfinished' {
    const { delays } = this;
    const { before } = drain;
    const fallMs = before.delay - before.lengthMs - least(after, ({ delay, lengthMs }) => delay - lengthMs);
    const pauseMs = drain.until - before.last.sentAt - before.lengthMs;
    if (!drain.isComplete && fallMs > pauseMs / 5 + delays.jitterMs)
      return fallMs > 0.8 * pauseMs + delays.jitterMs ? 'unfinished' : 'shorter';
    const { usual } = delays;
    delays.adopt(after);
    if (this.datagrams && !this.isNear && delays.usual - usual > LONG_QUEUE_MS)
      this.contest.noteRise(drain.rateBefore, this.datagrams.losses, now);
    // Giving way to a queue that is not ours would only starve us.
    if (delays.usual - usual > LONG_QUEUE_MS && fallMs < pauseMs / 10 + delays.jitterMs)
      this.rate.bytesPerMs = Math.max(this.rate.bytesPerMs, drain.rateBefore);
    return 'empty';
  }
}

function newRound(began: number): Round {
  return { began, deliveries: [], provedRate: 0, stallMs: 0 };
}

function fillsRound(deliveries: readonly Delivery[]): boolean {
  const count = deliveries.length;
  if (count < ROUND.deliveries) return false;
  const weight = deliveries.reduce((sum, { isBunched }) => sum + (isBunched ? BUNCH.weight : 1), 0);
  if (weight < ROUND.deliveries) return false;
  return (
    deliveries[count - 1].arrivedAt - deliveries[0].arrivedAt >= ROUND.ms || count >= ROUND.mostDeliveries
  );
}
