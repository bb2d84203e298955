// On the apps' host: joins one connection to a socket with stdin and stdout, as `ssh -R` would.
import { lstatSync, rmSync } from 'node:fs';
import { Socket } from 'node:net';
import { catchSignals, ENDING_SIGNALS, statusOfSignal } from '../native/signals.ts';
import type { Log } from '../os/log.ts';
import { delay } from '../os/processes.ts';
import { listenOn, type Listener } from '../os/sockets.ts';
import { privatePlaceFor } from '../server/bridge-place.ts';
import { renewAgent, takeLogin } from '../server/login.ts';

/** A bridge says this in place of a greeting, if no server has come to it. */
export const NO_SERVER = 'wlproxy: no server\n';
/** A server redials every second, unless it is waiting out a handshake with an sshd that has silently died. */
const SERVER_WAIT_MS = 15_000;
/** How long the launching half gets to end the login itself. */
const HANG_UP_MS = 1500;

/** A server of a release dials only `path`. One socket is enough, since another user may have taken that. */
function listenForServer(path: string, log: Log): Map<string, Listener> {
  const listeners = new Map<string, Listener>();
  for (const place of [privatePlaceFor(path), path]) {
    if (!place) continue;
    try {
      // The sshd or the bridge of a link that has silently died is still listening there.
      rmSync(place, { force: true });
      listeners.set(place, listenOn({ path: place }, '--remote-socket', log));
    } catch (error) {
      if (place === path && listeners.size === 0) throw error;
      log.debug((error as Error).message);
    }
  }
  return listeners;
}

/** Says the marker once it is listening. */
export function runBridge(path: string, marker: string, log: Log): Promise<number> {
  return new Promise((resolve) => {
    const hangUp = takeLogin();
    catchSignals((signal) => ENDING_SIGNALS.includes(signal) && resolve(statusOfSignal(signal)));
    const listeners = listenForServer(path, log);
    const [first] = listeners.keys();
    const stopListening = (): void => listeners.forEach((listener) => listener.close());
    const identity = (): number | undefined => lstatSync(first, { throwIfNoEntry: false })?.ctimeMs;
    const own = identity();
    let socket: Socket | undefined;
    const done = (): void => resolve(0);
    const leave = (): void =>
      hangUp ? void delay(HANG_UP_MS).then(hangUp).then(done) : void process.stdout.write('', done);
    process.stdout.on('error', done).write(`${marker}\n`);
    process.stdin
      .on('error', done)
      .on('end', () => (socket?.writable ? socket.end(done) : done()))
      .resume();
    const giveUp = (): void => {
      // Another bridge may have taken the socket's place, and the server with it.
      if (identity() === own) process.stdout.write(NO_SERVER);
      stopListening();
      leave();
    };
    const timer = hangUp && setTimeout(giveUp, SERVER_WAIT_MS);
    const onServer = (fd: number): void => {
      clearTimeout(timer);
      stopListening();
      if (hangUp) renewAgent(path);
      socket = new Socket({ fd }).on('error', () => {});
      socket.on('close', () => (process.stdin.resume(), leave())).pipe(process.stdout, { end: false });
      process.stdin.pipe(socket, { end: false });
    };
    for (const listener of listeners.values()) listener.accept(onServer);
  });
}
