// Puts the segments of the stream in order, restores lost ones from parity, and says what has come.
import { LinkFormatError } from '../bytes.ts';
import { LARGE_PACKET, MOST_RUNS, segmentOf, WIDEST_PARITY, type Ack, type Parity } from './packets.ts';
import { Solver } from './parity.ts';

/** So many segments may be on their way, which bounds the memory that they take here. */
export const WINDOW = 16_384;
/** Parity that was sent a while ago may refer to so many that have been passed on. */
const KEPT = 4 * WIDEST_PARITY;
/** A longer gap is an outage, and says nothing of the path's losses. */
const LONGEST_LOSS = 32;

export class Receiver {
  /** The first segment that is missing, and one past the last that is not. */
  private next = 0;
  private end = 0;
  private readonly symbols = new Map<number, Buffer>();
  private readonly solver = new Solver();
  private ready: Buffer[] = [];
  private readonly seen = { highest: 0, highestLarge: 0, lost: 0, losses: 0 };
  private highestAt = 0;

  /** A segment is missing, which the sender should hear of at once. */
  get hasGap(): boolean {
    return this.end > this.next;
  }

  /** For every datagram. */
  count(number: number, size: number, now: number): void {
    const { seen } = this;
    const gap = number - seen.highest - 1;
    if (size >= LARGE_PACKET) seen.highestLarge = Math.max(seen.highestLarge, number);
    if (gap < 0) return void (seen.lost = Math.max(seen.lost - 1, 0));
    if (gap > 0 && gap <= LONGEST_LOSS && seen.highest > 0)
      [seen.lost, seen.losses] = [seen.lost + gap, seen.losses + 1];
    [seen.highest, this.highestAt] = [number, now];
  }

  /** It keeps the `symbol`. */
  takeData(sequence: number, symbol: Buffer): void {
    if (!this.store(sequence, symbol)) return;
    for (const restored of this.solver.takeSymbol(sequence, symbol)) this.store(...restored);
  }

  takeParity(parity: Parity): void {
    const { first, count } = parity;
    if (first + count <= this.next || first < this.next - KEPT || first + count > this.next + WINDOW) return;
    for (const restored of this.solver.takeParity(parity, (sequence) => this.symbols.get(sequence)))
      this.store(...restored);
  }

  /** What has come in order since the last call. */
  takeReady(): Buffer[] {
    const { ready } = this;
    this.ready = [];
    return ready;
  }

  ack(now: number): Ack {
    const runs: number[] = [];
    for (let at = this.next; at < this.end && runs.length < MOST_RUNS;) {
      const [from, isPresent] = [at, runs.length % 2 === 1];
      while (at < this.end && this.symbols.has(at) === isPresent) at++;
      runs.push(at - from);
    }
    return {
      type: 'ack',
      ...this.seen,
      heldMicros: Math.round(1000 * (now - this.highestAt)),
      next: this.next,
      runs,
    };
  }

  private store(sequence: number, symbol: Buffer): boolean {
    const { symbols } = this;
    if (sequence < this.next || sequence >= this.next + WINDOW || symbols.has(sequence)) return false;
    symbols.set(sequence, symbol);
    this.end = Math.max(this.end, sequence + 1);
    for (let first; (first = symbols.get(this.next)); this.next++) {
      const segment = segmentOf(first);
      if (!segment) throw new LinkFormatError('parity that does not add up');
      this.ready.push(segment);
      symbols.delete(this.next - KEPT);
    }
    return true;
  }
}
