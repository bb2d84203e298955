// One read of the clipboard, begun before the app has asked. A source may give its data only once, so
// what has been read is kept for the app's request, however slow or long it turns out to be.
import { Socket } from 'node:net';

/** As much as a pipe takes at once. Longer text crosses only when the app asks for it. */
export const LONGEST_TEXT = 64 * 1024;
const MOST_KEPT_BYTES = 8 * 1024 * 1024;
/** A source with more than that to write is kept waiting this long for the app's request. */
const UNCLAIMED_MS = 5000;

/** The read end of a pipe, which it takes over. An error counts as the end. */
export const sourceOn = (fd: number): Socket =>
  new Socket({ fd, writable: false }).unref().on('error', () => undefined);

export class Reading {
  /** Resolves with the text if it is short, and with nothing as soon as it is known not to be. */
  readonly shortText: Promise<Buffer | undefined>;
  /** Nothing, once the start of the data is no longer kept. */
  private chunks: Buffer[] | undefined = [];
  private size = 0;
  private standIns = 0;
  private released = false;
  private readonly sinks = new Set<Socket>();
  private unclaimed: NodeJS.Timeout | undefined;

  constructor(
    readonly type: string,
    private readonly source: Socket,
  ) {
    this.shortText = new Promise((resolve) => {
      source.on('data', (chunk: Buffer) => {
        this.take(chunk);
        if (this.size > LONGEST_TEXT) resolve(undefined);
      });
      source.on('close', () => {
        for (const sink of this.sinks) sink.end();
        if (this.size === 0) this.chunks = undefined;
        resolve(this.chunks && this.size <= LONGEST_TEXT ? Buffer.concat(this.chunks) : undefined);
      });
    });
  }

  /** Whether `copyTo` can still give all of the data. */
  get isWhole(): boolean {
    return this.chunks !== undefined;
  }

  /** Writes what has come and what is still to come, and ends the sink. */
  copyTo(sink: Socket): void {
    for (const chunk of this.chunks ?? []) sink.write(chunk);
    if (!this.chunks || this.source.closed) return void sink.end();
    this.sinks.add(sink);
    sink.on('drain', () => this.flow());
    sink.on('close', () => {
      this.sinks.delete(sink);
      this.flow();
    });
    this.flow();
  }

  /** Copies another source to the sink, or this one's data if the other has none. */
  standInFor(other: Socket, sink: Socket): void {
    this.standIns++;
    other.pipe(sink, { end: false });
    other.on('close', () => {
      if (other.bytesRead === 0 && !sink.destroyed) this.copyTo(sink);
      else sink.end();
      this.standIns--;
      if (this.released) this.release();
    });
    sink.on('close', () => other.destroy());
  }

  /** No more requests will come. Those that are under way go on. */
  release(): void {
    this.released = true;
    if (this.standIns === 0) this.drop();
  }

  private drop(): void {
    this.chunks = undefined;
    this.flow();
  }

  private take(chunk: Buffer): void {
    this.size += chunk.length;
    this.chunks?.push(chunk);
    for (const sink of this.sinks) sink.write(chunk);
    this.flow();
  }

  /** Beyond what is kept, the source goes no faster than the sinks. */
  private flow(): void {
    clearTimeout(this.unclaimed);
    if (this.size > MOST_KEPT_BYTES && this.sinks.size > 0) this.chunks = undefined;
    if (!this.chunks) {
      if (this.sinks.size === 0) this.source.destroy();
      else if ([...this.sinks].some((sink) => sink.writableNeedDrain)) this.source.pause();
      else this.source.resume();
    } else if (this.size > MOST_KEPT_BYTES) {
      this.source.pause();
      this.unclaimed = setTimeout(() => this.drop(), UNCLAIMED_MS).unref();
    }
  }
}
