// sway 1.7 ends a client that draws into a popup which it has dismissed. An app learns of that a round trip
// late, so the display half holds back what it has sent meanwhile.
import { after, type MaybeAsync } from '../../flow/maybe-async.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../connection.ts';
import type { Handler } from '../handler.ts';
import { each, HANDLED, type Hook, type Hooks } from '../hooks.ts';
import { surfaceOf } from '../surfaces/roles.ts';

interface Popup {
  isDismissed: boolean;
  /** The app has taken its picture away, which must hold before the surface gets another role. */
  isBlank: boolean;
}

function displayHooks(connection: Connection): Hooks {
  /** By surface, for as long as the xdg_surface lasts. */
  const popups = new WeakMap<WlObject, Popup>();
  /** The surfaces of toplevels that are not mapped yet, and whether their next commit may map them. */
  const coming = new WeakMap<WlObject, boolean>();
  /** A new window takes the focus, which dismisses popups, and the event that says so may still be unread. */
  let isUnsure = false;
  let count = 0;

  function guard(surface: WlObject): MaybeAsync<typeof HANDLED | void> {
    const popup = popups.get(surface);
    if (!popup) return;
    const trip = isUnsure ? connection.roundTrip() : undefined;
    isUnsure = false;
    return after(trip, () => (popup.isDismissed ? HANDLED : undefined));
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
      'xdg_surface.get_popup'({ target }) {
        const surface = surfaceOf(target);
        const popup = { isDismissed: false, isBlank: false };
        popups.set(surface, popup);
        count++;
        target.onDestroy(() => {
          popups.delete(surface);
          if (--count === 0) isUnsure = false;
          if (popup.isDismissed && popup.isBlank && !surface.destroyed && !connection.closed)
            connection.emit(surface, 'commit');
        });
      },
      'wl_surface.attach'(request) {
        const popup = popups.get(request.target);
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
        if (coming.get(target) && coming.delete(target)) isUnsure = count > 0;
        return guard(target);
      },
    },
  };
}

export const dismissedPopups: Handler = { display: displayHooks };
