// An ordered stream in datagrams, between a *listener* with a fixed address and a *dialer* whose address may change.
// It never gives up: what it has been given is delivered whenever the path works again. It only says whether the
// path is *usable*, which it is from when a large datagram is known to have crossed until something stays unanswered.
// Times are in milliseconds.
import { nowMs } from '../../flow/clock.ts';
import { randomBytes } from '../../native/random.ts';
import type { SideTransport, TransportListener } from '../transport.ts';
import {
  decodePacket,
  encodeAck,
  encodeProbe,
  encodeSignal,
  NONCE_BYTES,
  type Ack,
  type Packet,
} from './packets.ts';
import { Receiver } from './receiver.ts';
import { ACK_DELAY_MS, Sender } from './sender.ts';

/** How often the dialer speaks, which is how the listener learns of a new address. */
const PROBE_MS = 250;
/** A path that has not worked after so many probes gets few. */
const [EAGER_PROBES, RARE_PROBE_MS] = [16, 3000];
/** An address that has been silent this long may be somebody else's by now. */
const FORGET_MS = 5000;
/** Beside three round trips. */
const STUCK_MS = 800;
const ACK_EVERY = 8;
const CHALLENGE = { everyMs: 50, most: 4 };
const TIMED = 4096;

/** Seals and opens datagrams, and lets only genuine and new ones through. */
export interface Wire {
  /** Returns the number of the first. */
  send(packets: readonly Buffer[], to: string): number;
  close(): void;
}

export class Carrier implements SideTransport {
  usable = false;
  onChange: (() => void) | undefined;
  private listener: TransportListener | undefined;
  private readonly receiver = new Receiver();
  private readonly sender = new Sender((packets) => this.send(packets));
  private peer: string | undefined;
  private heardAt = -Infinity;
  private readonly challenges = new Map<string, { nonce: Buffer; at: number }>();
  private challengedAt = -Infinity;

  private lastNumber = 0;
  private readonly sentTimes = new Float64Array(TIMED);
  private highestAcked = 0;
  private roundTrip = { ms: 0, scatterMs: 0 };
  /** Only a later datagram can show that the path is usable. */
  private failedNumber = 0;
  private usableSince = Infinity;
  private probe = { at: -Infinity, count: 0, unansweredSince: Infinity };
  private ack = { at: Infinity, count: 0 };
  private timer: NodeJS.Timeout | undefined;
  private timerAt = Infinity;
  private closed = false;

  /** A dialer is given the addresses that the listener may have. */
  constructor(
    private readonly wire: Wire,
    private readonly candidates: readonly string[] = [],
  ) {
    this.schedule(nowMs());
  }

  get congested(): boolean {
    return this.sender.isFull;
  }

  get lossShare(): number {
    return this.sender.loss.share;
  }

  get losses(): number {
    return this.sender.loss.count;
  }

  listen(listener: TransportListener): void {
    this.listener = listener;
  }

  write(buffers: readonly Buffer[]): void {
    if (this.closed) return;
    const now = nowMs();
    this.sender.write(buffers.length === 1 ? buffers[0] : Buffer.concat(buffers), now);
    this.schedule(now);
  }

  close(): void {
    if (this.closed) return;
    this.send(Array.from({ length: 3 }, () => encodeSignal('bye')));
    this.closed = true;
    this.usable = false;
    clearTimeout(this.timer);
    this.wire.close();
  }

  /** Takes the packets that have come together, and keeps them. */
  receive(batch: Iterable<[number: number, bytes: Buffer, from: string]>): void {
    const [now, wasFull] = [nowMs(), this.congested];
    let end: { error?: Error } | undefined;
    try {
      for (const [number, bytes, from] of batch) {
        const packet = decodePacket(bytes);
        if (packet.type === 'bye') end = {};
        this.receiver.count(number, bytes.length, now);
        this.locate(packet, from, now);
        this.take(packet, from, now);
      }
    } catch (error) {
      end = { error: error as Error };
    }
    const ready = this.receiver.takeReady();
    if (ready.length > 0) this.listener?.data(ready.length === 1 ? ready[0] : Buffer.concat(ready));
    if (this.closed) return;
    if (end) return (this.close(), this.listener?.end(end.error));
    if (wasFull && !this.congested) this.listener?.drain();
    this.wake();
  }

  private get isDialer(): boolean {
    return this.candidates.length > 0;
  }

  private get timeoutMs(): number {
    return this.roundTrip.ms + Math.max(3 * this.roundTrip.scatterMs, 5) + ACK_DELAY_MS;
  }

  private send(packets: readonly Buffer[], to: string | undefined = this.peer): number {
    if (to === undefined || this.closed) return 0;
    const [first, now] = [this.wire.send(packets, to), nowMs()];
    this.lastNumber = first + packets.length - 1;
    for (let number = first; number <= this.lastNumber; number++) this.sentTimes[number % TIMED] = now;
    return first;
  }

