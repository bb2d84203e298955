// Gives the windows of one connection the app ids of their local entries. Nothing waits for the other half: a window
// starts with its own id, marked, which is most often right, and is told again once its entry is there.
import { each, HANDLED, type Hook } from '../../peer/hooks.ts';
import type { Connection } from '../../relay/core/connection.ts';
import type { Hooks } from '../../relay/core/hooks.ts';
import { ownRegistry } from '../../relay/registry/own-registry.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { fromWireString } from '../../wayland/wire.ts';
import { takeToken } from './tokens.ts';

export interface Identity {
  /** The marked id. */
  id: string;
  hasIcon: boolean;
}

export interface Identities {
  /** What is known so far. */
  of(appId: string): Identity;
  /** Calls `listener` whenever the desktop should look an app id up again. Returns a way to stop. */
  watch(listener: (appId: string) => void): () => void;
}

interface Window {
  appId: string;
  surface?: WlObject;
  isShown?: boolean;
  /** The manager through which the app has set an icon of its own. */
  icons?: WlObject;
}

export function markWindows(connection: Connection, identities: Identities): Hooks {
  const surfaces = new WeakMap<WlObject, WlObject>();
  const windows = new Map<WlObject, Window>();
  const windowOf = (toplevel: WlObject): Window => {
    if (!windows.has(toplevel)) {
      windows.set(toplevel, { appId: '' });
      toplevel.onDestroy(() => windows.delete(toplevel));
    }
    return windows.get(toplevel) as Window;
  };
  const activate = async ({ appId, surface, isShown }: Window): Promise<void> => {
    const token = appId && isShown && (await takeToken(identities.of(appId).id));
    if (!token || !surface || surface.destroyed || connection.closed) return;
    const activation = ownRegistry(connection).bind('xdg_activation_v1', 1);
    if (!activation) return;
    connection.emit(activation, 'activate', token, surface);
    connection.emit(activation, 'destroy');
  };
  const refresh = (appId: string): void => {
    for (const [toplevel, window] of windows) {
      if (window.appId !== appId || toplevel.destroyed) continue;
      const { id, hasIcon } = identities.of(appId);
      // A compositor may pass over an id that the window has already.
      connection.emit(toplevel, 'set_app_id', `${id}-`);
      connection.emit(toplevel, 'set_app_id', id);
      if (hasIcon && window.icons?.destroyed === false)
        connection.emit(window.icons, 'set_icon', toplevel, null);
      void activate(window);
    }
  };
  connection.onClose(identities.watch((appId) => connection.work.attempt(() => refresh(appId))));
  return {
    requests: {
      'xdg_wm_base.get_xdg_surface': (request) => void surfaces.set(request.object(0), request.object(1)),
      'xdg_surface.get_toplevel'(request) {
        windowOf(request.object(0)).surface = surfaces.get(request.target);
      },
      ...each<Hook>(['xdg_toplevel.set_app_id', 'zxdg_toplevel_v6.set_app_id'], (request) => {
        const appId = (windowOf(request.target).appId = fromWireString(request.string(0)));
        if (appId) request.args[0] = identities.of(appId).id;
      }),
      // GNOME would match the window to the local app of this id.
      'gtk_surface1.set_dbus_properties': (request) => void (request.args[0] = null),
      // It would take the place of the entry's icon, with no badge, and may be only a name that this host lacks.
      'xdg_toplevel_icon_manager_v1.set_icon'(request) {
        const window = windowOf(request.object(0));
        if (window.appId && identities.of(window.appId).hasIcon) return HANDLED;
        window.icons = request.target;
      },
    },
    events: {
      // Compositors activate only a window that is on the screen.
      'wl_surface.enter'({ target }) {
        for (const window of windows.values()) {
          if (window.surface !== target || window.isShown) continue;
          window.isShown = true;
          void activate(window);
        }
      },
    },
  };
}
