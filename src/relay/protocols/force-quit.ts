// A compositor ends an app by signalling the process that connected, which is the app's stand-in (see
// os/stand-in.ts). A hung app would never notice that its connection has closed, so it gets the signal too.
import { constants } from 'node:os';
import { LinkFormatError } from '../../link/bytes.ts';
import { sys } from '../../native/sys.ts';
import { signallerOf } from '../../os/processes.ts';
import { displayError } from '../../wayland/errors.ts';
import type { Connection } from '../core/connection.ts';
import type { Handler } from '../core/handler.ts';

/** The capability for the `forceQuit` note. */
export const FORCE_QUIT = 'force-quit';

/** GNOME sends the first and KDE the second. */
const SIGNALS = new Map<number, NodeJS.Signals>([
  [constants.signals.SIGKILL, 'SIGKILL'],
  [constants.signals.SIGTERM, 'SIGTERM'],
]);

/** In the display half: the connection's stand-in has died of this signal. */
export function quitApp(connection: Connection, signal: number): void {
  connection.debug(`its stand-in was ended by signal ${signal}`);
  if (SIGNALS.has(signal) && connection.half.link.capabilities.has(FORCE_QUIT))
    connection.note('forceQuit', { signal });
  connection.close();
}

const refusalFor = (signal: NodeJS.Signals): string => `the desktop has ended the app with ${signal}`;

/** The X11 window manager connects on behalf of its apps, and is told of a Force Quit by the text of an error. */
export const signalInRefusal = (reason: string): NodeJS.Signals | undefined =>
  [...SIGNALS.values()].find((signal) => reason.endsWith(refusalFor(signal)));

export const forceQuit: Handler = {
  app(connection) {
    const pid = sys().peerProcess(connection.fd);
    // The peer of a socket pair is the process that made it.
    const signalApp =
      pid === process.pid
        ? (name: NodeJS.Signals) => connection.half.oneshotApp?.kill(name)
        : signallerOf(pid);
    return {
      notes: {
        forceQuit({ signal }) {
          const name = SIGNALS.get(signal);
          if (!name) throw new LinkFormatError(`a Force Quit with signal ${signal}`);
          if (pid === process.pid && !connection.half.oneshotApp)
            return connection.refuse(displayError('implementation', refusalFor(name)));
          signalApp(name);
          // A stopped app would keep SIGTERM pending for ever, and its session open.
          signalApp('SIGCONT');
          connection.close();
        },
      },
    };
  },
};
