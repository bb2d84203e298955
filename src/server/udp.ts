// The server's part in `--udp`. It opens a port when the display half asks, and sends the keys over the link's stream.
import { isIP } from 'node:net';
import type { Link } from '../link/link.ts';
import { UDP } from '../link/ways.ts';
import { randomBytes } from '../native/random.ts';
import { errorCode } from '../native/sys.ts';
import type { ControlChannel } from '../session/control-channel.ts';
import { reportPath } from '../session/path.ts';

const MOST_TRIES = 200;

const isPort = (value: unknown): value is number =>
  Number.isInteger(value) && Number(value) > 0 && Number(value) < 65536;

async function open(
  link: Link,
  host: string,
  from: unknown,
  to: unknown,
): Promise<{ port: number; secret: string }> {
  if (!isPort(from) || !isPort(to) || to < from) throw new Error('that is no range of ports');
  if (!isIP(host)) throw new Error('sshd has not said which address was reached');
  const { listenAt, SECRET_BYTES } = await import('../link/udp/socket.ts');
  if (!link.live) throw new Error('the link has ended');
  const [secret, count] = [randomBytes(SECRET_BYTES), to - from + 1];
  for (let tries = 0, start = randomBytes(2).readUInt16LE(); tries < Math.min(count, MOST_TRIES); tries++) {
    const port = from + ((start + tries) % count);
    try {
      link.ways.addDatagrams(listenAt(host, port, secret));
      return { port, secret: secret.toString('base64') };
    } catch (error) {
      if (errorCode(error) !== 'EADDRINUSE') throw error;
    }
  }
  throw new Error(from === to ? `port ${from} is in use` : `the ports from ${from} to ${to} are in use`);
}

/** How the server, or the front of a session, was started. */
interface Start {
  readonly byLauncher: boolean;
  readonly env: NodeJS.ProcessEnv;
}

/** It also reports on the path, which tells whether UDP would help. */
export function offerUdp(link: Link, control: ControlChannel, { byLauncher, env }: Start): void {
  if (!link.capabilities.has(UDP)) return;
  reportPath(link, (path) => control.send({ type: 'path', path }));
  let isAsked = false;
  control.on('wantUdp', ({ from, to }) => {
    if (isAsked) return;
    isAsked = true;
    // A port would let any other keep the link after the user has cut the socket that it came by.
    if (!byLauncher)
      return control.send({ type: 'udp', failure: 'only a desktop that has logged in gets a port' });
    open(link, env.SSH_CONNECTION?.split(' ')[2] ?? '', from, to).then(
      (offer) => control.send({ type: 'udp', ...offer }),
      (error: Error) => control.send({ type: 'udp', failure: error.message }),
    );
  });
}
