// What the connections on one end of a link have in common.
import { LinkFormatError } from '../link/bytes.ts';
import type { Channel } from '../link/channel.ts';
import type { Link, Role } from '../link/link.ts';
import { fixedTuner, type Tuner } from '../link/tuner.ts';
import { Connection } from './connection.ts';
import type { Crossing, Handler } from './handler.ts';
import type { RelaySettings } from './settings.ts';

/** A connection's detail is its route, and a side channel's is the channel of its connection. */
export const Purpose = { connection: 1, side: 2 } as const;

export class Half {
  readonly tuner: Tuner;
  readonly fds: ReadonlyMap<string, Crossing | 'hooked'>;
  /** In the display half, the ways to reach the compositor. Route 0 is its own socket. */
  readonly routes = new Map<number, () => number>();
  onIdle: (() => void) | undefined;
  private readonly connections = new Map<number, Connection>();
  private holds = 0;

  constructor(
    readonly role: Role,
    readonly link: Link,
    readonly settings: RelaySettings,
    readonly handlers: readonly Handler[],
  ) {
    this.tuner = fixedTuner(settings.compression, link.capabilities);
    this.fds = new Map(handlers.flatMap((handler) => Object.entries(handler.fds ?? {})));
  }

  /** Connections or transfers are open. */
  get busy(): boolean {
    return this.holds > 0;
  }

  /** Keeps the half busy until the returned function is called. */
  hold(): () => void {
    this.holds++;
    return () => {
      if (--this.holds === 0) this.onIdle?.();
    };
  }

  /** In the app half: relays an app's connection, and takes over its fd. */
  serve(fd: number, route: number = 0): void {
    this.relay(this.link.open(Purpose.connection, route), fd);
  }

  relay(channel: Channel, fd: number): void {
    const release = this.hold();
    const connection = new Connection(this, channel, fd);
    this.connections.set(channel.id, connection);
    connection.onClose(() => this.connections.delete(channel.id));
    connection.start(release);
  }

  acceptSideChannel(channel: Channel, purpose: number, connectionId: number): void {
    if (purpose !== Purpose.side) throw new LinkFormatError(`a channel for the unknown purpose ${purpose}`);
    const connection = this.connections.get(connectionId);
    if (connection) connection.addSideChannel(channel);
    else channel.close();
  }
}
