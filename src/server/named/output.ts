// The output of a session's commands. It is always read at once, so that no app waits for a reader, and the
// latest part is kept.
import { closeSync } from 'node:fs';
import { sys } from '../../native/sys.ts';
import { READABLE, watch } from '../../native/watch.ts';

const KEPT_BYTES = 256 * 1024;
const MOST_PIECES = 4096;
const SMALL_PIECE = 4096;
/** A pipe holds no more than this many reads, so whatever comes after them was written later. */
const READS_TO_DRAIN = 16;

/** How far a reader may be behind before it misses some. */
export const MOST_QUEUED = 4 * 1024 * 1024;

export interface Reader {
  /** Returns false if it has gone, or is too far behind. */
  print(fd: number, bytes: Buffer): boolean;
}

export class Output {
  /** Whoever is attached. */
  private reader: Reader | undefined;
  private readonly pieces: { fd: number; bytes: Buffer; printed: boolean }[] = [];
  private size = 0;
  private readonly drains = new Set<() => void>();
  private readonly scratch = Buffer.allocUnsafeSlow(64 * 1024);

  get latest(): Buffer {
    return Buffer.concat(this.pieces.map(({ bytes }) => bytes));
  }

  /** A new reader first gets what nobody has seen. */
  setReader(reader: Reader | undefined): void {
    this.reader = reader;
    for (const piece of this.pieces) piece.printed ||= reader?.print(piece.fd, piece.bytes) ?? false;
  }

  /** `preferred` gets the bytes for as long as it takes them. */
  add(fd: number, bytes: Buffer, preferred?: Reader): void {
    const { pieces } = this;
    const printed = [preferred, this.reader].some((reader) => reader?.print(fd, bytes));
    const last = pieces.at(-1);
    if (last?.fd === fd && last.printed === printed && last.bytes.length < SMALL_PIECE)
      last.bytes = Buffer.concat([last.bytes, bytes]);
    else pieces.push({ fd, bytes: Buffer.from(bytes), printed });
    this.size += bytes.length;
    while (this.size - pieces[0].bytes.length >= KEPT_BYTES || pieces.length > MOST_PIECES)
      this.size -= pieces.shift()?.bytes.length ?? 0;
  }

  /** Returns the end that a command gets as its `fd`. It is the caller's to close. */
  pipe(fd: number, preferred: Reader): number {
    const [ours, theirs] = sys().pipe();
    sys().setNonBlocking(ours);
    const read = (): boolean => {
      const count = sys().read(ours, this.scratch);
      if (count > 0) this.add(fd, this.scratch.subarray(0, count), preferred);
      if (count !== 0) return count > 0;
      this.drains.delete(drain);
      watcher.want(0);
      closeSync(ours);
      return false;
    };
    const drain = (): void => {
      for (let reads = 0; reads < READS_TO_DRAIN && read();) reads++;
    };
    const watcher = watch(ours, READABLE, read);
    this.drains.add(drain);
    return theirs;
  }

  /** Takes in all that has been written so far. */
  drain(): void {
    for (const drain of this.drains) drain();
  }
}
