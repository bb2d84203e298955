// Tells the two kinds of drag apart: one that an X app begins, and one that comes from a Wayland app.
import type { Message } from '../../peer/message.ts';
import type { EventListeners } from '../../peer/own-client.ts';
import type { Position } from '../input/pointer.ts';
import { isSynthetic, NONE } from '../x/connection.ts';
import { DragIn } from './drag-in.ts';
import { DragOut, type DragParts } from './drag-out.ts';
import { letClicksThroughIcons } from './icon.ts';
import { Offer } from './offers.ts';
import { ALL_OWNER_CHANGES } from './selection.ts';
import type { Answers } from './to-x.ts';

const positionIn = (event: Message, index: number): Position => [
  event.number(index),
  event.number(index + 1),
];

/** Returns the listeners for the data device. */
export function followDrags(parts: DragParts, answers: Answers): EventListeners {
  const { desk, stage, turns, pointer } = parts;
  const { x, seat } = desk;
  const selection = x.atoms.XdndSelection;
  let outgoing: DragOut | undefined;
  let incoming: DragIn | undefined;
  /** The offer of the outgoing drag, while that is over one of our surfaces. */
  let returned: Offer | undefined;

  letClicksThroughIcons(x);
  x.extensions.fixes.SelectSelectionInput(x.own, selection, ALL_OWNER_CHANGES);
  x.on('SelectionOwner', (event) => {
    if (event.selection !== selection || isSynthetic(event) || x.isOurs(event.owner)) return;
    // An app may take the selection more than once for a drag.
    if (event.owner !== NONE && outgoing?.isCarrying) return;
    outgoing?.end();
    // A finger's drag stays inside X.
    if (event.owner !== NONE && seat.press && pointer.isHeld) outgoing = new DragOut(parts, seat.press);
  });
  x.on(
    'SelectionRequest',
    (event) => event.selection === selection && answers.answer(event, incoming?.offer),
  );

  const forgetReturned = (): void => {
    returned?.say('destroy');
    returned = undefined;
  };
  return {
    enter(event) {
      const [serial, position] = [event.number(0), positionIn(event, 2)];
      const [role, offer] = [stage.roleOf(event.optionalObject(1)), Offer.in(event, 4)];
      if (!offer) return;
      forgetReturned();
      if (outgoing?.source && offer.mark === outgoing.source.mark)
        return outgoing.enter(role, position, (returned = offer), serial);
      if (!role) return offer.say('destroy');
      incoming?.end();
      const drag = (incoming = new DragIn(desk, role, offer, serial));
      return turns.take(() => (stage.raise(role.family), drag.enter(position)));
    },
    motion: (event) =>
      returned ? outgoing?.move(positionIn(event, 1)) : incoming?.move(positionIn(event, 1)),
    drop: () => (returned ? outgoing?.drop() : incoming?.drop()),
    leave() {
      if (!returned) return incoming?.leave();
      forgetReturned();
      return outgoing?.leave();
    },
  };
}
