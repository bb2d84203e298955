// The app half of a named session. Its apps outlive its link, and come back on the next one.
import type { Link } from '../link/link.ts';
import { acceptChannels } from './app-half.ts';
import type { Connection } from './core/connection.ts';
import type { LastingGlobals } from './core/half.ts';
import type { Hooks } from './core/hooks.ts';
import type { RelaySettings } from './core/settings.ts';
import { Relay } from './relay.ts';
import { LastingConnection } from './replay/lasting-connection.ts';
import { GLOBALS, OWN_GLOBALS, STANDING_GLOBALS } from './replay/table.ts';

export class DetachableHalf extends Relay {
  override readonly detachable = true;
  private readonly lasting = new WeakMap<Connection, LastingConnection>();
  override readonly lastingGlobals: LastingGlobals = {
    versions: GLOBALS,
    standing: STANDING_GLOBALS,
    own: OWN_GLOBALS,
  };

  constructor(link: Link, settings: RelaySettings) {
    super('app', link, settings);
    acceptChannels(this);
  }

  /** A new app can be served only while this holds, since it must be told about a desktop. */
  get attached(): boolean {
    return this.link.live;
  }

  /** Shows every app on this link's desktop. The last link must have ended, or have been aborted. */
  attach(link: Link): void {
    this.use(link);
    acceptChannels(this);
    for (const connection of this.connections) this.lasting.get(connection)?.follow();
  }

  protected override hooksFor(connection: Connection): Hooks[] {
    const lasting = new LastingConnection(connection);
    this.lasting.set(connection, lasting);
    return [...lasting.hooks(), ...super.hooksFor(connection)];
  }
}
