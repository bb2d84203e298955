// Passes fingers on to Xwayland in X's pixels, after raising the window that the first one is on.
import { HANDLED, type MessageHooks } from '../../peer/hooks.ts';
import type { Message } from '../../peer/message.ts';
import type { Desk } from '../windows/desk.ts';
import type { Stage } from '../windows/stage.ts';
import type { Role } from '../windows/window.ts';
import type { Turns } from './turns.ts';

export function touchHooks({ seat }: Desk, stage: Stage, turns: Turns): MessageHooks {
  const fingers = new Map<number, Role>();
  /** Each event ends with the finger's id and place. */
  const scale = ({ args }: Message): typeof HANDLED | void => {
    const role = fingers.get(args.at(-3) as number);
    if (!role) return HANDLED;
    for (const at of [args.length - 2, args.length - 1]) args[at] = role.density * (args[at] as number);
  };
  const lift = (): void => {
    if (fingers.size > 0) return;
    seat.press = undefined;
    stage.onReleased();
  };
  return {
    events: {
      async 'wl_touch.down'(event) {
        const role = stage.roleOf(event.optionalObject(2));
        if (!role) return HANDLED;
        if (fingers.size === 0) await turns.take(() => stage.raise(role.family));
        event.args[2] = role.surface.object;
        fingers.set(event.number(3), role);
        seat.press = { serial: (seat.serial = event.number(0)), role };
        return scale(event);
      },
      'wl_touch.motion': scale,
      'wl_touch.up': (event) => (fingers.delete(event.number(2)) ? lift() : HANDLED),
      'wl_touch.cancel': () => (fingers.clear(), lift()),
    },
  };
}
