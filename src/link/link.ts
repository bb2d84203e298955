// Many channels over one transport.
//
// The scheduler says which channel sends next, and the gauge how fast. Frames are kept until they
// are acknowledged, which measures the path, and lets the link resume on another transport.
import { nowMs } from '../flow/clock.ts';
import { Part } from '../flow/faults.ts';
import { Meter } from '../flow/meter.ts';
import { discard } from '../native/sys.ts';
import { LinkFormatError, totalLength } from './bytes.ts';
import { Channel, type ChannelOwner } from './channel.ts';
import type { Flight } from './deliveries.ts';
import { encodeFrame, LONGEST_CHUNK, type Frame, type NumberedFrame } from './frames.ts';
import { Gauge, PROMPT_ACK_BYTES } from './gauge.ts';
import { Heartbeat } from './heartbeat.ts';
import { CHUNK_MS, Scheduler } from './scheduler.ts';
import { Stalls } from './stalls.ts';
import type { Transport } from './transport.ts';
import type { Way } from './way.ts';
import { Ways } from './ways.ts';

export type Role = 'app' | 'display';

const SHORTEST_PIECE = 4096;
const LAZY_ACK_MS = 200;
/** How long a goodbye waits for the other side to hang up. */
const FAREWELL_MS = 2000;
const MOST_CHANNELS = 8192;
const MOST_FLIGHTS = 200_000;
/** What keeping a frame costs, beside its bytes. */
const FLIGHT_BYTES = 512;
const MOST_HELD_BYTES = 2 * MOST_FLIGHTS * FLIGHT_BYTES;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

interface KeptFrame extends Flight {
  readonly bytes: Buffer;
  /** Another copy may still be on its way, so its acknowledgement says nothing of the path. */
  readonly isDouble?: boolean;
}

/** What the handshake has settled. */
export interface Terms {
  /** Those that both halves have. */
  readonly capabilities: ReadonlySet<string>;
  /** Whoever has it can resume the link. */
  readonly token: Buffer;
  /** How long a lost link is waited for. */
  readonly patienceSeconds: number;
  /** Silence counts as loss. */
  readonly heartbeats: boolean;
}

export class Link {
  readonly gauge = new Gauge();
  readonly stalls = new Stalls();
  /** For work that is of no use without the link. A fault in it ends the link. */
  readonly work = new Part('the link', (error) => this.abort(`the link has failed: ${error.message}`));
  /** Resolves with nothing after an orderly goodbye from either side. */
  readonly ended: Promise<Error | undefined>;
  /** Must set the channel's listener, or close it. */
  onChannel: ((channel: Channel, purpose: number, detail: number) => void) | undefined;

  /** A link that can resume has lost its transport, or has one again. */
  onDown: ((cause: Error) => void) | undefined;
  onUp: (() => void) | undefined;
  readonly traffic = { sent: 0, received: 0 };
  /** How many numbered frames have come. */
  received = 0;
  /** Is told how much waits to be sent or acknowledged. If it refuses, the link ends. */
  meter = new Meter();

  readonly ways: Ways = new Ways({
    received: () => this.received,
    heard: (bytes) => {
      this.receivedAt = nowMs();
      this.traffic.received += bytes;
      this.heartbeat.heard();
      if (!this.way) this.changeWay();
    },
    take: (frame, size, isRepeat) =>
      void ((this.live || frame.type === 'goodbye') && this.receive(frame, size, isRepeat)),
    refuse: (error) => this.part(error, `the link was refused: ${error.message}`),
    drain: () => this.flush(),
    onChange: (cause) => this.changeWay(cause),
  });
  private readonly heartbeat = new Heartbeat(
    () => (this.ping(), this.ways.beat()),
    () => this.gauge.roundTripMs,
    () => this.ways.giveUp(new Error('the link was lost (the other half has gone silent)')),
  );
  private way: Way | undefined;
  private giveUp: NodeJS.Timeout | undefined;
  private readonly channels = new Map<number, Channel>();
  private readonly scheduler = new Scheduler(this.gauge, {
    bytesInFlight: () => this.bytesInFlight,
    flush: () => this.flush(),
  });
  private nextChannel: number;
  private lastPeerChannel = 0;

  private outbox: Buffer[] = [];
  private flights: KeptFrame[] = [];
  private bytesInFlight = 0;
  private bytesQueued = 0;
  private acknowledged = 0;
  private receivedAt = 0;
  private lastFrameAt = 0;
  private unacknowledgedBytes = 0;
  private lazyAck: NodeJS.Timeout | undefined;
  private promptAck: NodeJS.Immediate | undefined;
  private ackDue = false;
  private flushScheduled = false;

