// A Wayland socket: whole messages and their fds, in and out, without ever blocking.
import { closeSync } from 'node:fs';
import { Meter, type Charge } from '../flow/meter.ts';
import { Queue } from '../flow/queue.ts';
import { joined } from '../link/bytes.ts';
import { errorCode, sys } from '../native/sys.ts';
import { READABLE, watch, WRITABLE, type Watcher } from '../native/watch.ts';
import { displayError } from '../wayland/errors.ts';
import { wholeMessageSize } from '../wayland/wire.ts';
import type { Message } from './message.ts';

/** libwayland has room for this many in one read, and drops the rest. */
const MOST_FDS_AT_ONCE = 28;
const BATCH_BYTES = 16 * 1024;
/** Reading goes on this far ahead of a busy relay, because libwayland gives up on a full socket. */
const READ_AHEAD_BYTES = 1024 * 1024;
const MOST_UNCLAIMED_FDS = 1024;
const LINGER_MS = 5000;

interface Batch {
  parts: Buffer[];
  size: number;
  fds: number[];
}

let scratch: Buffer | undefined;

export class WaylandSocket {
  /** Bytes that the peer has not taken yet. */
  unsentBytes = 0;
  unsentFds = 0;
  private input: Buffer = Buffer.alloc(0);
  private offset = 0;
  private readonly laterInput = new Queue<Buffer>();
  private laterBytes = 0;
  private readonly fds: number[] = [];
  private readonly output = new Queue<Batch>();
  private openBatch: Batch | undefined;
  private readonly meter: Meter;
  private readonly watcher: Watcher;
  private state: 'open' | 'lingering' | 'closed' = 'open';
  private readFailure: Error | undefined;
  private inputEnded = false;
  private blocked = false;
  private flushScheduled = false;
  private linger: NodeJS.Timeout | undefined;

  /** Takes over the fd. `onChange` is called when there is more to read or more room to write. */
  constructor(
    private readonly fd: number,
    onChange: () => void,
    charge?: Charge,
  ) {
    this.meter = new Meter(charge);
    this.watcher = watch(fd, READABLE, (events) => {
      if (this.blocked && events !== READABLE) this.flush();
      if (this.state !== 'open') return;
      if (events !== WRITABLE) this.read();
      onChange();
    });
  }

  /** The peer has hung up, so once `next` has nothing, it never will. */
  get ended(): boolean {
    return this.inputEnded;
  }

  /** It has read as far ahead as it may. */
  get isFull(): boolean {
    return (
      this.laterBytes > 0 && (this.laterBytes >= READ_AHEAD_BYTES || this.fds.length > MOST_UNCLAIMED_FDS)
    );
  }

  /** The next whole message, if there is one. */
  next(): Buffer | undefined {
    for (;;) {
      const size = wholeMessageSize(this.input, this.offset);
      if (size > 0) return this.input.subarray(this.offset, (this.offset += size));
      const more = this.laterInput.shift();
      if (!more) break;
      this.input =
        this.offset < this.input.length ? Buffer.concat([this.input.subarray(this.offset), more]) : more;
      this.offset = 0;
      this.laterBytes -= more.length;
      this.updateInterest();
    }
    if (this.readFailure) throw this.readFailure;
    if (this.fds.length > MOST_UNCLAIMED_FDS) {
      throw displayError('invalidMethod', `over the limit of ${MOST_UNCLAIMED_FDS} fds that no message uses`);
    }
    return undefined;
  }

  /** Takes in all that has come, as far as there is room. One read ends at the first message that has fds. */
  readAhead(): void {
    while (this.state === 'open' && !this.isFull && this.read());
  }

  takeFd(): number | undefined {
    return this.fds.shift();
  }

  /** Puts the fds that have come with a message into it. */
  supplyFds({ signature, args }: Message): void {
    if (signature.fdCount === 0) return;
    if (this.fds.length < signature.fdCount)
      throw displayError('invalidMethod', `${signature.fullName} came without its fd`);
    for (const [index, { type }] of signature.args.entries())
      if (type === 'h') args[index] = this.takeFd() as number;
  }

