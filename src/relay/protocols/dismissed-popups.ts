// sway 1.7 ends a client that draws into a popup which it has dismissed, and mutter one that opens a submenu of it. An
// app learns of the dismissal a round trip late, so the display half holds back what it has sent meanwhile.
import { after, type MaybeAsync } from '../../flow/maybe-async.ts';
import { each, HANDLED, type Hook } from '../../peer/hooks.ts';
import type { Message } from '../../peer/message.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import type { Handler } from '../core/handler.ts';
import type { Hooks } from '../core/hooks.ts';
import { surfaceOf, type Surface } from '../scene/surface.ts';

interface Popup {
  /** The xdg_surface of its window. A panel's menu has none. */
  readonly root: WlObject | null;
  isDismissed: boolean;
  /** The app has taken its picture away, which must hold before the surface gets another role. */
  isBlank: boolean;
}

function displayHooks(connection: Connection): Hooks {
  /** By surface, for as long as the xdg_surface lasts. */
  const popups = new WeakMap<Surface, Popup>();
  /** The surfaces of toplevels that are not mapped yet, and whether their next commit may map them. */
  const coming = new WeakMap<Surface, boolean>();
  /** A new window takes the focus, which dismisses popups, and the event that says so may still be unread. */
  let isUnsure = false;
  let count = 0;

  function guard(surface: Surface): MaybeAsync<typeof HANDLED | void> {
    const popup = popups.get(surface);
    if (!popup) return;
    const trip = isUnsure ? connection.roundTrip() : undefined;
    isUnsure = false;
    return after(trip, () => (popup.isDismissed ? HANDLED : undefined));
  }

  /** A submenu of a dismissed menu is given to the window instead, and is never committed. */
  function open(request: Message): MaybeAsync<void> {
    const surface = surfaceOf(request.target);
    const given = request.optionalObject(1);
    const parent = given && popups.get(surfaceOf(given));
    const popup = { root: parent ? parent.root : (given ?? null), isDismissed: false, isBlank: false };
    popups.set(surface, popup);
    count++;
    request.target.onDestroy(() => {
      popups.delete(surface);
      if (--count === 0) isUnsure = false;
      if (popup.isDismissed && popup.isBlank && !surface.object.destroyed && !connection.closed)
        connection.emit(surface.object, 'commit');
    });
    if (!parent) return;
    return connection.roundTrip().then(() => {
      if (!parent.isDismissed || popup.root?.destroyed) return;
      request.args[1] = popup.root;
      popup.isDismissed = true;
      connection.send(request.object(0), 'popup_done');
    });
  }

  return {
    events: {
      'xdg_popup.popup_done'({ target }) {
        const popup = popups.get(surfaceOf(target));
        if (popup) popup.isDismissed = true;
      },
    },
    requests: {
      'xdg_surface.get_toplevel': ({ target }) => void coming.set(surfaceOf(target), false),
      'xdg_surface.get_popup': open,
      ...each<Hook>(['xdg_popup.grab', 'xdg_popup.reposition'], ({ target }) =>
        popups.get(surfaceOf(target))?.isDismissed ? HANDLED : undefined,
      ),
      'wl_surface.attach'(request) {
        const popup = popups.get(surfaceOf(request.target));
        if (popup) popup.isBlank = !request.optionalObject(0);
      },
      ...each<Hook>(
        ['xdg_surface.ack_configure', 'xdg_surface.set_window_geometry'],
        ({ target, signature }) => {
          const surface = surfaceOf(target);
          if (coming.has(surface) && signature.name === 'ack_configure') coming.set(surface, true);
          return guard(surface);
        },
      ),
      'wl_surface.commit'({ target }) {
        const surface = surfaceOf(target);
        if (coming.get(surface) && coming.delete(surface)) isUnsure = count > 0;
        return guard(surface);
      },
    },
  };
}

export const dismissedPopups: Handler = { display: displayHooks };
