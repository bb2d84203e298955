// A channel as a sequence of records: byte strings of any length, taken when the reader is ready.
import { numbers, Splitter, totalLength } from './bytes.ts';
import type { Channel } from './channel.ts';
import { Queue } from './queue.ts';

export class RecordStream {
  private readonly arrived = new Queue<Buffer>();
  private owed = 0;

  /** `onChange` is called when a record arrives, sending makes progress or the channel ends. */
  constructor(
    readonly channel: Channel,
    longest: number,
    onChange: () => void,
    onError: (error: Error) => void,
  ) {
    const splitter = new Splitter('record', longest, (bytes, borrowed) => {
      this.arrived.push(borrowed ? Buffer.from(bytes) : bytes);
    });
    let readable = true;
    channel.listener = {
      data: (bytes) => {
        // A record can be larger than the window, so the one that is waited for gets credit as it comes.
        if (this.arrived.length === 0) channel.consumed(bytes.length);
        else this.owed += bytes.length;
        try {
          if (readable) splitter.push(bytes);
        } catch (error) {
          readable = false;
          return onError(error as Error);
        }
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

  /** The record becomes the caller's. */
  take(): Buffer | undefined {
    const record = this.arrived.shift();
    if (!record) return undefined;
    const paid = this.arrived.length === 0 ? this.owed : Math.min(this.owed, record.length);
    this.owed -= paid;
    this.channel.consumed(paid);
    return record;
  }

  /** Sends one record, and takes over its parts. */
  write(parts: readonly Buffer[]): void {
    this.channel.write(numbers(totalLength(parts)));
    for (const part of parts) this.channel.write(part);
  }
}
