// On the apps' host: joins one connection to a socket with stdin and stdout, as `ssh -R` would.
import { lstatSync, rmSync } from 'node:fs';
import { Socket } from 'node:net';
import { catchSignals, ENDING_SIGNALS, statusOfSignal } from '../native/signals.ts';
import type { Log } from '../os/log.ts';
import { delay } from '../os/processes.ts';
import { listenOn } from '../os/sockets.ts';
import { renewAgent, takeLogin } from '../server/login.ts';

/** A bridge says this in place of a greeting, if no server has come to it. */
export const NO_SERVER = 'wlproxy: no server\n';
/** A server redials every second, unless it is waiting out a handshake with an sshd that has silently died. */
const SERVER_WAIT_MS = 15_000;
/** How long the launching half gets to end the login itself. */
const HANG_UP_MS = 1500;

/** Says the marker once it is listening. */
export function runBridge(path: string, marker: string, log: Log): Promise<number> {
  return new Promise((resolve) => {
    const hangUp = takeLogin();
    catchSignals((signal) => ENDING_SIGNALS.includes(signal) && resolve(statusOfSignal(signal)));
    // The sshd of a link that has silently died is still listening there.
    rmSync(path, { force: true });
    const listener = listenOn({ path }, '--remote-socket', log);
    const identity = (): number | undefined => lstatSync(path, { throwIfNoEntry: false })?.ctimeMs;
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
      listener.close();
      leave();
    };
    const timer = hangUp && setTimeout(giveUp, SERVER_WAIT_MS);
    listener.accept((fd) => {
      clearTimeout(timer);
      listener.close();
      if (hangUp) renewAgent(path);
      socket = new Socket({ fd }).on('error', () => {});
      socket.on('close', () => (process.stdin.resume(), leave())).pipe(process.stdout, { end: false });
      process.stdin.pipe(socket, { end: false });
    });
  });
}
