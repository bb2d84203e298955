// The launching half's part in `--reconnect`. The server redials its socket, so each new transport process
// runs a bridge that listens there. That works whether or not sshd forwards sockets.
import type { Transport } from '../link/transport.ts';
import { randomName } from '../native/random.ts';
import { delay } from '../os/processes.ts';
import { REPLACEABLE_LOGIN } from '../server/login.ts';
import type { Session } from '../session/session.ts';
import type { Settings } from '../session/settings.ts';
import { NO_SERVER } from './bridge.ts';
import type { Launcher } from './launcher.ts';
import { quote, remoteScript, type SearchPath } from './remote-script.ts';
import type { TransportProcess, RunScript } from './transport-process.ts';

const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 5000;
/** Time for a password, but not for ever: a transport process can hang on a network that has gone. */
const ATTEMPT_MS = 60_000;
/** A bridge has said by then whether a server has come, unless the network has gone again. */
const SERVER_WAIT_MS = 20_000;

/** To put in front of a script. */
export const IN_REPLACEABLE_LOGIN = `export ${REPLACEABLE_LOGIN}=1; `;

export interface Route {
  run: RunScript;
  searchPath: SearchPath;
  /** The one that the server dials. */
  socket: string;
  /** The link has come back through this process. */
  onBack?(child: TransportProcess): void;
}

function watchForNoServer(transport: Transport, onNoServer: () => void): Transport {
  const { listen } = transport;
  let first = true;
  transport.listen = (listener) =>
    listen({
      ...listener,
      data(bytes) {
        if (first && bytes.toString('latin1') === NO_SERVER) return onNoServer();
        first = false;
        listener.data(bytes);
      },
    });
  return transport;
}

/** `onListening` is called when a server can connect to the route's socket. */
export function startBridge(
  launcher: Launcher,
  { run, searchPath, socket }: Route,
  onListening: () => void,
  quiet: boolean,
  onNoServer?: () => void,
): Promise<TransportProcess> {
  const marker = `wlproxy-${randomName()}`;
  const script = remoteScript(searchPath, [`--marker=${marker}`, `--socket=${socket}`, 'bridge'].map(quote));
  return run(
    (onNoServer ? IN_REPLACEABLE_LOGIN : '') + script,
    marker,
    (transport) => {
      // The server may be a password prompt away, which must not count as a slow handshake.
      void launcher.desktop.admit(onNoServer ? watchForNoServer(transport, onNoServer) : transport, true);
      onListening();
    },
    quiet,
  );
}

export function keepReconnecting(
  launcher: Launcher,
  session: Session,
  first: TransportProcess,
  route: Route,
  settings: Settings,
): void {
  if (settings.reconnectSeconds === undefined) return;
  const { link } = session;
  const { sessions } = launcher.desktop;
  let child = first;
  let onBack = (): void => {};
  let busy = false;
  const gone = settings.session
    ? 'the session has been taken over or has ended'
    : 'the remote half is no longer there';
  const reconnect = async (): Promise<void> => {
    // A link that is only moving to another transport is back by now.
    await delay(0);
    for (let pause = FIRST_PAUSE_MS; link.down; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
      child.stop();
      let onListening = (): void => {};
      const unanswered = new Promise<void>((resolve) => (onListening = resolve)).then(() =>
        delay(SERVER_WAIT_MS),
      );
      const back = new Promise<void>((resolve) => (onBack = resolve));
      child = await startBridge(
        launcher,
        route,
        onListening,
        true,
        () => link.down && link.abort(`the link was lost, and ${gone}`),
      );
      await Promise.race([back, unanswered, child.status, delay(ATTEMPT_MS)]);
      if (!link.down && link.ways.stream) return void (link.live && route.onBack?.(child));
      child.stop();
      // Datagrams have brought it back, and no login is needed.
      if (!link.down) return;
      settings.log.debug(`cannot reconnect yet: ${await child.lastWords()}`);
      await delay(pause);
    }
  };
  sessions.on(session, 'link-back', () => onBack());
  sessions.on(session, 'link-lost', () => {
    if (busy) return;
    busy = true;
    reconnect()
      .catch((error: Error) => link.abort(error.message))
      .finally(() => (busy = false));
  });
}
