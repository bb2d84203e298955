// Types text into the focused X window, as presses of spare keys among the user's own. Every toolkit understands that,
// and no app ever waits for an answer from here.
import type { MaybeAsync } from '../../flow/maybe-async.ts';
import type { MessageHooks } from '../../peer/hooks.ts';
import type { Message } from '../../peer/message.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Turns } from '../input/turns.ts';
import type { Desk } from '../windows/desk.ts';
import { knowsPing, ping } from '../windows/ping.ts';
import type { XWindow } from '../windows/window.ts';
import { keysymOf, SpareKeys } from './spare-keys.ts';

/** X's code of a key is this much higher than Wayland's. */
const X_OFFSET = 8;
const [RELEASED, PRESSED] = [0, 1];
/** Input waits this long for an Xwayland that does not answer. A client may have grabbed it until the next click. */
const LONGEST_WAIT_MS = 6000;
const PING_MS = 4000;

export class Typist {
  private readonly keys: SpareKeys;
  private device: WlObject | undefined;
  private held = new Set<number>();
  /** Depressed, latched, locked, and the group. */
  private modifiers = [0, 0, 0, 0];
  /** Windows that have not answered a ping, and are not waited for again. */
  private readonly silent = new WeakSet<XWindow>();
  private time = 0;
  private last: Promise<void> = Promise.resolve();
  private watchdog: NodeJS.Timeout | undefined;

  constructor(
    private readonly desk: Desk,
    private readonly turns: Turns,
  ) {
    this.keys = new SpareKeys(desk.x, () => this.ping());
  }

  /** They must come before those that take the events. */
  hooks(): MessageHooks {
    return {
      events: {
        'wl_keyboard.enter': ({ target, args }) => {
          this.device = target;
          this.held = new Set(new Uint32Array(Uint8Array.from(args[2] as Buffer).buffer));
        },
        'wl_keyboard.modifiers': ({ args }) => void (this.modifiers = args.slice(1) as number[]),
        'wl_keyboard.key': (event) => this.follow(event),
        'wl_keyboard.keymap': () => this.keys.forget(),
      },
    };
  }

  /** Later input should wait for the promise. */
  type(text: string): Promise<void> {
    const { seat, bridge, x } = this.desk;
    const role = seat.focused;
    return this.inTurn(async () => {
      // Xwayland may have a new keymap still to read.
      await this.turns.take(() => {});
      const keysyms = [...text].flatMap((character) => keysymOf(character) ?? []);
      while (keysyms.length > 0) {
        const codes = await this.keys.lend(keysyms);
        if (codes.length === 0 || !role || seat.focused !== role || x.closed) return;
        for (const code of codes) this.strike(code - X_OFFSET);
        keysyms.splice(0, codes.length);
        bridge.flush();
        this.watchdog?.refresh();
      }
    });
  }

  private follow(event: Message): MaybeAsync<void> {
    const [, time, key, state] = event.args as number[];
    this.time = time;
    if (state === RELEASED) return void this.held.delete(key);
    this.held.add(key);
    const reclaimed = this.keys.reclaim(key + X_OFFSET);
    return reclaimed && this.inTurn(() => reclaimed);
  }

  /** Resolves with whether the app is known to have read its keys. */
  private async ping(): Promise<boolean> {
    const { x, seat } = this.desk;
    const window = seat.focused?.window;
    if (!window || !knowsPing(x, window) || this.silent.has(window)) return false;
    await this.turns.take(() => {});
    if (await ping(x, window, PING_MS)) return true;
    this.silent.add(window);
    return false;
  }

  private inTurn(work: () => Promise<void>): Promise<void> {
    this.last = this.last.then(work).catch(this.desk.x.onFault);
    return new Promise((resolve) => {
      const timer = (this.watchdog = setTimeout(resolve, LONGEST_WAIT_MS));
      void this.last.then(() => (clearTimeout(timer), resolve()));
    });
  }

  /** With Control down the text would be shortcuts, and Caps Lock would change it. */
  private strike(key: number): void {
    const { device, time, modifiers } = this;
    const { bridge, seat } = this.desk;
    if (!device) return;
    const send = (keys: number[], state: number): void =>
      keys.forEach((each) => bridge.emit(device, 'key', seat.serial, time, each, state));
    const lifted = [...this.held].filter((each) => this.keys.modifiers.includes(each + X_OFFSET));
    const isModified = modifiers.slice(0, 3).some(Boolean);
    send(lifted, RELEASED);
    if (isModified) bridge.emit(device, 'modifiers', seat.serial, 0, 0, 0, modifiers[3]);
    send([key], PRESSED);
    send([key], RELEASED);
    send(lifted, PRESSED);
    if (isModified) bridge.emit(device, 'modifiers', seat.serial, ...modifiers);
  }
}
