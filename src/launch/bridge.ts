// On the apps' host: joins one connection to a socket with stdin and stdout, as `ssh -R` would.
import { rmSync } from 'node:fs';
import { Socket } from 'node:net';
import { catchSignals, ENDING_SIGNALS, statusOfSignal } from '../native/signals.ts';
import type { Log } from '../os/log.ts';
import { listenOn } from '../os/sockets.ts';

/** Says the marker once it is listening. */
export function runBridge(path: string, marker: string, log: Log): Promise<number> {
  return new Promise((resolve) => {
    catchSignals((signal) => ENDING_SIGNALS.includes(signal) && resolve(statusOfSignal(signal)));
    // The sshd of a link that has silently died is still listening there.
    rmSync(path, { force: true });
    const listener = listenOn({ path }, '--remote-socket', log);
    let socket: Socket | undefined;
    const done = (): void => resolve(0);
    process.stdout.on('error', done).write(`${marker}\n`);
    process.stdin
      .on('error', done)
      .on('end', () => (socket ? socket.end(done) : done()))
      .resume();
    listener.accept((fd) => {
      listener.close();
      socket = new Socket({ fd }).on('error', () => {});
      socket.on('close', () => process.stdout.write('', done)).pipe(process.stdout, { end: false });
      process.stdin.pipe(socket, { end: false });
    });
  });
}
