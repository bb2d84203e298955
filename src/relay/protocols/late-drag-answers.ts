// An app learns a round trip late that a drag has left its window, and goes on answering it. mutter and KWin take such
// an answer for that of the window now under the pointer, so the display half does not pass it on.
//
// Passing it on would lose the drop or, on mutter, end the app that takes the drop.
import { each, HANDLED, type Hook } from '../../peer/hooks.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Handler } from '../core/handler.ts';
import type { Hooks } from '../core/hooks.ts';

function displayHooks(): Hooks {
  /** By device, the offer of the drag that is over one of the app's surfaces. */
  const hovering = new WeakMap<WlObject, WlObject | undefined>();
  const left = new WeakSet<WlObject>();

  function replace(device: WlObject, offer?: WlObject): void {
    const old = hovering.get(device);
    if (old && old !== offer) left.add(old);
    hovering.set(device, offer);
  }

  return {
    events: {
      'wl_data_device.enter': (event) => replace(event.target, event.optionalObject(4)),
      'wl_data_device.leave': ({ target }) => replace(target),
      // A leave follows, but the app may still ask its user which action to take.
      'wl_data_device.drop': ({ target }) => void hovering.delete(target),
    },
    requests: each<Hook>(['wl_data_offer.accept', 'wl_data_offer.set_actions'], ({ target }) =>
      left.has(target) ? HANDLED : undefined,
    ),
  };
}

export const lateDragAnswers: Handler = { display: displayHooks };
