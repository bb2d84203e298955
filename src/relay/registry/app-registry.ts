// The registry that an app sees belongs to the app half, and has names of its own.
//
// It starts from the session's report, if there is one. Behind it stands one real registry, which the
// app half asks for over the link. That corrects the report, brings later changes in their order among
// the app's other events, and takes the binds.
import { displayError } from '../../wayland/errors.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../connection.ts';
import { perConnection, type Handler } from '../handler.ts';
import { HANDLED, type Hooks } from '../hooks.ts';
import type { Message } from '../message.ts';
import { globalOf, type Global } from '../own-client.ts';
import { LIMITS } from '../policy/limits.ts';
import { offerFor } from '../policy/offer.ts';
import { acknowledgeRemoval, checkBind, noteFixes } from './binding.ts';
import { reportFor } from './report.ts';

/** What a global counts for in the session's memory. */
const ENTRY_BYTES = 2048;

const INVALID_ACK_REMOVE = 0;

interface Entry extends Global {
  /** The compositor's name for it. */
  readonly theirs?: number;
  /** For one that the app half provides. */
  readonly bind?: (connection: Connection, object: WlObject) => void;
  /** It stays, since a bind may cross its removal. */
  removed?: true;
}

/** Whether a new registry would be told of every global at once. */
export const registryState: (connection: Connection) => { complete: boolean } = perConnection(() => ({
  complete: false,
}));

class AppRegistry {
  /** An entry's name is its place here, from 1. */
  private readonly entries: Entry[] = [];
  private readonly byTheirName = new Map<number, Entry>();
  /** Those from the report that the real registry has yet to name. */
  private readonly unconfirmed = new Set<number>();
  private readonly registries = new Set<WlObject>();
  private readonly real: WlObject;

  constructor(
    private readonly connection: Connection,
    private readonly handlers: readonly Handler[],
  ) {
    const { half, ids } = connection;
    for (const [interfaceName, bind] of handlers.flatMap((each) =>
      Object.entries(each.provides?.(half) ?? {}),
    ))
      if (half.link.capabilities.has(interfaceName))
        this.add({ interfaceName, version: half.settings.protocols(interfaceName)?.version ?? 1, bind });

    const report = reportFor(connection);
    for (const global of report?.globals ?? []) {
      this.offer(global);
      this.unconfirmed.add(global.name);
    }
    registryState(connection).complete = report !== undefined;

    this.real = connection.create('wl_registry', 1, (event) => this.follow(event));
    const listed = connection.create('wl_callback', 1, () => {
      for (const name of this.unconfirmed) this.withdraw(name);
      registryState(connection).complete = true;
    });
    connection.send(ids.display, 'get_registry', this.real);
    connection.send(ids.display, 'sync', listed);
  }

  serve(registry: WlObject): void {
    this.registries.add(registry);
    registry.onDestroy(() => this.registries.delete(registry));
    for (const entry of this.entries) if (!entry.removed) this.announce(registry, entry);
  }

  bind(request: Message): void {
    const { connection } = this;
    const [entry, object] = [checkBind(request, this.entries[request.number(0) - 1]), request.object(3)];
    // An object that the link does not know is inert: its requests go nowhere.
    if (entry.removed) return;
    if (entry.theirs === undefined) return entry.bind?.(connection, object);
    if (this.handlers.some(({ answersBind }) => answersBind?.(connection, object))) return;
    noteFixes(connection, object);
    connection.send(this.real, 'bind', entry.theirs, object.type.name, object.version, object);
  }

  isRemoved(name: number): boolean {
    return this.entries[name - 1]?.removed === true;
  }

  /** 0, which names nothing, for a global that the app has not been offered. */
  ownName(theirs: number): number {
    return this.byTheirName.get(theirs)?.name ?? 0;
  }

  private follow(event: Message): void {
    const name = event.number(0);
    this.unconfirmed.delete(name);
    if (event.signature.name === 'global') return this.offer(globalOf(event));
    this.withdraw(name);
    acknowledgeRemoval(this.connection, this.real, name);
  }

  private offer({ name, interfaceName, version: highest }: Global): void {
    const version = Math.min(highest, offerFor(this.connection.half, this.handlers, interfaceName).version);
    const known = this.byTheirName.get(name);
    if (known?.interfaceName === interfaceName && known.version === version) return;
    this.withdraw(name);
    if (version > 0) this.byTheirName.set(name, this.add({ interfaceName, version, theirs: name }));
  }

  private add(fields: Omit<Entry, 'name'>): Entry {
    if (this.entries.length >= LIMITS.globals)
      throw displayError('noMemory', `over the limit of ${LIMITS.globals} globals in one connection`);
    this.connection.ids.display.onDestroy(this.connection.half.budget.reserve(ENTRY_BYTES));
    const entry = { ...fields, name: this.entries.length + 1 };
    this.entries.push(entry);
    for (const registry of this.registries) this.announce(registry, entry);
    return entry;
  }

  private withdraw(theirs: number): void {
    const entry = this.byTheirName.get(theirs);
    if (!entry) return;
    this.byTheirName.delete(theirs);
    entry.removed = true;
    for (const registry of this.registries) this.connection.emit(registry, 'global_remove', entry.name);
  }

  private announce(registry: WlObject, { name, interfaceName, version }: Entry): void {
    this.connection.emit(registry, 'global', name, interfaceName, version);
  }
}

export function appRegistryHooks(connection: Connection, handlers: readonly Handler[]): Hooks {
  let made: AppRegistry | undefined;
  const registry = (): AppRegistry => (made ??= new AppRegistry(connection, handlers));
  return {
    requests: {
      'wl_display.get_registry': (request) => (registry().serve(request.object(0)), HANDLED),
      'wl_registry.bind': (request) => (registry().bind(request), HANDLED),
      'wl_fixes.destroy_registry': (request) => (connection.retire(request.object(0)), HANDLED),
      'wl_fixes.ack_global_remove'(request) {
        if (registry().isRemoved(request.number(1))) return HANDLED;
        throw request.error(INVALID_ACK_REMOVE, `global ${request.number(1)} has not been removed`);
      },
    },
    events: {
      'ext_transient_seat_v1.ready': (event) => void (event.args[0] = registry().ownName(event.number(0))),
    },
  };
}