  /** Anybody on the way can send on a genuine datagram from another address, so a new one must answer a challenge. */
  private locate(packet: Packet, from: string, now: number): void {
    if (this.isDialer && this.peer === undefined && this.candidates.includes(from)) this.peer = from;
    if (packet.type === 'response' && this.challenges.get(from)?.nonce.equals(packet.nonce)) {
      this.challenges.clear();
      this.peer = from;
      this.fail();
      this.probe.at = -Infinity;
    }
    if (from === this.peer) {
      // The path may be back.
      if (!this.usable && now - this.heardAt > 2 * PROBE_MS) this.probe.at = -Infinity;
      this.heardAt = now;
    } else if (!this.isDialer) this.challenge(from, now);
  }

  private challenge(address: string, now: number): void {
    const { challenges } = this;
    const known = challenges.get(address);
    if (
      now - (known?.at ?? -Infinity) < CHALLENGE.everyMs ||
      now - this.challengedAt < CHALLENGE.everyMs / CHALLENGE.most
    )
      return;
    const nonce = known?.nonce ?? randomBytes(NONCE_BYTES);
    challenges.delete(address);
    challenges.set(address, { nonce, at: (this.challengedAt = now) });
    if (challenges.size > CHALLENGE.most) challenges.delete([...challenges.keys()][0]);
    this.send([encodeSignal('challenge', nonce)], address);
  }

  private take(packet: Packet, from: string, now: number): void {
    const { ack, receiver } = this;
    if (packet.type === 'ack') return this.takeAck(packet, now);
    // One that comes from elsewhere has been passed on by somebody who wants the answer for their own address.
    if (packet.type === 'challenge' && this.isDialer && from === this.peer)
      this.send([encodeSignal('response', packet.nonce)]);
    if (packet.type === 'data') receiver.takeData(packet.sequence, packet.symbol);
    else if (packet.type === 'parity') receiver.takeParity(packet);
    else if (packet.type !== 'probe') return;
    const isUrgent = packet.type === 'probe' || ++ack.count >= (receiver.hasGap ? 2 : ACK_EVERY);
    ack.at = Math.min(ack.at, isUrgent ? now : now + ACK_DELAY_MS);
  }

  private takeAck(ack: Ack, now: number): void {
    const { roundTrip } = this;
    if (ack.highest <= this.highestAcked || ack.highest > this.lastNumber) return;
    this.highestAcked = ack.highest;
    if (this.lastNumber - ack.highest < TIMED) {
      const ms = Math.max(now - this.sentTimes[ack.highest % TIMED] - ack.heldMicros / 1000, 0);
      roundTrip.scatterMs += (Math.abs(ms - (roundTrip.ms || ms)) - roundTrip.scatterMs) / 4;
      roundTrip.ms += (ms - roundTrip.ms) / (roundTrip.ms > 0 ? 8 : 1);
    }
    this.probe.unansweredSince = Infinity;
    const revives = !this.usable && ack.highestLarge > this.failedNumber;
    if (revives) [this.usable, this.usableSince] = [true, now];
    this.sender.takeAck(ack, this.usable, now);
    if (revives) this.onChange?.();
  }

  private fail(): void {
    this.failedNumber = this.lastNumber;
    if (!this.usable) return;
    this.usable = false;
    this.onChange?.();
  }

  private get stuckAt(): number {
    const since = Math.max(Math.min(this.sender.waitingSince, this.probe.unansweredSince), this.usableSince);
    return this.usable ? since + STUCK_MS + 3 * this.roundTrip.ms : Infinity;
  }

  private probeAt(now: number): number {
    const { at, count, unansweredSince } = this.probe;
    if (!this.isDialer && (this.usable || now - this.heardAt > FORGET_MS)) return Infinity;
    if (this.usableSince === Infinity && count > EAGER_PROBES) return at + RARE_PROBE_MS;
    // One that is overdue is more likely lost than a sign that the path has gone.
    const isOverdue = this.usable && unansweredSince < Infinity;
    return (
      at +
      (isOverdue
        ? Math.min(Math.max(this.timeoutMs, unansweredSince + this.timeoutMs - at) / 2, PROBE_MS)
        : PROBE_MS)
    );
  }

  private wake(): void {
    const now = nowMs();
    if (now >= this.ack.at) {
      this.ack = { at: Infinity, count: 0 };
      this.send([encodeAck(this.receiver.ack(now))]);
    }
    if (now >= this.stuckAt) this.fail();
    if (this.closed) return;
    if (now >= this.probeAt(now)) {
      // A small one keeps the listener informed where large ones do not cross.
      const probes = this.usable ? [encodeProbe(false)] : [encodeProbe(true), encodeProbe(false)];
      for (const to of this.peer ? [this.peer] : this.candidates) this.send(probes, to);
      this.probe = {
        at: now,
        count: this.probe.count + 1,
        unansweredSince: Math.min(this.probe.unansweredSince, now),
      };
    }
    if (this.usable) this.sender.wake(this.timeoutMs, now);
    this.schedule(now);
  }

  private schedule(now: number): void {
    const at = Math.min(
      this.ack.at,
      this.stuckAt,
      this.probeAt(now),
      this.usable ? this.sender.wakeAt(this.timeoutMs) : Infinity,
    );
    if (at >= this.timerAt || this.closed) return;
    clearTimeout(this.timer);
    this.timerAt = at;
    this.timer = setTimeout(
      () => {
        this.timerAt = Infinity;
        this.wake();
      },
      Math.ceil(Math.max(at - now, 0)),
    );
  }
}
