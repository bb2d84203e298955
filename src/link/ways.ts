// The transports of a link: its stream, and perhaps datagrams beside that. Frames are read from both, and are sent
// by datagrams whenever those are usable. Neither half waits for the other when it changes over: it says with which
// frame it goes on, and the other skips those that it has had.
import type { SideTransport, Transport } from './transport.ts';
import { Way, type WayOwner } from './way.ts';

/** The capability for datagrams, and for the frame `from`. */
export const UDP = 'udp';

/** Both halves ping a stream that is not in use. TCP may take this long to recover from an outage. */
const DEAD_STREAM_BEATS = 15;

const lost = (error?: Error): Error => new Error(`the link was lost${error ? ` (${error.message})` : ''}`);

export class Ways {
  stream: Way | undefined;
  /** There have been datagrams, so frames may come twice and acknowledgements late. */
  areSeveral = false;
  /** They have become usable, or are no longer. */
  onDatagrams: (() => void) | undefined;
  /** The stream has died without a word, while datagrams went on. */
  onDeadStream: (() => void) | undefined;
  private side: { way: Way; transport: SideTransport } | undefined;
  /** Datagrams that have stopped are waited for while nothing else is left, since a new login would cost more. */
  private isAwaited = false;

  /** `onChange` is called when another way may be the best, with the cause if one has gone. */
  constructor(private readonly owner: WayOwner & { onChange(cause?: Error): void }) {}

  get best(): Way | undefined {
    const { side, stream } = this;
    if (!side || side.way.silentBeats === Infinity) return stream;
    return side.transport.usable || (!stream && this.isAwaited) ? side.way : stream;
  }

  /** Whatever carried the stream may never end by itself. */
  get isStreamInDoubt(): boolean {
    return this.areSeveral && (this.stream?.silentBeats ?? Infinity) > 1;
  }

  beat(): void {
    const { stream } = this;
    if (!stream || ++stream.silentBeats < DEAD_STREAM_BEATS || !this.datagrams) return;
    this.dropStream(lost());
    this.onDeadStream?.();
  }

  /** The datagrams, while frames are sent by them. */
  get datagrams(): SideTransport | undefined {
    return this.side?.transport.usable ? this.side.transport : undefined;
  }

  setStream(transport: Transport, alreadyRead: Buffer): void {
    this.stream?.close();
    if (this.side) this.side.way.silentBeats = 0;
    this.stream = new Way(transport, this.owner, (error) => this.dropStream(lost(error)), alreadyRead);
    this.owner.onChange();
  }

  dropStream(cause: Error): void {
    this.stream?.close();
    this.stream = undefined;
    this.isAwaited = this.datagrams !== undefined;
    this.owner.onChange(cause);
  }

  /** Nothing has come by any way for too long. Datagrams may still cross one way, or only when they are small. */
  giveUp(cause: Error): void {
    if (this.side?.transport.usable) this.side.way.silentBeats = Infinity;
    this.isAwaited = false;
    this.dropStream(cause);
  }

  addDatagrams(transport: SideTransport): void {
    const onEnd = (error?: Error): void => {
      this.side = undefined;
      this.owner.onChange(lost(error));
    };
    this.areSeveral = true;
    this.side = { way: new Way(transport, this.owner, onEnd), transport };
    transport.onChange = () => {
      if (this.side) this.side.way.silentBeats = 0;
      this.isAwaited ||= transport.usable;
      this.owner.onChange();
      this.onDatagrams?.();
    };
  }

  close(): void {
    this.stream?.close();
    this.side?.way.close();
  }
}
