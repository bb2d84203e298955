// One transport of a link, and the frames that are read from it. Those that have come by another way are marked.
import { discard } from '../native/sys.ts';
import { LinkFormatError, Splitter } from './bytes.ts';
import { decodeFrame, LONGEST_FRAME, type Frame } from './frames.ts';
import type { Transport } from './transport.ts';

export interface WayOwner {
  /** How many numbered frames have come, by any way. */
  received(): number;
  heard(bytes: number): void;
  /** `isRepeat` says that this numbered frame has come before. */
  take(frame: Exclude<Frame, { type: 'from' }>, size: number, isRepeat: boolean): void;
  refuse(error: Error): void;
  drain(): void;
}

const UNNUMBERED: readonly Frame['type'][] = ['ack', 'ping', 'goodbye', 'from'];

export class Way {
  /** It has been given the numbered frames before this one, unless it is the way in use. */
  sentUpTo = 0;
  /** The heartbeats since anything came by it. */
  silentBeats = 0;
  /** The cost of what its transport has been given since that was last not congested. */
  heldBytes = 0;
  private isOpen = true;

  /** Reading starts once the caller has had its turn. */
  constructor(
    readonly transport: Transport,
    owner: WayOwner,
    onEnd: (error?: Error) => void,
    alreadyRead: Buffer = Buffer.alloc(0),
  ) {
    let next = owner.received();
    const splitter = new Splitter('frame', LONGEST_FRAME, (body, borrowed) => {
      const frame = decodeFrame(body);
      if (frame.type === 'from' && (next = frame.count) > owner.received())
        throw new LinkFormatError(`frames from number ${next} on, after a gap`);
      const isRepeat = !UNNUMBERED.includes(frame.type) && next++ < owner.received();
      if (this.isOpen && frame.type !== 'from') owner.take(frame, body.length, isRepeat);
      if (!borrowed) discard(body);
    });
    let early = alreadyRead.length > 0 ? Buffer.from(alreadyRead) : undefined;
    let readable = true;
    const data = (bytes: Buffer): void => {
      if (early) bytes = Buffer.concat([early, bytes]);
      early = undefined;
      this.silentBeats = 0;
      owner.heard(bytes.length);
      try {
        if (readable) splitter.push(bytes);
      } catch (error) {
        readable = false;
        owner.refuse(error as Error);
      }
    };
    if (early) setImmediate(() => data(Buffer.alloc(0)));
    transport.listen({
      data,
      drain: () => owner.drain(),
      end: (error) => {
        if (early) data(Buffer.alloc(0));
        if (this.isOpen) onEnd(error);
      },
    });
  }

  close(): void {
    this.isOpen = false;
    this.transport.close();
  }
}
