// A channel as a sequence of records: byte strings of any length, taken when the reader is ready.
// What has arrived is cut up only then, so that the channel's window bounds what waits here.
import { Queue } from '../flow/queue.ts';
import { discard } from '../native/sys.ts';
import { joined, putNumber, Splitter, totalLength } from './bytes.ts';
import type { Channel } from './channel.ts';

/** Copying this much is quicker than queueing its parts one by one. */
const SHORT_RECORD = 2048;

export class RecordStream {
  private readonly arrived = new Queue<Buffer>();
  private readonly uncut = new Queue<Buffer>();
  private readonly splitter: Splitter;
  private readable = true;

  /**
   * `onChange` is called when a record arrives, sending makes progress or the channel ends.
   * `onGather` is told the length of a record that is still on its way, and may throw.
   */
  constructor(
    readonly channel: Channel,
    longest: number,
    onChange: () => void,
    private readonly onError: (error: Error) => void,
    onGather?: (length: number) => void,
  ) {
    const keep = (bytes: Buffer, borrowed: boolean): void =>
      this.arrived.push(borrowed ? joined([], [bytes]) : bytes);
    this.splitter = new Splitter('record', longest, keep, onGather);
    channel.listener = {
      data: (bytes) => {
        if (this.arrived.length > 0 || this.uncut.length > 0) this.uncut.push(Buffer.from(bytes));
        else this.cut(bytes);
        if (this.arrived.length > 0) onChange();
      },
      end: onChange,
      progress: onChange,
    };
  }

  /** The channel is closed and every record has been taken. */
  get finished(): boolean {
    return !this.channel.isOpen && this.arrived.length === 0;
  }

  /** A record is on its way, and whatever was written after it waits behind it. */
  get arriving(): boolean {
    return this.splitter.gathering;
  }

  /** The record becomes the caller's. */
  take(): Buffer | undefined {
    const record = this.arrived.shift();
    for (let bytes; this.arrived.length === 0 && (bytes = this.uncut.shift()); discard(bytes))
      this.cut(bytes);
    return record;
  }

  /** Sends one record, and takes over its parts. */
  write(parts: readonly Buffer[]): void {
    const head: number[] = [];
    const length = totalLength(parts);
    putNumber(head, length);
    const isShort = length <= SHORT_RECORD;
    this.channel.write(joined(head, isShort ? parts : []));
    if (!isShort) for (const part of parts) this.channel.write(part);
  }

  /** A record can be larger than the window, so the one that is waited for gets credit as it comes. */
  private cut(bytes: Buffer): void {
    this.channel.consumed(bytes.length);
    try {
      if (this.readable) this.splitter.push(bytes);
    } catch (error) {
      this.readable = false;
      this.onError(error as Error);
    }
  }
}
