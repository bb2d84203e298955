// A half with its connections: it opens them, and gives each the handlers' hooks.
import { LinkFormatError } from '../link/bytes.ts';
import type { Channel } from '../link/channel.ts';
import { trimMemorySoon } from '../native/sys.ts';
import { WaylandSocket } from '../peer/socket.ts';
import type { ProtocolError } from '../wayland/errors.ts';
import { handlers } from './all-handlers.ts';
import { Connection } from './core/connection.ts';
import { errorMessage } from './core/error-message.ts';
import { Half, Purpose } from './core/half.ts';
import type { Hooks } from './core/hooks.ts';

const crossings = new Map(handlers.flatMap((handler) => Object.entries(handler.fds ?? {})));

export class Relay extends Half {
  /** A connection has opened or closed. */
  onConnection: ((connection: Connection) => void) | undefined;
  readonly connections = new Set<Connection>();
  /** Those of features above the relay. They run after the handlers'. */
  readonly addedHooks: ((connection: Connection) => Hooks)[] = [];
  private opened = 0;

  serve(fd: number, route: number = 0): void {
    let giveBack: () => void;
    try {
      giveBack = this.budget.take('connections');
    } catch (error) {
      this.warnOnce(`refusing an app: ${(error as Error).message}`);
      const socket = new WaylandSocket(fd, () => {});
      socket.write(errorMessage(this.settings.protocols, error as ProtocolError), []);
      return socket.close();
    }
    this.relay(this.link.open(Purpose.connection, route), route, fd, giveBack);
  }

  /** `onDisposed` is called once nothing of the connection is left. */
  relay(channel: Channel, route: number, fd: number, onDisposed: () => void): Connection {
    const release = this.hold();
    const connection = new Connection(this, channel, ++this.opened, route, fd, crossings);
    this.connections.add(connection);
    connection.onClose(() => {
      this.connections.delete(connection);
      this.onConnection?.(connection);
    });
    this.onConnection?.(connection);
    connection.debug('opened');
    const dispose = (): void => {
      onDisposed();
      trimMemorySoon();
      release();
    };
    let hooks: Hooks[] = [];
    const isWhole = connection.work.attempt(() => (hooks = this.hooksFor(connection)));
    if (isWhole) connection.start(hooks, dispose);
    else dispose();
    return connection;
  }

  /** How many windows the apps have. */
  get windowCount(): number {
    return [...this.connections.values()].reduce((sum, { windows }) => sum + windows.size, 0);
  }

  acceptSideChannel(channel: Channel, purpose: number, connectionId: number): void {
    if (purpose !== Purpose.side) throw new LinkFormatError(`a channel for the unknown purpose ${purpose}`);
    const connection = [...this.connections].find(
      ({ channel: { id, isOpen } }) => id === connectionId && isOpen,
    );
    if (connection) connection.sideChannels.add(channel);
    else channel.close();
  }

  protected hooksFor(connection: Connection): Hooks[] {
    const hooks = handlers.flatMap((handler) =>
      [handler.both?.(connection) ?? [], handler[this.role]?.(connection) ?? []].flat(),
    );
    return [...hooks, ...this.addedHooks.map((add) => add(connection))];
  }
}
