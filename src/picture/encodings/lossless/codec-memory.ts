// What a connection's encoder or decoder holds, as its session is charged for it.
import { pixels, type Shared } from '../../../native/pixels.ts';
import type { Reserve } from './stream.ts';

const HISTORY_BYTES = 8 * 1024 * 1024;
const ACCOUNTING_STEP = 1024 * 1024;

/** The tile cache and the compressor's history grow with use, up to 40 MB. */
export class CodecMemory {
  private readonly reserved: (() => void)[] = [];
  private historyBytes = 0;

  constructor(
    private readonly shared: Shared,
    private readonly reserve: Reserve,
  ) {}

  /** Call this before so many bytes pass through the history, and after the cache has been used. */
  grow(bytes: number): void {
    this.historyBytes = Math.min(this.historyBytes + bytes, HISTORY_BYTES);
    const wanted = this.historyBytes + pixels().cacheBytes(this.shared);
    while (this.reserved.length * ACCOUNTING_STEP < wanted) this.reserved.push(this.reserve(ACCOUNTING_STEP));
  }

  close(): void {
    for (const giveBack of this.reserved) giveBack();
  }
}