  private state: 'open' | 'closing' | 'parting' | 'ended' = 'open';
  private outcome: Error | undefined;
  private farewell: NodeJS.Timeout | undefined;
  private resolveEnded: (outcome: Error | undefined) => void = () => {};

  private readonly owner: ChannelOwner = {
    send: (frame) => this.send(frame),
    wake: (channel) => {
      if (channel.sendable === 0) return;
      this.scheduler.add(channel);
      this.scheduleFlush();
    },
    countQueued: (change) => {
      this.bytesQueued += change;
      this.account();
    },
    forget: (channel) => {
      this.channels.delete(channel.id);
      this.scheduler.remove(channel);
      this.scheduleFlush();
    },
    backlogMs: (channel) =>
      this.gauge.backlogMs(this.flights, channel.id, nowMs()) + channel.queued / this.gauge.bytesPerMs,
  };

  constructor(
    role: Role,
    readonly terms: Terms,
  ) {
    this.nextChannel = role === 'app' ? 1 : 2;
    this.ended = new Promise((resolve) => (this.resolveEnded = resolve));
  }

  get capabilities(): ReadonlySet<string> {
    return this.terms.capabilities;
  }

  /** It has not ended, though it may be down. */
  get live(): boolean {
    return this.state === 'open' || this.state === 'closing';
  }

  get down(): boolean {
    return this.live && !this.transport;
  }

  /** The one that frames are sent by. */
  private get transport(): Transport | undefined {
    return this.way?.transport;
  }

  /** How long nothing has been heard. An idle link is silent too, unless it is pinged. */
  get silentMs(): number {
    return nowMs() - this.receivedAt;
  }

  /** By how much the oldest frame in flight has outlasted a round trip. */
  get overdueMs(): number {
    return this.flights.length > 0 ? nowMs() - this.flights[0].sentAt - this.gauge.roundTripMs : 0;
  }

  /** How much to write at a time, so that later writes to the channel do not wait long. */
  get chunkBytes(): number {
    return Math.min(Math.max(Math.floor(this.gauge.bytesPerMs * CHUNK_MS), SHORTEST_PIECE), LONGEST_CHUNK);
  }

  /** Whether a peer can have received just that many frames. */
  canResumeFrom(peerReceived: number): boolean {
    const count = peerReceived - this.acknowledged;
    return this.live && (count >= 0 || this.ways.areSeveral) && count <= this.flights.length;
  }

  /**
   * Goes on over this transport, starting with what the peer lacks. Reading starts once the caller has had
   * its turn.
   */
  attach(transport: Transport, peerReceived: number, alreadyRead: Buffer): void {
    this.forgetFlights(Math.max(peerReceived - this.acknowledged, 0));
    this.ways.setStream(transport, alreadyRead);
  }

  /** What has been written to any channel, and is not known to have arrived. */
  get bytesOnTheWay(): number {
    return this.bytesQueued + this.bytesInFlight;
  }

  /** Drops the stream. Unless datagrams go on, the link waits for another if it may, and otherwise ends. */
  lose(cause: Error): void {
    this.ways.dropStream(cause);
  }

  /** Makes the other half say something. It also keeps a stream that is not in use from being taken for dead. */
  ping(): void {
    for (const transport of new Set([this.transport, this.ways.stream?.transport]))
      if (this.live && !transport?.congested) transport?.write([encodeFrame({ type: 'ping' })]);
  }

  open(purpose: number, detail: number = 0): Channel {
    const channel = new Channel(this.nextChannel, this.owner);
    this.nextChannel += 2;
    this.channels.set(channel.id, channel);
    if (this.state === 'open') this.send({ type: 'open', channel: channel.id, purpose, detail });
    else queueMicrotask(() => channel.end());
    return channel;
  }

  /** Delivers what is queued, then says goodbye. Unless `patient`, it gives up on a peer that is silent. */
  async close(patient: boolean = false): Promise<void> {
    if (this.state === 'open') this.state = 'closing';
    if (this.live && this.transport && !patient) this.heartbeat.start();
    this.scheduleFlush();
    await this.ended;
  }

  /** Ends the link now, and tells the other side why. */
  abort(reason: string): void {
    this.part(new Error(reason), reason);
  }