  /** Queues a message until `flush`, and takes over its fds. */
  write(message: Buffer, fds: readonly number[]): void {
    if (this.state !== 'open') return fds.forEach((fd) => closeSync(fd));
    let batch = this.openBatch;
    if (!batch || batch.size >= BATCH_BYTES || batch.fds.length + fds.length > MOST_FDS_AT_ONCE) {
      // A short message takes far more memory than its bytes.
      if (batch && batch.parts.length > 1) batch.parts = [joined([], batch.parts, batch.size)];
      this.output.push((batch = this.openBatch = { parts: [], size: 0, fds: [] }));
    }
    batch.parts.push(message);
    batch.size += message.length;
    if (fds.length > 0) batch.fds.push(...fds);
    this.unsentBytes += message.length;
    this.unsentFds += fds.length;
  }

  /** Flushes once the present work is done. */
  flushSoon(): void {
    if (this.flushScheduled) return;
    this.flushScheduled = true;
    process.nextTick(() => {
      this.flushScheduled = false;
      this.flush();
    });
  }

  flush(): void {
    if (this.state === 'closed') return;
    this.blocked = false;
    for (let batch = this.output.peek(); batch && !this.blocked; batch = this.output.peek()) {
      const bytes = batch.parts.length === 1 ? batch.parts[0] : joined([], batch.parts, batch.size);
      let count = bytes.length;
      try {
        count = sys().send(this.fd, bytes, batch.fds);
      } catch (error) {
        // A peer that has gone may have left messages, and reading finds the end after them.
        if (!['EPIPE', 'ECONNRESET'].includes(errorCode(error) ?? '')) this.failReading(error);
      }
      this.blocked = count < bytes.length;
      if (count >= 0) this.advance(batch, bytes, count);
    }
    if (this.state === 'lingering' && !this.blocked) this.closeNow();
    else this.updateInterest();
  }

  /** Gives the peer a little while to take what is queued. */
  close(): void {
    if (this.state !== 'open') return;
    this.state = 'lingering';
    for (const fd of this.fds.splice(0)) closeSync(fd);
    this.linger = setTimeout(() => this.closeNow(), LINGER_MS);
    this.flush();
  }

  private advance(batch: Batch, bytes: Buffer, count: number): void {
    this.unsentFds -= batch.fds.length;
    for (const fd of batch.fds.splice(0)) closeSync(fd);
    this.unsentBytes -= count;
    batch.size -= count;
    if (batch.size > 0) {
      batch.parts = [bytes.subarray(count)];
    } else if (this.output.shift() === this.openBatch) {
      this.openBatch = undefined;
    }
  }

  /** Returns whether anything has come. */
  private read(): boolean {
    if (this.inputEnded) return false;
    const before = this.laterBytes;
    scratch ??= Buffer.allocUnsafeSlow(64 * 1024);
    try {
      const count = sys().receive(this.fd, scratch, this.fds);
      this.inputEnded = count === 0;
      if (count > 0) {
        this.laterInput.push(joined([], [scratch.subarray(0, count)], count));
        this.laterBytes += count;
      }
    } catch (error) {
      if (errorCode(error) === 'ECONNRESET') this.inputEnded = true;
      else this.failReading(error);
    }
    this.updateInterest();
    return this.laterBytes > before;
  }

  private failReading(error: unknown): void {
    this.readFailure ??= displayError(
      'noMemory',
      `cannot use the Wayland socket: ${(error as Error).message}`,
    );
    this.inputEnded = true;
  }

  private updateInterest(): void {
    if (this.state === 'closed') return;
    try {
      this.meter.set(this.unsentBytes + this.laterBytes);
    } catch (error) {
      this.readFailure ??= error as Error;
      this.inputEnded = true;
    }
    const reading = this.state === 'open' && !this.inputEnded && !this.isFull;
    this.watcher.want((reading ? READABLE : 0) | (this.blocked ? WRITABLE : 0));
  }

  private closeNow(): void {
    this.state = 'closed';
    clearTimeout(this.linger);
    this.meter.close();
    this.watcher.want(0);
    closeSync(this.fd);
    for (let batch; (batch = this.output.shift());) for (const fd of batch.fds) closeSync(fd);
  }
}
