// Fetches the bytes of the other half's files in pieces, and ahead of a reader that keeps reading. Reading ahead goes
// on from one file to the next, so many small ones do not cost a round trip each.
import { nowMs } from '../../flow/clock.ts';
import { line, list } from '../checks.ts';
import type { Wire } from '../wire.ts';
import type { Node } from './entries.ts';
import { MOST_READ_PARTS } from './shelf.ts';

export const PIECE = 128 * 1024;
/** What a piece counts for beside its bytes. */
const PIECE_COST = 256;
const MOST_KEPT = 32 * 1024 * 1024;
/** How far ahead to read. The most is below a channel's credit. */
const WINDOW = { least: 2 * PIECE, most: 4 * 1024 * 1024 };
/** The window grows until answers take this much longer than the quickest. Other reads wait that long too. */
const QUEUE_MS = 200;
/** A program that only looks at a file's start earns no reading ahead. */
const GLANCE = PIECE / 2;

interface Piece {
  readonly key: string;
  readonly node: Node;
  readonly offset: number;
  readonly length: number;
  readonly bytes: Promise<Buffer>;
  readonly settle: (outcome: Buffer | Error) => void;
  unread: number;
}

/** An offer, and how far it has been read. */
export interface Reading {
  readonly id: number;
  readonly nodes: readonly Node[];
  /** The next piece to read ahead. */
  next: [index: number, offset: number];
  /** How far ahead that is, and how far it may be. */
  lead: number;
  earned: number;
}

export const startReading = (id: number, nodes: readonly Node[]): Reading => ({
  id,
  nodes,
  next: [0, 0],
  lead: 0,
  earned: 0,
});

export class Fetcher {
  /** The oldest first. */
  private readonly pieces = new Map<string, Piece>();
  /** Files that have been read to their end, and that the reader is unlikely to want again. */
  private readonly finished = new WeakSet<Node>();
  private keptBytes = 0;
  private window = WINDOW.least;
  private quickestMs = Infinity;

  constructor(private readonly wire: Wire) {
    void wire.ended.then(() => this.pieces.clear());
  }

  /** Resolves with all of those bytes that the file has, or rejects. */
  read(reading: Reading, node: Node, from: number, length: number): Promise<Buffer[]> {
    const end = Math.min(from + length, node.size);
    const parts: Promise<Buffer>[] = [];
    for (let at = from; at < end;) {
      const offset = at - (at % PIECE);
      let piece = this.pieces.get(keyOf(reading, node, offset));
      if (!piece) {
        const isNext = offset === 0 || (reading.next[0] === node.index && reading.next[1] === offset);
        if (!isNext) reading.earned = 0;
        this.send(reading, [(piece = this.add(reading, node, offset))]);
        [reading.next, reading.lead] = [[node.index, offset + PIECE], piece.length + PIECE_COST];
      }
      const [start, stop] = [at - offset, Math.min(end - offset, PIECE)];
      parts.push(piece.bytes.then((bytes) => bytes.subarray(start, stop)));
      piece.unread -= stop - start;
      if (piece.unread <= 0) this.drop(piece);
      const isLast = offset + stop === node.size;
      if (isLast) this.finished.add(node);
      reading.lead = Math.max(reading.lead - (stop - start) - (stop === piece.length ? PIECE_COST : 0), 0);
      if (isLast || at >= GLANCE) reading.earned += stop - start + (isLast ? GLANCE / 2 : 0);
      at = offset + stop;
    }
    this.readAhead(reading);
    return Promise.all(parts);
  }

  private readAhead(reading: Reading): void {
    const wanted = Math.min(2 * (reading.earned - GLANCE), this.window);
    // Small files go many to a call.
    if (wanted - reading.lead < Math.min(PIECE, wanted / 4)) return;
    let [batch, bytes] = [[] as Piece[], 0];
    while (reading.lead < wanted && reading.next[0] < reading.nodes.length) {
      const [index, offset] = reading.next;
      const node = reading.nodes[index];
      const isDone = offset >= node.size || (offset === 0 && this.finished.has(node));
      reading.next = isDone ? [index + 1, 0] : [index, offset + PIECE];
      if (isDone || this.pieces.has(keyOf(reading, node, offset))) continue;
      const piece = this.add(reading, node, offset);
      reading.lead += piece.length + PIECE_COST;
      bytes += piece.length;
      if (batch.push(piece) < MOST_READ_PARTS && bytes < PIECE) continue;
      this.send(reading, batch);
      [batch, bytes] = [[], 0];
    }
    this.send(reading, batch);
  }

  private add(reading: Reading, node: Node, offset: number): Piece {
    let settle: Piece['settle'] = () => {};
    const bytes = new Promise<Buffer>((resolve, reject) => {
      settle = (outcome) => (outcome instanceof Error ? reject(outcome) : resolve(outcome));
    });
    const length = Math.min(PIECE, node.size - offset);
    const piece = { key: keyOf(reading, node, offset), node, offset, length, bytes, settle, unread: length };
    // A later read asks again.
    bytes.catch(() => this.drop(piece));
    this.pieces.set(piece.key, piece);
    this.keptBytes += length + 4 * PIECE_COST;
    for (const oldest of this.pieces.values()) {
      if (this.keptBytes <= MOST_KEPT) break;
      this.drop(oldest);
    }
    return piece;
  }

  private drop(piece: Piece): void {
    if (this.pieces.get(piece.key) !== piece) return;
    this.pieces.delete(piece.key);
    this.keptBytes -= piece.length + 4 * PIECE_COST;
  }

  private send({ id }: Reading, batch: readonly Piece[]): void {
    if (batch.length === 0) return;
    const began = nowMs();
    const parts = batch.map(({ node, offset, length }) => [node.index, offset, length]);
    this.wire
      .call('read', { offer: id, parts })
      .then(({ fields, bytes }) => {
        this.adapt(nowMs() - began, bytes.length + batch.length * PIECE_COST);
        const failures = list(fields.failures, 'an answer', batch.length);
        const expected = batch.reduce((sum, { length }, index) => sum + (failures[index] ? 0 : length), 0);
        if (bytes.length !== expected) throw new Error('the other half has sent the wrong number of bytes');
        let at = 0;
        batch.forEach(({ length, settle }, index) => {
          if (failures[index]) return settle(new Error(line(failures[index], 'a reason', 100)));
          // A piece must not keep the whole answer in memory.
          settle(batch.length > 1 ? Buffer.from(bytes.subarray(at, (at += length))) : bytes);
        });
      })
      .catch((error: Error) => batch.forEach(({ settle }) => settle(error)));
  }

  private adapt(tookMs: number, bytes: number): void {
    this.quickestMs = Math.min(this.quickestMs, tookMs);
    const change = tookMs < 1.5 * this.quickestMs + QUEUE_MS ? bytes : -bytes / 2;
    this.window = Math.min(Math.max(this.window + change, WINDOW.least), WINDOW.most);
  }
}

const keyOf = ({ id }: Reading, { index }: Node, offset: number): string => `${id} ${index} ${offset}`;