  /** `cause` is why a way has gone, if one has. */
  private changeWay(cause?: Error): void {
    const [old, way] = [this.way, this.ways.best];
    const seconds = this.terms.patienceSeconds;
    if (cause && (!this.live || (!way && seconds === 0))) return this.finish(cause);
    // Unlike a stream, datagrams do not end when the other half dies.
    if (cause && way && !this.ways.stream) this.heartbeat.start();
    if (way === old || !this.live) return;
    if (old && this.outbox.length > 0) this.write(old, this.outbox);
    if (old) old.sentUpTo = this.acknowledged + this.flights.length;
    this.way = way;
    this.outbox = [];
    if (way) return this.goOn(way);
    this.heartbeat.stop();
    const expired = new Error(`the link was lost and did not come back within ${seconds} s`);
    this.giveUp = setTimeout(() => this.finish(expired), Math.min(seconds * 1000, LONGEST_TIMER_MS));
    this.onDown?.(cause ?? new Error('the link was lost'));
  }

  private goOn(way: Way): void {
    const [now, isDouble] = [(this.receivedAt = nowMs()), this.ways.areSeveral];
    const count = Math.max(way.sentUpTo, this.acknowledged);
    this.flights = this.flights.map((flight) => ({ ...flight, sentAt: now, found: 'busy', isDouble }));
    this.outbox = this.flights.slice(count - this.acknowledged).map(({ bytes }) => bytes);
    if (isDouble) this.outbox.unshift(encodeFrame({ type: 'from', count }), this.makeAck());
    this.gauge.restart();
    this.gauge.datagrams = this.ways.datagrams;
    if (this.terms.heartbeats || this.state === 'closing') this.heartbeat.start();
    this.scheduleFlush();
    if (!this.giveUp) return;
    clearTimeout(this.giveUp);
    this.giveUp = undefined;
    this.onUp?.();
    for (const channel of [...this.channels.values()]) channel.listener?.progress?.();
  }

  private send(frame: NumberedFrame): void {
    if (!this.live) return;
    const bytes = encodeFrame(frame);
    const sentAt = nowMs();
    const found = this.gauge.sent(bytes.length, this.scheduler.isInTurn, sentAt);
    this.flights.push({ bytes, size: bytes.length, sentAt, channel: frame.channel, found });
    this.bytesInFlight += bytes.length;
    this.outbox.push(bytes);
    this.account();
    this.scheduleFlush();
  }

  private account(): void {
    try {
      this.meter.set(this.bytesQueued + this.bytesInFlight + FLIGHT_BYTES * this.flights.length);
    } catch (error) {
      this.meter.close();
      // The writer may be in the middle of a record.
      queueMicrotask(() => this.abort(`too much waits to be sent: ${(error as Error).message}`));
    }
  }

  private scheduleFlush(): void {
    if (this.flushScheduled) return;
    this.flushScheduled = true;
    // Unlike a microtask, this waits for a whole chain of promises, so a picture goes with its commit.
    process.nextTick(() => this.work.attempt(() => this.flush()));
  }

  /** Sends now what would otherwise go when the current event has been handled. */
  flush(): void {
    this.flushScheduled = true;
    while (this.live && this.way && this.transport) {
      const served = this.transport.congested ? [] : this.scheduler.serve();
      if (
        this.unacknowledgedBytes > 0 &&
        ((this.ackDue && !this.transport.congested) || this.outbox.length > 0)
      )
        this.outbox.unshift(this.makeAck());
      if (this.outbox.length === 0) break;
      const outbox = this.outbox;
      this.outbox = [];
      this.traffic.sent += totalLength(outbox);
      this.write(this.way, outbox);
      for (const channel of served) channel.listener?.progress?.();
    }
    this.flushScheduled = false;
    if (this.state !== 'closing' || !this.transport) return;
    if ([...this.channels.values()].some((channel) => channel.queued > 0)) return;
    if (this.flights.length === 0) this.part(undefined, '');
    else this.ping();
  }

  private write(way: Way, frames: readonly Buffer[]): void {
    const { transport } = way;
    way.heldBytes = transport.congested
      ? way.heldBytes + totalLength(frames) + FLIGHT_BYTES * frames.length
      : 0;
    transport.write(frames);
  }

  private makeAck(): Buffer {
    const now = nowMs();
    this.unacknowledgedBytes = 0;
    this.ackDue = false;
    return encodeFrame({
      type: 'ack',
      received: this.received,
      heldMicros: Math.round((now - this.lastFrameAt) * 1000),
      clockMicros: Math.round(now * 1000),
    });
  }

  /** What has just been read is passed on first, since an acknowledgement wakes the other half. */
  private ackSoon(): void {
    this.promptAck ??= setImmediate(() => {
      this.promptAck = undefined;
      this.ackDue = this.unacknowledgedBytes > 0;
      this.flush();
    });
  }

