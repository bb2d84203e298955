// Lets the display half bring an app to the front, after a click on one of its notifications.
import { each, type Hook } from '../../peer/hooks.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import { perConnection, type Handler } from '../core/handler.ts';
import { ownRegistry } from '../registry/own-registry.ts';
import { surfaceOf } from '../scene/surface.ts';

/** The first version whose surfaces can be released. */
const GTK_SHELL = 4;

const stateOf = perConnection(() => ({
  focused: undefined as WlObject | undefined,
  /** The last that the app has used. */
  token: '',
}));

const activationOf = perConnection((connection) => ownRegistry(connection).bind('xdg_activation_v1', 1));
const gtkShellOf = perConnection((connection) =>
  ownRegistry(connection).versionOf('gtk_shell1') < GTK_SHELL
    ? undefined
    : ownRegistry(connection).bind('gtk_shell1', GTK_SHELL, () => {}),
);

/** Raises the window that had the keyboard last, unless the app has used the desktop's `token` itself. */
export function raiseApp(connection: Connection, token: string): void {
  const state = stateOf(connection);
  const windows = [...connection.windows.keys()].map((toplevel) => surfaceOf(toplevel).object);
  const surface = windows.find((window) => window === state.focused) ?? windows[0];
  if (connection.closed || !surface || surface.destroyed || (token && token === state.token)) return;
  // Older GNOME gives no token with a click, and goes by the time.
  const shell = token ? undefined : gtkShellOf(connection);
  if (shell) {
    const extension = connection.create('gtk_surface1', shell.version, () => {});
    connection.emit(shell, 'get_gtk_surface', extension, surface);
    connection.emit(extension, 'present', Number((process.hrtime.bigint() / 1_000_000n) & 0xffffffffn));
    return connection.emit(extension, 'release');
  }
  const activation = activationOf(connection);
  if (!activation) return;
  if (token) return connection.emit(activation, 'activate', token, surface);
  // For a token with no input behind it, a desktop at least marks the window.
  const request: WlObject = connection.create('xdg_activation_token_v1', 1, (event) => {
    connection.emit(request, 'destroy');
    if (!surface.destroyed) connection.emit(activation, 'activate', event.string(0), surface);
  });
  connection.emit(activation, 'get_activation_token', request);
  connection.emit(request, 'commit');
}

export const raising: Handler = {
  display(connection) {
    const state = stateOf(connection);
    return {
      requests: each<Hook>(
        ['xdg_activation_v1.activate', 'gtk_surface1.request_focus'],
        ({ args: [token] }) => void (state.token = String(token)),
      ),
      events: {
        'wl_keyboard.enter': (event) => void (state.focused = event.optionalObject(1)),
      },
    };
  },
};
