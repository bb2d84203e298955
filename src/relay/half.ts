// What the connections on one end of a link have in common.
import { LinkFormatError } from '../link/bytes.ts';
import type { Channel } from '../link/channel.ts';
import { compressionCapabilities } from '../link/compression.ts';
import type { Link, Role } from '../link/link.ts';
import { createTuner, type Tuner } from '../link/compression-tuner.ts';
import { trimMemorySoon } from '../native/sys.ts';
import type { ProtocolError } from '../wayland/errors.ts';
import { Connection, errorMessage } from './connection.ts';
import { GPU_GLOBALS } from './gpu/device.ts';
import { refusalOf } from './policy/trust.ts';
import type { Crossing, Handler } from './handler.ts';
import { Budget } from './policy/limits.ts';
import { Saturation } from './surfaces/video-hint.ts';
import type { RelaySettings } from './settings.ts';
import { WaylandSocket } from './socket.ts';

/**
 * A connection's detail is its route, a side channel's is the channel of its connection, and that of
 * the app's stdio is the fd's number.
 */
export const Purpose = { connection: 1, side: 2, session: 3, stdio: 4 } as const;

const SETTLE_MS = 2500;

/** What this build can do with these settings, for the handshake. */
export function capabilitiesOf(settings: RelaySettings): string[] {
  const gpuGlobals = settings.gpu ? GPU_GLOBALS.filter((name) => !refusalOf(settings, name)) : [];
  return [...compressionCapabilities(), ...gpuGlobals];
}

/** Totals over the pictures that a half has sent. */
export interface Tally {
  frames: number;
  /** What their buffers hold. */
  pixelBytes: number;
  /** From a commit until the compositor wanted the next frame, less the way back. */
  lagMs: number;
  lagged: number;
  codec: string;
}

export class Half {
  readonly tuner: Tuner;
  readonly tally: Tally = { frames: 0, pixelBytes: 0, lagMs: 0, lagged: 0, codec: 'none' };
  readonly budget = new Budget();
  /** The surfaces that have video now, which share the link. */
  readonly patches = new Set<unknown>();
  readonly saturation: Saturation;
  readonly fds: ReadonlyMap<string, Crossing | 'hooked'>;
  /** In the display half, the ways to reach the compositor. Route 0 is its own socket. */
  readonly routes = new Map<number, () => number>();
  /** A connection has opened or closed. */
  onConnection: ((connection: Connection) => void) | undefined;
  readonly connections = new Map<number, Connection>();
  private holds = 0;
  private opened = 0;
  private readonly said = new Set<string>();
  private readonly onIdle: (() => void)[] = [];

  constructor(
    readonly role: Role,
    readonly link: Link,
    readonly settings: RelaySettings,
    readonly handlers: readonly Handler[],
  ) {
    this.tuner = createTuner(() => settings.compression, link, settings.threads);
    this.saturation = new Saturation(link.gauge, () => {
      if (!settings.video)
        this.warnOnce(
          'moving pictures have filled the link for some seconds; --video would show them more smoothly',
        );
    });
    this.fds = new Map(handlers.flatMap((handler) => Object.entries(handler.fds ?? {})));
  }

  /** Connections or transfers are open. */
  get busy(): boolean {
    return this.holds > 0;
  }

  async idle(): Promise<void> {
    if (this.busy) await new Promise<void>((resolve) => this.onIdle.push(resolve));
  }

  /** After the link's end: gives the compositor a moment to read the apps' last requests. */
  settled(): Promise<void> {
    return Promise.race([this.idle(), new Promise<void>((resolve) => setTimeout(resolve, SETTLE_MS))]);
  }

  /** Keeps the half busy until the returned function is called. */
  hold(): () => void {
    this.holds++;
    return () => {
      if (--this.holds === 0) for (const waiting of this.onIdle.splice(0)) waiting();
    };
  }

  /** In the app half: relays an app's connection, and takes over its fd. */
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
    this.relay(this.link.open(Purpose.connection, route), fd, giveBack);
  }

  /** `onDisposed` is called once nothing of the connection is left. */
  relay(channel: Channel, fd: number, onDisposed: () => void): void {
    const release = this.hold();
    const connection = new Connection(this, channel, ++this.opened, fd);
    this.connections.set(channel.id, connection);
    connection.onClose(() => {
      this.connections.delete(channel.id);
      this.onConnection?.(connection);
    });
    this.onConnection?.(connection);
    connection.start(() => {
      onDisposed();
      trimMemorySoon();
      release();
    });
  }

  warnOnce(text: string, detail: string = ''): void {
    if (!this.said.has(text)) this.settings.log.warn(text + detail);
    this.said.add(text);
  }

  /** A picture has been sent. */
  count(pixelBytes: number, codec: string | undefined): void {
    this.tally.frames++;
    this.tally.pixelBytes += pixelBytes;
    this.tally.codec = codec ?? this.tally.codec;
  }

  /** How many windows the apps have. */
  get windowCount(): number {
    return [...this.connections.values()].reduce((sum, { windows }) => sum + windows.size, 0);
  }

  acceptSideChannel(channel: Channel, purpose: number, connectionId: number): void {
    if (purpose !== Purpose.side) throw new LinkFormatError(`a channel for the unknown purpose ${purpose}`);
    const connection = this.connections.get(connectionId);
    if (connection) connection.addSideChannel(channel);
    else channel.close();
  }
}
