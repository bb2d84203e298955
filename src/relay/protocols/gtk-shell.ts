// A GTK app tells GNOME Shell where on D-Bus its menus and actions are. The shell would look those names up on
// the display's own bus, where they belong to other programs, so only the app's id is let through.
import { HANDLED } from '../../peer/hooks.ts';
import type { Handler } from '../core/handler.ts';

export const gtkShell: Handler = {
  display: () => ({
    requests: {
      'gtk_surface1.set_dbus_properties': (request) => void request.args.fill(null, 1),
      'gtk_surface1.set_a11y_properties': () => HANDLED,
    },
    events: {
      // These say that the shell shows the app's menus, so the app would leave them out of its window.
      'gtk_shell1.capabilities': (event) => void (event.args[0] = 0),
    },
  }),
};
