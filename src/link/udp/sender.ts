// Cuts the stream into segments, adds parity, and resends what neither has brought across. It sends what it is given
// at once, since the link has paced that already. Times are in milliseconds.
import { LinkFormatError } from '../bytes.ts';
import { Loss } from './loss.ts';
import {
  encodeData,
  encodeParity,
  LONGEST_SEGMENT,
  MOST_RUNS,
  symbolOf,
  WIDEST_PARITY,
  type Ack,
} from './packets.ts';
import { makeParity } from './parity.ts';
import { WINDOW } from './receiver.ts';

/** A burst has ended after the first, which is longer than the link's pause between chunks, and no frame has followed it after the second. */
const [BURST_END_MS, LAST_PARITY_MS] = [4.5, 20];
/** Older segments are resent sooner than parity could restore them. */
const PARITY_SPAN_MS = 70;
/** A key press gets parity even on a path that has lost nothing yet. */
const LONE = { bytes: 256, afterMs: 30 };
/** A segment is lost once a datagram has come that was sent so many later. */
const REORDERING = 3;
const MOST_RESENT = 32;
/** The receiver may wait so long with an acknowledgement. */
export const ACK_DELAY_MS = 15;

interface Segment {
  readonly packet: Buffer;
  readonly writtenAt: number;
  /** Of its last datagram. */
  number: number;
  sentAt: number;
}

export class Sender {
  readonly loss = new Loss();
  /** Those that are not yet acknowledged in order, from number `first` on. */
  private segments: Segment[] = [];
  private first = 0;
  /** How many of them have been sent. */
  private sent = 0;
  private row = 0;
  private owedParity = 0;
  private writtenAt = -Infinity;
  private burst: 'open' | 'ended' | 'last' = 'last';
  private timeouts = 0;
  private resentAt = -Infinity;

  /** `send` returns the number of the first datagram. */
  constructor(private readonly send: (packets: Buffer[]) => number) {}

  get isFull(): boolean {
    return this.segments.length >= WINDOW / 2;
  }

  /** When the oldest segment that is missing was written. */
  get waitingSince(): number {
    return this.segments.at(0)?.writtenAt ?? Infinity;
  }

  write(bytes: Buffer, now: number): void {
    for (let at = 0; at < bytes.length; at += LONGEST_SEGMENT) {
      const packet = encodeData(this.first + this.segments.length, bytes.subarray(at, at + LONGEST_SEGMENT));
      this.segments.push({ packet, writtenAt: now, number: 0, sentAt: now });
    }
    const isLone = bytes.length <= LONE.bytes && now - this.writtenAt > LONE.afterMs;
    this.owedParity += this.sendNew(now) * this.loss.parity;
    this.sendParity(Math.floor(this.owedParity), now);
    if (isLone) this.owedParity = Math.max(this.owedParity, 0.5);
    [this.writtenAt, this.burst] = [now, 'open'];
  }

  /** With `mayResend` false, the path is not to be relied on. */
  takeAck(ack: Ack, mayResend: boolean, now: number): void {
    const count = ack.next - this.first;
    if (count > this.sent) throw new LinkFormatError('an acknowledgement of what was not sent');
    if (count < 0) return;
    this.loss.take(ack);
    if (count > 0) [this.segments, this.timeouts] = [this.segments.slice(count), 0];
    [this.first, this.sent] = [ack.next, this.sent - count];
    if (!mayResend) return;
    // After a silence, nothing is still on its way.
    const newest = ack.highest - (this.timeouts > 0 ? 0 : REORDERING);
    const lost: Segment[] = [];
    let at = 0;
    for (const [index, length] of [
      ...ack.runs,
      ...(ack.runs.length < MOST_RUNS ? [Infinity] : []),
    ].entries()) {
      const end = Math.min(at + length, this.sent);
      for (; index % 2 === 0 && at < end && lost.length < MOST_RESENT; at++) {
        if (this.segments[at].number <= newest) lost.push(this.segments[at]);
        else if (length === Infinity && this.timeouts === 0 && this.resentAt < this.segments[at].writtenAt)
          break;
      }
      at = end;
    }
    this.resend(lost, now);
    this.sendNew(now);
  }

  /** When `wake` has something to do. `timeoutMs` is how long an acknowledgement may take. */
  wakeAt(timeoutMs: number): number {
    if (this.sent === 0) return Infinity;
    return Math.min(this.parityAt, this.timeoutAt(timeoutMs));
  }

  wake(timeoutMs: number, now: number): void {
    if (this.sent === 0) return;
    if (now >= this.parityAt) {
      const isLast = this.burst === 'ended';
      this.burst = isLast ? 'last' : 'ended';
      this.sendParity(isLast ? this.loss.lastParity : Math.ceil(this.owedParity), now);
    }
    if (now < this.timeoutAt(timeoutMs)) return;
    this.timeouts++;
    // The answer to the newest shows which of the others are missing.
    this.resend([...new Set([this.segments[0], this.segments[this.sent - 1]])], now);
  }

  private get parityAt(): number {
    if (this.burst === 'last' || (this.loss.isClean && this.owedParity <= 0)) return Infinity;
    return this.writtenAt + (this.burst === 'open' ? BURST_END_MS : LAST_PARITY_MS);
  }

  private timeoutAt(timeoutMs: number): number {
    return this.segments[0].sentAt + timeoutMs * 1.3 ** Math.max(this.timeouts - 1, 0);
  }

  /** Returns how many it has sent. */
  private sendNew(now: number): number {
    const fresh = this.segments.slice(this.sent, WINDOW);
    this.sent += fresh.length;
    this.transmit(fresh, now);
    return fresh.length;
  }

  /** On a path that loses much, a few go twice. */
  private resend(segments: Segment[], now: number): void {
    if (segments.length === 0) return;
    this.resentAt = now;
    this.transmit(
      this.loss.share > 0.03 && segments.length <= 4 ? [...segments, ...segments] : segments,
      now,
    );
  }

  private transmit(segments: Segment[], now: number): void {
    if (segments.length === 0) return;
    let number = this.send(segments.map(({ packet }) => packet));
    for (const segment of segments) [segment.number, segment.sentAt] = [number++, now];
  }

  private sendParity(count: number, now: number): void {
    if (count <= 0) return;
    // Rounding up at the end of a burst is no credit for the next.
    this.owedParity = Math.max(this.owedParity - count, 0);
    let from = Math.max(this.sent - WIDEST_PARITY, 0);
    while (from < this.sent && now - this.segments[from].writtenAt > PARITY_SPAN_MS) from++;
    const symbols = this.segments.slice(from, this.sent).map(({ packet }) => symbolOf(packet));
    if (symbols.length === 0) return;
    const next = (): Buffer =>
      encodeParity(makeParity(this.first + from, symbols, (this.row = (this.row + 1) % 128)));
    this.send(Array.from({ length: count }, next));
  }
}
