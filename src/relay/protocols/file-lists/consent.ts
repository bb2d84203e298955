// With `--untrusted`, an offer's files may be read only once the user has dropped or pasted it in that host's window.
import type { WlObject } from '../../../wayland/objects.ts';
import type { Connection } from '../../core/connection.ts';
import type { Hooks } from '../../core/hooks.ts';
import { followKeyboards } from '../paste/keyboards.ts';
import { isPasteShortcut, type KeyboardState } from '../paste/shortcut.ts';

const PRESSED = 1;

/** In the display half. It adds such offers to `given`. */
export function watchConsent(connection: Connection, given: WeakSet<WlObject>): Hooks {
  const keyboards = new WeakMap<WlObject, KeyboardState>();
  /** By data device. */
  const selections = new Map<WlObject, WlObject | undefined>();
  const drags = new WeakMap<WlObject, WlObject | undefined>();
  const give = (offer?: WlObject): void => void (offer && given.add(offer));
  const explain = (reason: string): void => connection.debug(`pastes are not recognised: ${reason}`);
  return {
    events: {
      ...followKeyboards(keyboards),
      'wl_keyboard.key'(event) {
        const state = keyboards.get(event.target);
        if (state && event.number(3) === PRESSED && isPasteShortcut(state, event.number(2), explain))
          selections.forEach(give);
      },
      'wl_data_device.selection'(event) {
        const device = event.target;
        if (!selections.has(device)) device.onDestroy(() => selections.delete(device));
        selections.set(device, event.optionalObject(0));
      },
      'wl_data_device.enter': (event) => void drags.set(event.target, event.optionalObject(4)),
      'wl_data_device.leave': ({ target }) => void drags.delete(target),
      'wl_data_device.drop': ({ target }) => give(drags.get(target)),
    },
  };
}
