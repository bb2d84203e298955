// One ordered stream of bytes in each direction, with its own flow control, inside a link.
import { discard } from '../native/sys.ts';
import { ByteQueue } from './byte-queue.ts';
import { LinkFormatError } from './bytes.ts';
import type { NumberedFrame } from './frames.ts';

/** How many bytes a sender may be ahead of its receiver's credit. */
export const CHANNEL_WINDOW = 5 * 1024 * 1024;
const CREDIT_STEP = 256 * 1024;

export interface ChannelListener {
  /** The bytes are good only until this returns. Report them to `consumed` once they are dealt with. */
  data(bytes: Buffer): void;
  /** The other side has closed the channel, or the link has ended. Nothing more can be written. */
  end(): void;
  /** Some of what was written has been sent, acknowledged or credited. */
  progress?(): void;
}

/** What a channel needs of its link. */
export interface ChannelOwner {
  send(frame: NumberedFrame): void;
  wake(channel: Channel): void;
  countQueued(change: number): void;
  forget(channel: Channel): void;
  backlogMs(channel: Channel): number;
}

export class Channel {
  listener: ChannelListener | undefined;
  /** Bytes written and not yet sent. */
  queued = 0;
  /** Its small writes never wait for their turn, however many there are. */
  urgent = false;
  /** It gets few turns while other channels want them. */
  patient = false;
  private queue = new ByteQueue();
  private sentOfFirst = 0;
  private credit = CHANNEL_WINDOW;
  private unconsumed = 0;
  private owed = 0;
  private state: 'open' | 'closing' | 'closed' = 'open';

  constructor(
    readonly id: number,
    private readonly owner: ChannelOwner,
  ) {}

  get isOpen(): boolean {
    return this.state === 'open';
  }

  /** How much more can be written without waiting for the receiver. */
  get room(): number {
    return this.credit - this.queued;
  }

  /** How much could be sent now. */
  get sendable(): number {
    return Math.min(this.queued, this.credit);
  }

  /** How long a byte written now would wait behind this channel's earlier ones. */
  get backlogMs(): number {
    return this.owner.backlogMs(this);
  }

  /** The buffer becomes the channel's, which frees it once it is sent. */
  write(bytes: Buffer): void {
    if (this.state !== 'open' || bytes.length === 0) return;
    this.queue.push(bytes);
    this.queued += bytes.length;
    this.owner.countQueued(bytes.length);
    this.owner.wake(this);
  }

  consumed(count: number): void {
    this.owed += count;
    if (this.owed < CREDIT_STEP || this.state === 'closed') return;
    this.owner.send({ type: 'credit', channel: this.id, bytes: this.owed });
    this.unconsumed -= this.owed;
    this.owed = 0;
  }

  /** Sends what is queued and then closes. The listener hears nothing more. */
  close(): void {
    this.listener = undefined;
    if (this.state !== 'open') return;
    this.state = 'closing';
    // The other side may be waiting for credit before it reads on.
    this.consumed(this.unconsumed - this.owed);
    this.closeIfSent();
  }

  /** For the link: sends one frame of at most `most` bytes. */
  sendChunk(most: number): void {
    const size = Math.min(most, this.sendable);
    const parts: Buffer[] = [];
    const finished: Buffer[] = [];
    for (let left = size; left > 0;) {
      const whole = this.queue.peek() as Buffer;
      const end = Math.min(whole.length, this.sentOfFirst + left);
      parts.push(end - this.sentOfFirst === whole.length ? whole : whole.subarray(this.sentOfFirst, end));
      left -= end - this.sentOfFirst;
      this.sentOfFirst = end % whole.length;
      if (end === whole.length) finished.push(this.queue.shift() as Buffer);
    }
    this.queued -= size;
    this.owner.countQueued(-size);
    this.credit -= size;
    this.owner.send({ type: 'data', channel: this.id, parts });
    finished.forEach(discard);
    this.closeIfSent();
  }

  /** For the link. */
  receive(bytes: Buffer): void {
    this.unconsumed += bytes.length;
    if (this.unconsumed > CHANNEL_WINDOW)
      throw new LinkFormatError(`more than it had credit for on channel ${this.id}`);
    if (this.listener) this.listener.data(bytes);
    else this.consumed(bytes.length);
  }

  /** For the link. */
  addCredit(bytes: number): void {
    this.credit += bytes;
    if (this.credit > CHANNEL_WINDOW)
      throw new LinkFormatError(`credit for bytes never sent on channel ${this.id}`);
    this.owner.wake(this);
    this.listener?.progress?.();
  }

  /** For the link: the other side has closed, or is gone. */
  end(): void {
    this.state = 'closed';
    this.queue = new ByteQueue();
    this.owner.countQueued(-this.queued);
    this.queued = 0;
    this.owner.forget(this);
    this.listener?.end();
  }

  private closeIfSent(): void {
    if (this.state !== 'closing' || this.queued > 0) return;
    this.state = 'closed';
    this.owner.send({ type: 'close', channel: this.id });
    this.owner.forget(this);
  }
}
