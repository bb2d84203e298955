// An app that draws its own title bar also starts its own moves, which it cannot do over a dead link. So a press at the
// top of a veiled window is held back. If a drag follows, the display half starts the move, and the app never hears of
// it. If anything else follows, the press goes on ahead of that.
import { HANDLED } from '../../../peer/hooks.ts';
import type { Message } from '../../../peer/message.ts';
import type { WlObject } from '../../../wayland/objects.ts';
import type { Connection } from '../../core/connection.ts';
import type { Hooks } from '../../core/hooks.ts';
import { surfaceOf, type Surface } from '../../scene/surface.ts';
import type { Veil } from './veil.ts';

const [LEFT_BUTTON, PRESSED] = [0x110, 1];
/** As high as a header bar. */
const HANDLE_HEIGHT = 48;
const DRAG_DISTANCE = 8;
const MOST_HELD = 1000;
const INPUT = /^(wl_(pointer|keyboard|touch|data_device)|zwp_(tablet|text_input|pointer_gesture).*)$/;

interface Pointer {
  readonly seat: WlObject;
  surface?: Surface;
  x: number;
  y: number;
  /** The release of the press that began a move is not the app's either. */
  moves?: boolean;
}

interface Press extends Pointer {
  readonly veil: Veil;
  readonly serial: number;
  readonly events: Message[];
}

export class Dragging {
  private readonly pointers = new WeakMap<WlObject, Pointer>();
  private readonly offsets = new WeakMap<Surface, number>();
  private press: Press | undefined;

  readonly hooks: Hooks = {
    requests: {
      'wl_seat.get_pointer': (request) =>
        void this.pointers.set(request.object(0), { seat: request.target, x: 0, y: 0 }),
      'wl_subsurface.set_position': (request) =>
        void this.offsets.set(surfaceOf(request.target), request.number(1)),
    },
    events: { '*': (event) => (this.takes(event) ? HANDLED : undefined) },
  };

  constructor(
    private readonly connection: Connection,
    private readonly veils: ReadonlyMap<Surface, Veil>,
  ) {}

  /** Sends on what has been held back. */
  letGo(): void {
    const events = this.press?.events ?? [];
    this.press = undefined;
    for (const { target, signature, args } of events)
      if (!target.destroyed) this.connection.send(target, signature.name, ...args);
  }

  private takes(event: Message): boolean {
    const pointer = this.pointers.get(event.target);
    const { name } = event.signature;
    const { press } = this;
    if (pointer && (name === 'enter' || name === 'motion')) {
      const at = name === 'enter' ? 2 : 1;
      [pointer.x, pointer.y] = [event.number(at) / 256, event.number(at + 1) / 256];
      const entered = name === 'enter' && event.optionalObject(1);
      if (name === 'enter') pointer.surface = entered ? surfaceOf(entered) : undefined;
    }
    // An app with several pointers of one seat gets each event on all of them.
    const belongs = name === 'button' ? event.number(0) === press?.serial : /^(motion|frame)$/.test(name);
    if (press && pointer?.seat === press.seat && belongs && press.events.length < MOST_HELD) {
      press.events.push(event);
      if (name === 'motion' && Math.hypot(pointer.x - press.x, pointer.y - press.y) > DRAG_DISTANCE)
        this.move(press);
      return true;
    }
    if (press && INPUT.test(event.target.type.name)) this.letGo();
    return pointer !== undefined && name === 'button' && this.takesButton(pointer, event);
  }

  private takesButton(pointer: Pointer, event: Message): boolean {
    if (event.number(2) !== LEFT_BUTTON) return false;
    const { moves, surface } = pointer;
    pointer.moves = false;
    if (event.number(3) !== PRESSED) return moves === true;
    if (!surface) return false;
    let [window, y] = [surface, pointer.y];
    for (; window.parent; window = window.parent) y += this.offsets.get(window) ?? 0;
    const veil = this.veils.get(window);
    if (!veil?.isShown) return false;
    const belowTop = y - veil.extent.rect[1];
    if (belowTop < 0 || belowTop >= HANDLE_HEIGHT) return false;
    this.press = { ...pointer, veil, serial: event.number(0), events: [event] };
    return true;
  }

  private move({ veil, seat, serial, events }: Press): void {
    if (veil.toplevel.destroyed || seat.destroyed) return this.letGo();
    this.press = undefined;
    for (const { target, signature } of events)
      if (signature.name === 'button') (this.pointers.get(target) as Pointer).moves = true;
    this.connection.emit(veil.toplevel, 'move', seat, serial);
  }
}
