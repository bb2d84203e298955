// Counts the times that the stream has stood still on its way, as it does behind a lost packet.
import { nowMs } from '../flow/clock.ts';
import type { Flight } from './deliveries.ts';
import { PROMPT_ACK_BYTES, type Gauge } from './gauge.ts';

export const STALL_SPAN_MS = 10_000;
/** On a shorter path, a stall is more likely a busy processor. */
const DISTANT_MS = 10;
const PACKET_BYTES = 1400;

export class Stalls {
  onStall: (() => void) | undefined;
  private times: number[] = [];
  private lastDelay = Infinity;
  /** What has been acknowledged, fading over the span. */
  private bytes = { count: 0, at: 0 };

  /** Within the span. */
  get count(): number {
    this.times = this.times.filter((at) => nowMs() - at < STALL_SPAN_MS);
    return this.times.length;
  }

  /** At least this share of the packets was lost, if each stall was a loss. */
  lossShare(roundTripMs: number): number {
    const { count } = this;
    return roundTripMs < DISTANT_MS ? 0 : count / Math.max(this.bytes.count / PACKET_BYTES, 20 * count, 1);
  }

  /** These frames have all arrived by `arrivedAt`, on the other host's clock. A queue would grow more slowly than a stall. */
  take(arrived: readonly Flight[], arrivedAt: number, { bytesPerMs, roundTripMs }: Gauge, now: number): void {
    const bytes = arrived.reduce((sum, { size }) => sum + size, 0);
    // A small frame is acknowledged late, along with others.
    const first = arrived.find(({ size }) => size >= PROMPT_ACK_BYTES) ?? arrived[arrived.length - 1];
    if (arrivedAt - first.sentAt - first.size / bytesPerMs - this.lastDelay > roundTripMs / 2 + 20) {
      this.times = [...this.times.slice(-999), now];
      this.onStall?.();
    }
    this.lastDelay = arrivedAt - arrived[arrived.length - 1].sentAt;
    this.bytes = {
      count: this.bytes.count * Math.exp((this.bytes.at - now) / STALL_SPAN_MS) + bytes,
      at: now,
    };
  }
}
