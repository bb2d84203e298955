// A channel as a sequence of records: byte strings of any length, taken when the reader is ready.
// What has arrived is cut up only then, so that the channel's window bounds what waits here.
import { Meter, type Charge } from '../flow/meter.ts';
import { Queue } from '../flow/queue.ts';
import { discard } from '../native/sys.ts';
import { ByteQueue } from './byte-queue.ts';
import { joined, putNumber, Splitter, totalLength } from './bytes.ts';
import type { Channel } from './channel.ts';

/** Copying this much is quicker than queueing its parts one by one. */
const SHORT_RECORD = 2048;
/** A record that waits is an object on the heap, which is far smaller than the machine's memory. */
const RECORD_BYTES = 512;

export class RecordStream {
  private readonly arrived = new Queue<Buffer>();
  private readonly uncut = new ByteQueue();
  private readonly splitter: Splitter;
  private readable = true;
  private readonly meter: Meter;
  /** Of the records that have arrived, the one that is on its way, and the one that was taken last. */
  private arrivedBytes = 0;
  private gatheringBytes = 0;
  private takenBytes = 0;

  /**
   * `onChange` is called when a record arrives, sending makes progress or the channel ends.
   * What has been received is put to `charge` until `release`, and its refusal goes to `onError`.
   */
  constructor(
    readonly channel: Channel,
    longest: number,
    onChange: () => void,
    private readonly onError: (error: Error) => void,
    charge?: Charge,
  ) {
    const keep = (bytes: Buffer, borrowed: boolean): void => {
      this.gatheringBytes = 0;
      this.arrivedBytes += bytes.length;
      this.arrived.push(borrowed ? joined([], [bytes]) : bytes);
    };
    this.meter = new Meter(charge);
    this.splitter = new Splitter('record', longest, keep, (length) => {
      this.gatheringBytes = length;
      this.meter.set(this.heldBytes);
    });
    channel.listener = {
      data: (bytes) => {
        if (bytes.length === 0) return;
        if (this.arrived.length > 0 || this.uncut.bytes > 0) this.uncut.push(Buffer.from(bytes));
        else this.cut(bytes);
        this.account();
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
    this.takenBytes = record?.length ?? 0;
    this.arrivedBytes -= this.takenBytes;
    for (let bytes; this.arrived.length === 0 && (bytes = this.uncut.shift()); discard(bytes))
      this.cut(bytes);
    this.account();
    return record;
  }

  /** The reader has finished, and has dropped its last record. */
  release(): void {
    this.meter.close();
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

  private get heldBytes(): number {
    const records = this.arrivedBytes + this.gatheringBytes + this.takenBytes;
    return this.uncut.bytes + records + RECORD_BYTES * this.arrived.length;
  }

  private account(): void {
    try {
      if (this.readable) this.meter.set(this.heldBytes);
    } catch (error) {
      this.refuse(error);
    }
  }

  private refuse(error: unknown): void {
    this.readable = false;
    this.onError(error as Error);
  }

  /** A record can be larger than the window, so the one that is waited for gets credit as it comes. */
  private cut(bytes: Buffer): void {
    this.channel.consumed(bytes.length);
    try {
      if (this.readable) this.splitter.push(bytes);
    } catch (error) {
      this.refuse(error);
    }
  }
}
