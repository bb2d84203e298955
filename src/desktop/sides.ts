// Each item of `--desktop` is a folder with two files, `app.ts` and `display.ts`, one for each half. This is what
// they are given, and what they export.
import type { Channel } from '../link/channel.ts';
import type { Log } from '../os/log.ts';
import type { Relay } from '../relay/relay.ts';
import type { Bus } from './bus/bus.ts';
import type { Wire } from './wire.ts';

/** One item on one link. */
export interface Visit {
  readonly half: Relay;
  readonly wire: Wire;
  /** A channel for bulk bytes, which the other side gets with this number, from 0 to 2^32 - 1. */
  openStream(id: number): Channel;
  /** It must set the channel's listener, or close it. */
  onStream?(channel: Channel, id: number): void;
}

export type XSettings = Readonly<Record<string, string | number>>;

export interface AppContext {
  readonly log: Log;
  /** Private, and removed with the session. */
  folder(): string;
  /** That of the apps, with their bus and displays. */
  readonly env: Readonly<NodeJS.ProcessEnv>;
  /** The items' one connection to the apps' private bus. It rejects if there is none. */
  bus(): Promise<Bus>;
  /** For the apps' X display, now or once there is one. */
  setXSettings(settings: XSettings): void;
}

/** It lasts as long as the apps, which in a named session is for any number of links, one at a time. */
export interface AppSide {
  /** Sets its listeners before it returns. The first command waits a moment for the promise, if there is one. */
  attach(visit: Visit): Promise<void> | void;
  /** Changes the environment of a command that is about to start. */
  divert?(env: NodeJS.ProcessEnv): void;
}

export interface DisplayContext {
  readonly log: Log;
  readonly untrusted: boolean;
}

export interface DisplayVisit extends Visit {
  /** The other host's name, as one short line. */
  readonly host: string;
  /**
   * A connection to the desktop's bus, for this item and link alone. It closes with the wire, so the desktop's
   * services forget what it has asked for. It rejects if there is no bus.
   */
  bus(): Promise<Bus>;
}

/** It sets its listeners before it returns. */
export type DisplaySide = (visit: DisplayVisit) => void;

/** `app.ts`. What it throws is told to the user, and costs only the item. */
export interface AppModule {
  start(context: AppContext): Promise<AppSide>;
}

/** `display.ts`. It is opened once, while the link is being made, and must not wait for anything. */
export interface DisplayModule {
  open(context: DisplayContext): DisplaySide;
}
