// `wlproxy client`: the display half on a socket, for any number of servers.
import { fdTransport } from '../link/transport.ts';
import { catchSignals, ENDING_SIGNALS, statusOfSignal } from '../native/signals.ts';
import { listenOn, parseAddress } from '../os/sockets.ts';
import { serveCtl } from '../session/ctl-socket.ts';
import { DETACHED, wayBack, withWayBack } from '../session/named.ts';
import type { Settings } from '../session/settings.ts';
import { Desktop } from './desktop.ts';

const DEFAULT_CLIENT_SOCKET = '/tmp/wlproxy-client.sock';

/** Resolves with the exit status. */
export async function runClient(settings: Settings): Promise<number> {
  const address = parseAddress(
    (settings.socket ??= settings.vsock ? '' : DEFAULT_CLIENT_SOCKET),
    settings.vsock,
  );
  const desktop = await Desktop.open(settings);
  desktop.single = settings.oneshot;
  return new Promise((resolve, reject) => {
    let stopping = false;
    const stop = (status: number): void => {
      stopping = true;
      listener.close();
      void desktop.closeAll('the client was stopped').then(() => resolve(status));
    };
    catchSignals((signal) => ENDING_SIGNALS.includes(signal) && stop(statusOfSignal(signal)));
    const listener = listenOn(address, '--socket', settings.log);
    listener.accept((fd) => void desktop.admit(fdTransport(fd)));
    serveCtl('client', desktop.sessions, settings, () => stop(0));
    desktop.onSession = (session) => {
      const { id, link, half } = session;
      if (settings.oneshot && link.terms.patienceSeconds === 0) listener.close();
      void link.ended.then(async (outcome) => {
        const { name } = session;
        let cause = outcome?.message === DETACHED ? undefined : outcome;
        if (cause && name)
          cause = new Error(withWayBack(cause.message, wayBack(name, `wlproxy --session ${name} server`)));
        if (stopping) return;
        if (!settings.oneshot) return cause && settings.log.warn(`session ${id} has ended: ${cause.message}`);
        await half.settled();
        if (cause) reject(cause);
        else resolve(0);
      });
    };
  });
}
