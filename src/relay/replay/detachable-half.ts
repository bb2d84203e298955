// The app half of a named session. Its apps outlive its link, and come back on the next one.
import { closeSync } from 'node:fs';
import type { Link } from '../../link/link.ts';
import { acceptChannels } from '../app-half.ts';
import type { Connection } from '../connection.ts';
import type { Hooks } from '../hooks.ts';
import { LIMITS } from '../policy/limits.ts';
import { Relay } from '../relay.ts';
import type { RelaySettings } from '../settings.ts';
import { LastingConnection } from './lasting-connection.ts';
import { GLOBALS } from './table.ts';

export class DetachableHalf extends Relay {
  override readonly detachable = true;
  private readonly lasting = new WeakMap<Connection, LastingConnection>();
  /** The fds of apps that have connected while there was no desktop to tell them about. */
  private readonly waiting: number[] = [];

  constructor(link: Link, settings: RelaySettings) {
    super('app', link, settings);
    acceptChannels(this);
  }

  get attached(): boolean {
    return this.link.live;
  }

  /** Shows every app on this link's desktop. The last link must have ended, or have been aborted. */
  attach(link: Link): void {
    this.use(link);
    acceptChannels(this);
    for (const connection of this.connections) this.lasting.get(connection)?.follow();
    for (const fd of this.waiting.splice(0)) this.serve(fd);
  }

  override serve(fd: number, route: number = 0): void {
    if (this.attached) return super.serve(fd, route);
    if (this.waiting.push(fd) <= LIMITS.connections) return;
    this.warnOnce(`refusing an app: over the limit of ${LIMITS.connections} that wait for a desktop`);
    closeSync(this.waiting.shift() as number);
  }

  override highestVersionOf(interfaceName: string): number {
    return GLOBALS.get(interfaceName) ?? 0;
  }

  protected override hooksFor(connection: Connection): Hooks[] {
    const lasting = new LastingConnection(connection);
    this.lasting.set(connection, lasting);
    return [...lasting.hooks(), ...super.hooksFor(connection)];
  }
}
