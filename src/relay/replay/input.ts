// Follows what an app believes of its input devices, so that nothing stays focused, pressed or under way when
// the desktop goes, and so that the next desktop's events fit what the app has seen.
import { nowMs } from '../../flow/clock.ts';
import { each, HANDLED, type Hook } from '../../peer/hooks.ts';
import type { Message } from '../../peer/message.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import type { Hooks } from '../core/hooks.ts';
import type { Event } from './table.ts';

interface Moment {
  serial: number;
  time: number;
}

type Undo = (moment: Moment) => Event[];

const PRESSED = 1;
const VALUE120_SINCE = 8;
const GESTURES = ['swipe', 'pinch', 'hold'].map((name) => `zwp_pointer_gesture_${name}_v1`);

const framed = (pointer: WlObject, event: Event): Event[] =>
  pointer.version >= 5 ? [event, ['frame']] : [event];

export class Input {
  /** For each device, what has begun and not ended. */
  private readonly begun = new Map<WlObject, Map<string, Undo>>();
  private readonly capabilities = new Map<WlObject, number>();
  /** How many commits of a text input the app has made, and how many of them this compositor has had. */
  private readonly commits = new Map<WlObject, { made: number; crossed: number }>();
  private clock = { time: 0, heardAt: nowMs() };

  constructor(
    private readonly connection: Connection,
    private readonly onNewDevices: () => void,
  ) {}

  /** Whether the present compositor's seat has, or has had, that kind of device. */
  has(seat: WlObject, capability: number): boolean {
    return ((this.capabilities.get(seat) ?? 0) & capability) !== 0;
  }

  noteTextCommit(input: WlObject, crossed: boolean): void {
    const counts = this.entryFor(this.commits, input, { made: 0, crossed: 0 });
    counts.made++;
    if (crossed) counts.crossed++;
  }

  detach(serial: number): void {
    const time = Math.floor(this.clock.time + nowMs() - this.clock.heardAt) % 2 ** 32;
    for (const seat of this.capabilities.keys()) this.capabilities.set(seat, 0);
    for (const counts of this.commits.values()) counts.crossed = 0;
    for (const [device, undos] of this.begun) {
      for (const undo of [...undos.values()].reverse())
        for (const event of undo({ serial, time })) this.connection.inject(device, ...event);
      undos.clear();
    }
  }

  hooks(): Hooks {
    const begin =
      (key: string, undo: (event: Message) => Undo): Hook =>
      (event) =>
        this.begin(event.target, key, undo(event));
    const end =
      (key: string): Hook =>
      ({ target }) =>
        void this.begun.get(target)?.delete(key);
    const endAll: Hook = ({ target }) => this.begun.get(target)?.clear();
    const pair = (owner: string, on: string, off: string): Record<string, Hook> => ({
      [`${owner}.${on}`]: begin(on, () => () => [[off]]),
      [`${owner}.${off}`]: end(on),
    });
    const selection: Hook = (event) =>
      (event.optionalObject(0) ? begin('selection', () => () => [['selection', null]]) : end('selection'))(
        event,
      );
    return {
      events: {
        'wl_seat.capabilities': (event) => {
          const known = this.entryFor(this.capabilities, event.target, 0);
          this.capabilities.set(event.target, known | event.number(0));
          this.onNewDevices();
        },
        'wl_pointer.enter': begin(
          'focus',
          ({ target, args }) =>
            ({ serial }) =>
              framed(target, ['leave', serial, args[1]]),
        ),
        'wl_pointer.leave': endAll,
        'wl_pointer.button': (event) => {
          const [, time, button, state] = event.args as number[];
          this.clock = { time, heardAt: nowMs() };
          if (state !== PRESSED) return end(`button ${button}`)(event);
          this.begin(event.target, `button ${button}`, (moment) =>
            framed(event.target, ['button', moment.serial, moment.time, button, 0]),
          );
        },
        // An app that was promised the newer event ignores the older one.
        'wl_pointer.axis_discrete': (event) => {
          if (event.target.version < VALUE120_SINCE) return;
          this.connection.emit(event.target, 'axis_value120', event.number(0), 120 * event.number(1));
          return HANDLED;
        },
        // Leaving releases every key.
        'wl_keyboard.enter': begin('focus', ({ args }) => ({ serial }) => [
          ['modifiers', serial, 0, 0, 0, 0],
          ['leave', serial, args[1]],
        ]),
        'wl_keyboard.leave': endAll,
        'wl_touch.down': (event) => this.begin(event.target, `point ${event.number(3)}`, () => [['cancel']]),
        'wl_touch.up': (event) => end(`point ${event.number(2)}`)(event),
        'wl_touch.cancel': endAll,
        ...pair('wl_data_device', 'enter', 'leave'),
        'wl_data_device.selection': selection,
        'zwp_primary_selection_device_v1.selection': selection,
        'zwp_text_input_v3.enter': begin('focus', ({ args }) => () => [['leave', args[0]]]),
        'zwp_text_input_v3.leave': endAll,
        'zwp_text_input_v2.enter': begin('focus', ({ args }) => () => [['leave', ...args]]),
        'zwp_text_input_v2.leave': endAll,
        ...pair('zwp_text_input_v1', 'enter', 'leave'),
        ...pair('ext_idle_notification_v1', 'idled', 'resumed'),
        'zwp_tablet_tool_v2.proximity_in': begin('near', () => ({ time }) => [
          ['proximity_out'],
          ['frame', time],
        ]),
        'zwp_tablet_tool_v2.proximity_out': endAll,
        ...pair('zwp_tablet_tool_v2', 'down', 'up'),
        'zwp_tablet_tool_v2.button': (event) => {
          const [, button, state] = event.args as number[];
          if (state !== PRESSED) return end(`button ${button}`)(event);
          this.begin(event.target, `button ${button}`, ({ serial }) => [['button', serial, button, 0]]);
        },
        'zwp_tablet_pad_v2.enter': begin('focus', ({ args }) => ({ serial }) => [['leave', serial, args[2]]]),
        'zwp_tablet_pad_v2.leave': endAll,
        // Its argument is the number of commits that the compositor has had.
        'zwp_text_input_v3.done': (event) => {
          const { made = 0, crossed = 0 } = this.commits.get(event.target) ?? {};
          event.args[0] = (event.number(0) + made - crossed) >>> 0;
        },
        ...pair('zwp_locked_pointer_v1', 'locked', 'unlocked'),
        ...pair('zwp_confined_pointer_v1', 'confined', 'unconfined'),
        ...pair('zwp_keyboard_shortcuts_inhibitor_v1', 'active', 'inactive'),
        ...each(
          GESTURES.map((name) => `${name}.begin`),
          begin('gesture', () => ({ serial, time }) => [['end', serial, time, 1]]),
        ),
        ...each(
          GESTURES.map((name) => `${name}.end`),
          endAll,
        ),
      },
    };
  }

  private begin(device: WlObject, key: string, undo: Undo): void {
    this.entryFor(this.begun, device, new Map<string, Undo>()).set(key, undo);
  }

  /** The entry lasts as long as the object. */
  private entryFor<T>(map: Map<WlObject, T>, object: WlObject, first: T): T {
    if (!map.has(object)) {
      map.set(object, first);
      object.onDestroy(() => map.delete(object));
    }
    return map.get(object) as T;
  }
}
