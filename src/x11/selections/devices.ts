// Gets the seat's devices for the clipboard, the primary selection and drags, as far as the desktop has them.
import type { EventListeners } from '../../peer/own-client.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Keyboard } from '../input/keyboard.ts';
import type { Tree } from '../windows/tree.ts';
import type { DragParts } from './drag-out.ts';
import { followDrags } from './drags.ts';
import { Offer } from './offers.ts';
import { Selection } from './selection.ts';
import { Answers } from './to-x.ts';
import { Unfocused } from './unfocused.ts';

export function shareSelections(
  seat: WlObject,
  parts: Omit<DragParts, 'manager' | 'device'> & { tree: Tree; keyboard: Keyboard },
): void {
  const { desk, tree, turns, keyboard } = parts;
  const { client, x } = desk;
  const helpers = { tree, turns, answers: new Answers(x), unfocused: new Unfocused(desk, keyboard) };
  const listenersOf = (selection: Selection): EventListeners => ({
    data_offer: (event) => new Offer(client, event.object(0)),
    selection: (event) => selection.change(Offer.in(event, 0)),
  });

  const clipboards = client.bind('wl_data_device_manager', 3);
  if (clipboards) {
    const device = client.make(clipboards, 'get_data_device', seat);
    const protocol = { manager: clipboards, device, createSource: 'create_data_source', isPrimary: false };
    client.listen(device, {
      ...listenersOf(new Selection(desk, x.atoms.CLIPBOARD, protocol, helpers)),
      ...followDrags({ ...parts, manager: clipboards, device }, helpers.answers),
    });
  }
  const primaries = client.bind('zwp_primary_selection_device_manager_v1');
  if (primaries) {
    const device = client.make(primaries, 'get_device', seat);
    const protocol = { manager: primaries, device, createSource: 'create_source', isPrimary: true };
    client.listen(device, listenersOf(new Selection(desk, x.atoms.PRIMARY, protocol, helpers)));
  }
}
