// A login ends by sending the browser to a port on loopback, where the app listens. For a while the display half
// listens there in its place, and each connection crosses as a stream whose id is the port.
import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { nowMs } from '../../flow/clock.ts';
import type { Channel } from '../../link/channel.ts';
import { channelStream } from '../../link/stream.ts';
import { errorCode } from '../../native/sys.ts';
import type { Visit } from '../sides.ts';
import { FORWARD_MS, MOST_CONNECTIONS, type Endpoint } from './link.ts';

const MOST_LISTENERS = 16;
/** A host without IPv6, whose browser cannot go there either. */
const NO_SUCH_ADDRESS = ['EADDRNOTAVAIL', 'EAFNOSUPPORT'];

function splice(socket: Socket, stream: ReturnType<typeof channelStream>): void {
  socket.setNoDelay(true).pipe(stream).pipe(socket);
  stream.on('error', () => socket.destroy());
  socket.on('error', () => {});
  socket.on('close', () => stream.end().resume());
}

/** The display half's part. */
export class Forwards {
  private readonly listeners = new Map<string, NodeJS.Timeout & { end(): void }>();
  private readonly sockets = new Set<Socket>();
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly visit: Pick<Visit, 'openStream' | 'wire'>,
    private readonly lifeMs: number = FORWARD_MS,
  ) {
    void visit.wire.ended.then(() => this.inTurn(() => this.listeners.forEach(({ end }) => end())));
  }

  /** Listens on all of them and then calls `use`. If any of that fails, no new port stays open. */
  open(endpoints: readonly Endpoint[], use: () => Promise<void>): Promise<void> {
    return this.inTurn(async () => {
      const before = new Set(this.listeners.keys());
      try {
        for (const endpoint of endpoints) await this.listen(endpoint);
        await use();
      } catch (error) {
        for (const [key, { end }] of this.listeners) if (!before.has(key)) end();
        throw error;
      }
    });
  }

  private inTurn(step: () => Promise<void> | void): Promise<void> {
    const done = this.turn.then(step);
    this.turn = done.catch(() => {});
    return done;
  }

  private async listen({ address, port }: Endpoint): Promise<void> {
    const key = `${port} ${address}`;
    if (!this.visit.wire.isOpen) throw new Error('the link has ended');
    if (this.listeners.get(key)?.refresh()) return;
    if (this.listeners.size >= MOST_LISTENERS) throw new Error('too many ports are being forwarded');
    const own = new Set<Socket>();
    const server = createServer((socket) => {
      if (this.sockets.size >= MOST_CONNECTIONS || !this.visit.wire.isOpen) return void socket.destroy();
      for (const set of [own, this.sockets]) set.add(socket.on('close', () => set.delete(socket)));
      splice(socket, channelStream(this.visit.openStream(port)));
    });
    try {
      await once(server.listen(port, address).unref(), 'listening');
    } catch (error) {
      const code = errorCode(error) ?? '';
      if (address === '::1' && NO_SUCH_ADDRESS.includes(code)) return;
      const cause = code === 'EADDRINUSE' ? 'another program has that port; end it and try again' : code;
      throw new Error(`the link leads to port ${port} on loopback, and on the desktop's host ${cause}`);
    }
    server.on('error', () => {});
    const end = (): void => {
      clearTimeout(timer);
      this.listeners.delete(key);
      server.close();
      for (const socket of own) socket.destroySoon();
    };
    const timer = setTimeout(end, this.lifeMs).unref();
    this.listeners.set(key, Object.assign(timer, { end }));
  }
}

/** The app half's part. The other half reaches only the ports that an app's link has named. */
export class NamedPorts {
  private named: (Endpoint & { until: number })[] = [];
  private connections = 0;

  /** The other half's time starts within `slackMs`. */
  allow(endpoints: readonly Endpoint[], slackMs: number): void {
    const until = nowMs() + FORWARD_MS + slackMs;
    this.named = [...this.standing(), ...endpoints.map((endpoint) => ({ ...endpoint, until }))];
  }

  async connect(channel: Channel, port: number): Promise<void> {
    if (this.connections >= MOST_CONNECTIONS) return channel.close();
    const stream = channelStream(channel);
    const named = this.standing().filter((endpoint) => endpoint.port === port);
    for (const address of new Set(named.map((endpoint) => endpoint.address))) {
      this.connections++;
      const socket = connect(port, address).on('close', () => this.connections--);
      try {
        await once(socket, 'connect');
        return splice(socket, stream);
      } catch {
        // An app that says localhost may listen on either address.
      }
    }
    stream.destroy();
  }

  private standing(): NamedPorts['named'] {
    return this.named.filter(({ until }) => until > nowMs());
  }
}
