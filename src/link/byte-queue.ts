import { Queue } from '../flow/queue.ts';

const MOST_LOOSE = 16;
const SHORT = 4096;
const BLOCK = 16 * 1024;

/**
 * Pieces of a stream of bytes, in order. A buffer takes a hundred bytes of its own and can pin a
 * whole slab, so short pieces are merged once there is a backlog. The memory then follows the bytes.
 */
export class ByteQueue {
  bytes = 0;
  private readonly pieces = new Queue<Buffer>();
  private block: Buffer | undefined;
  private filled = 0;

  /** Takes over the piece, which must not be empty. */
  push(piece: Buffer): void {
    this.bytes += piece.length;
    if (piece.length >= SHORT || (this.filled === 0 && this.pieces.length < MOST_LOOSE)) {
      this.seal();
      return this.pieces.push(piece);
    }
    if (this.filled + piece.length > BLOCK) this.seal();
    (this.block ??= Buffer.allocUnsafeSlow(BLOCK)).set(piece, this.filled);
    this.filled += piece.length;
  }

  peek(): Buffer | undefined {
    if (this.pieces.length === 0) this.seal();
    return this.pieces.peek();
  }

  shift(): Buffer | undefined {
    this.bytes -= this.peek()?.length ?? 0;
    return this.pieces.shift();
  }

  private seal(): void {
    if (this.filled === 0) return;
    const piece = Buffer.allocUnsafeSlow(this.filled);
    this.block?.copy(piece, 0, 0, this.filled);
    this.pieces.push(piece);
    this.filled = 0;
  }
}
