// Toolkits pick the latest of their serials by comparing them, and a new compositor's may be lower than the
// old one's. An app is therefore given serials that go on rising, and those of earlier desktops are dropped.
import { each, type Hook } from '../../peer/hooks.ts';
import type { Message } from '../../peer/message.ts';
import type { Hooks } from '../core/hooks.ts';
import type { SerialKind } from './table.ts';

/** A compositor may send a serial that is somewhat older than the first one that it has sent. */
const MARGIN = 1 << 16;

/** Serials wrap around. */
const isAfter = (a: number, b: number): boolean => ((a - b) | 0) > 0;

export class Serials {
  private latest: number | undefined;
  /** The latest of earlier desktops. */
  private floor: number | undefined;
  /** From the compositor's to the app's. Nothing until this compositor has sent one. */
  private offset: number | undefined = 0;

  /** `fromCompositor` tells its events from those that are made up here. */
  constructor(
    private readonly kind: SerialKind,
    private readonly fromCompositor: () => boolean,
  ) {}

  hooks(): Hooks {
    const shift: Hook = (event) => {
      if (!this.fromCompositor()) return;
      this.offset ??= (this.latest ?? 0) + MARGIN - event.number(0);
      const serial = (event.args[0] = (event.number(0) + this.offset) >>> 0);
      if (this.latest === undefined || isAfter(serial, this.latest)) this.latest = serial;
    };
    return { events: each(this.kind.events, shift) };
  }

  /** For an event that is made up here. */
  get current(): number {
    return this.latest ?? 0;
  }

  detach(): void {
    this.floor = this.latest;
    this.offset = undefined;
  }

  /** Puts the compositor's serial into the request. Returns false if it has one of an earlier desktop. */
  translate(request: Message): boolean {
    const index = this.kind.requests[request.signature.fullName];
    if (index === undefined || request.number(index) === 0) return true;
    const serial = request.number(index);
    if (this.offset === undefined || (this.floor !== undefined && !isAfter(serial, this.floor))) return false;
    request.args[index] = (serial - this.offset) >>> 0;
    return true;
  }
}