  private receive(frame: Exclude<Frame, { type: 'from' }>, size: number, isRepeat: boolean): void {
    if (frame.type === 'ack')
      return this.takeAck(frame.received, frame.heldMicros / 1000, frame.clockMicros / 1000);
    if (frame.type === 'goodbye') return this.finish(frame.reason ? new Error(frame.reason) : undefined);
    this.unacknowledgedBytes += size;
    if (frame.type === 'ping' || isRepeat) return this.ackSoon();

    // Each of the peer's frames can draw one of ours, which is kept until it is acknowledged.
    if (this.flights.length > MOST_FLIGHTS)
      throw new LinkFormatError(`no acknowledgement of ${MOST_FLIGHTS} frames, which is the limit`);
    // It may also acknowledge them unread, and leave them with the transport.
    if (this.transport?.congested && (this.way?.heldBytes ?? 0) > MOST_HELD_BYTES)
      throw new LinkFormatError('acknowledgements of frames that have not been read');
    this.received++;
    this.lastFrameAt = this.receivedAt;
    if (this.unacknowledgedBytes >= PROMPT_ACK_BYTES) this.ackSoon();
    this.lazyAck ??= setTimeout(() => {
      this.lazyAck = undefined;
      if (this.unacknowledgedBytes > 0) this.ackSoon();
    }, LAZY_ACK_MS).unref();

    if (frame.type === 'open') return this.accept(frame.channel, frame.purpose, frame.detail);
    // Ids are never reused, so an unknown one is a channel that this side has closed.
    const channel = this.channels.get(frame.channel);
    if (frame.type === 'data') channel?.receive(frame.parts[0]);
    else if (frame.type === 'credit') channel?.addCredit(frame.bytes);
    else channel?.end();
  }

  private accept(id: number, purpose: number, detail: number): void {
    if (id <= this.lastPeerChannel || id % 2 === this.nextChannel % 2)
      throw new LinkFormatError(`a bad channel id, ${id}`);
    if (this.channels.size >= MOST_CHANNELS)
      throw new LinkFormatError(`more than the limit of ${MOST_CHANNELS} channels`);
    this.lastPeerChannel = id;
    const channel = new Channel(id, this.owner);
    this.channels.set(id, channel);
    if (this.onChannel) this.onChannel(channel, purpose, detail);
    else channel.close();
  }

  private takeAck(received: number, heldMs: number, peerClockMs: number): void {
    const count = received - this.acknowledged;
    if ((count < 0 && !this.ways.areSeveral) || count > this.flights.length)
      throw new LinkFormatError(`an acknowledgement of frame ${received}`);
    if (count <= 0) return;
    const arrived = this.forgetFlights(count);
    if (!arrived[0].isDouble) {
      this.gauge.acknowledge(arrived, this.flights, heldMs, peerClockMs, this.receivedAt);
      this.stalls.take(arrived, peerClockMs - heldMs, this.gauge, this.receivedAt);
    }
    const channels =
      arrived.length === 1 ? [arrived[0].channel] : new Set(arrived.map(({ channel }) => channel));
    // A peer can claim to have frames that the transport is still holding.
    if (!this.ways.stream?.transport.congested && this.outbox.length === 0)
      for (const flight of arrived) discard(flight.bytes);
    for (const id of channels) this.channels.get(id)?.listener?.progress?.();
    if (this.scheduler.hasWork || this.state === 'closing') this.scheduleFlush();
  }

  private forgetFlights(count: number): KeptFrame[] {
    const arrived = this.flights.splice(0, count);
    this.acknowledged += count;
    for (const { size } of arrived) this.bytesInFlight -= size;
    this.account();
    return arrived;
  }

  /** Says goodbye and waits for the other side to hang up, since closing first can drop unread bytes. */
  private part(outcome: Error | undefined, reason: string): void {
    if (!this.live) return;
    if (!this.transport) return this.finish(outcome);
    this.state = 'parting';
    this.outcome = outcome;
    const [goodbye, { stream }] = [encodeFrame({ type: 'goodbye', reason }), this.ways];
    const spare = stream === this.way ? undefined : stream;
    this.transport.write([goodbye]);
    this.farewell = setTimeout(() => (spare?.transport.write([goodbye]), this.finish(outcome)), FAREWELL_MS);
    this.endChannels();
  }

  private finish(outcome: Error | undefined): void {
    if (this.state === 'ended') return;
    if (this.state !== 'parting') this.outcome = outcome;
    this.state = 'ended';
    clearTimeout(this.farewell);
    clearTimeout(this.lazyAck);
    this.scheduler.stop();
    clearTimeout(this.giveUp);
    this.heartbeat.stop();
    this.ways.close();
    this.flights = [];
    this.meter.close();
    this.endChannels();
    this.resolveEnded(this.outcome);
  }

  private endChannels(): void {
    for (const channel of [...this.channels.values()]) channel.end();
  }
}
