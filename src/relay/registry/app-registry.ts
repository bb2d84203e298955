// The registry that an app sees belongs to the app half, and has names of its own.
//
// It starts from the session's report, if there is one. Behind it stands one real registry, which the
// app half asks for over the link. That corrects the report, brings later changes in their order among
// the app's other events, and takes the binds.
import type { MaybeAsync } from '../../flow/maybe-async.ts';
import { HANDLED } from '../../peer/hooks.ts';
import type { Message } from '../../peer/message.ts';
import { globalOf, type Global } from '../../peer/own-client.ts';
import { displayError } from '../../wayland/errors.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection, Listener } from '../core/connection.ts';
import { perConnection, type Handler } from '../core/handler.ts';
import type { Hooks } from '../core/hooks.ts';
import { LIMITS } from '../core/limits.ts';
import { acknowledgeRemoval, checkBind, noteFixes } from './binding.ts';
import { offerFor } from './offer.ts';
import { reportFor } from './report.ts';

/** What a global counts for in the session's memory. */
const ENTRY_BYTES = 2048;

const INVALID_ACK_REMOVE = 0;
/** The globals that apps expect to come and go. */
const DEVICES = ['wl_output', 'wl_seat'];

interface Entry extends Global {
  /** The compositor's name and version for it. Nothing while no compositor has such a global. */
  theirs?: Pick<Global, 'name' | 'version'>;
  giveBack?: () => void;
  /** For one that the app half provides. */
  readonly bind?: (connection: Connection, object: WlObject) => void;
  /** It stays, since a bind may cross its removal. */
  removed?: true;
}

/** Stands for every output of an earlier desktop, so that they take no memory. */
const REPLACED_OUTPUT: Entry = { name: 0, interfaceName: 'wl_output', version: Infinity, removed: true };

interface RegistryState {
  /** A new registry would be told of every global at once. */
  complete: boolean;
  /** Is given each binding of a global that the compositor lacks. */
  standIn?: (object: WlObject) => void;
}

export const registryState: (connection: Connection) => RegistryState = perConnection(() => ({
  complete: false,
}));

export class AppRegistry {
  /** An entry's name is its place here, from 1. */
  private readonly entries: Entry[] = [];
  private readonly byTheirName = new Map<number, Entry>();
  /** Those from the report that the real registry has yet to name. */
  private readonly unconfirmed = new Set<number>();
  private readonly registries = new Set<WlObject>();
  private readonly bound = new WeakMap<WlObject, Entry>();
  private real: WlObject;
  /** In a named session: the app has been told all that it will be, but for outputs and seats. */
  private isFixed = false;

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
    if (report) this.complete();

    ids.display.onDestroy(() => this.entries.forEach(({ giveBack }) => giveBack?.()));

    this.real = this.list(
      (event) => this.follow(event),
      () => {
        for (const name of this.unconfirmed) this.withdraw(name);
        this.complete();
      },
    );
  }

  /** The compositor has gone. The app keeps its globals, and the next compositor's take their places. */
  detach(): void {
    for (const entry of this.byTheirName.values()) entry.theirs = undefined;
    this.byTheirName.clear();
    this.unconfirmed.clear();
  }

  /** Lists the next compositor's globals. `onListed` is then called in turn with the app's requests. */
  attach(onListed: () => MaybeAsync<void>): void {
    const { connection } = this;
    const { channel } = connection;
    let held: Message[] | undefined = [];
    const takeOver = (): MaybeAsync<void> => {
      if (!channel.isOpen) return;
      for (const event of held ?? []) this.follow(event);
      held = undefined;
      this.complete();
      return onListed();
    };
    this.real = this.list(
      (event) => (held ? held.push(event) : this.follow(event)),
      () => connection.schedule(takeOver),
    );
  }

  /** Binds `object`, or a substitute for it, at the present compositor. Returns whether that has the global. */
  cross(object: WlObject, substitute: WlObject = object): boolean {
    const theirs = this.bound.get(object)?.theirs;
    if (!theirs) return false;
    substitute.linkVersion = Math.min(object.version, theirs.version);
    this.connection.send(
      this.real,
      'bind',
      theirs.name,
      object.type.name,
      substitute.linkVersion,
      substitute,
    );
    return true;
  }

  /** Binds each of the present compositor's globals of that interface and version for the app half itself. */
  bindOwn(interfaceName: string, version: number): WlObject[] {
    const { connection } = this;
    return this.entries.flatMap(({ theirs, ...entry }) => {
      if (entry.interfaceName !== interfaceName || !theirs || theirs.version < version) return [];
      const object = connection.create(interfaceName, version, () => {});
      connection.send(this.real, 'bind', theirs.name, interfaceName, version, object);
      return [object];
    });
  }

  /** Removes the outputs of earlier desktops. */
  removeOldOutputs(): void {
    for (const [index, entry] of this.entries.entries()) {
      if (entry.interfaceName !== 'wl_output' || entry.theirs) continue;
      if (!entry.removed) this.remove(entry);
      entry.giveBack?.();
      this.entries[index] = REPLACED_OUTPUT;
    }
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
    if (entry.bind) return entry.bind(connection, object);
    if (this.handlers.some(({ answersBind }) => answersBind?.(connection, object))) return;
    noteFixes(connection, object);
    this.bound.set(object, entry);
    if (!this.cross(object)) registryState(connection).standIn?.(object);
  }

  isRemoved(name: number): boolean {
    return this.entries[name - 1]?.removed === true;
  }

  /** 0, which names nothing, for a global that the app has not been offered. */
  ownName(theirs: number): number {
    return this.byTheirName.get(theirs)?.name ?? 0;
  }

  /** A compositor's globals have all been offered. */
  private complete(): void {
    const { half } = this.connection;
    registryState(this.connection).complete = true;
    if (this.isFixed) return;
    this.isFixed = Boolean(half.lastingGlobals);
    for (const interfaceName of half.lastingGlobals?.standing ?? []) {
      const version = this.highestVersionOf(interfaceName);
      if (version > 0 && !this.has(interfaceName)) this.add({ interfaceName, version });
    }
    for (const { global, over, bind } of this.handlers.flatMap(({ emulates }) => emulates ?? []))
      if (this.has(over) && !this.has(global) && this.highestVersionOf(global) > 0)
        this.add({ interfaceName: global, version: 1, bind });
  }

  private has(interfaceName: string): boolean {
    return this.entries.some((entry) => entry.interfaceName === interfaceName);
  }

  private highestVersionOf(interfaceName: string): number {
    const { half } = this.connection;
    const lasting = half.lastingGlobals ? (half.lastingGlobals.versions.get(interfaceName) ?? 0) : Infinity;
    return Math.min(offerFor(half, this.handlers, interfaceName).version, lasting);
  }

  /** Asks for a real registry. */
  private list(onEvent: Listener, onListed: () => void): WlObject {
    const { connection } = this;
    const { channel, ids } = connection;
    const real = connection.create('wl_registry', 1, onEvent);
    connection.send(ids.display, 'get_registry', real);
    // A named session answers every callback when its link has ended.
    const listed = connection.create('wl_callback', 1, () => channel.isOpen && onListed());
    connection.send(ids.display, 'sync', listed);
    return real;
  }

  private follow(event: Message): void {
    const name = event.number(0);
    this.unconfirmed.delete(name);
    if (event.signature.name === 'global') return this.offer(globalOf(event));
    this.withdraw(name);
    acknowledgeRemoval(this.connection, this.real, name);
  }

  private offer({ name, interfaceName, version: highest }: Global): void {
    const { half } = this.connection;
    const isOwn = half.lastingGlobals?.own.includes(interfaceName);
    const version = isOwn ? 0 : Math.min(highest, this.highestVersionOf(interfaceName));
    const known = this.byTheirName.get(name);
    if (known?.interfaceName === interfaceName && known.theirs?.version === version) return;
    this.withdraw(name);
    if (version === 0) return;
    const vacancy = half.lastingGlobals && this.vacancyFor(interfaceName);
    if (!vacancy && this.isFixed && !DEVICES.includes(interfaceName)) return;
    const entry = vacancy ?? this.add({ interfaceName, version });
    entry.theirs = { name, version };
    this.byTheirName.set(name, entry);
  }

  /** A global of an earlier compositor's that a new one can stand for. A monitor cannot stand for another. */
  private vacancyFor(interfaceName: string): Entry | undefined {
    if (interfaceName === 'wl_output') return undefined;
    return this.entries.find(
      (entry) => entry.interfaceName === interfaceName && !entry.theirs && !entry.removed && !entry.bind,
    );
  }

  private add(fields: Omit<Entry, 'name'>): Entry {
    if (this.entries.length >= LIMITS.globals)
      throw displayError('noMemory', `over the limit of ${LIMITS.globals} globals in one connection`);
    const giveBack = this.connection.half.budget.reserve(ENTRY_BYTES);
    const entry = { ...fields, giveBack, name: this.entries.length + 1 };
    this.entries.push(entry);
    for (const registry of this.registries) this.announce(registry, entry);
    return entry;
  }

  private withdraw(theirs: number): void {
    const entry = this.byTheirName.get(theirs);
    if (!entry) return;
    this.byTheirName.delete(theirs);
    if (this.isFixed && !DEVICES.includes(entry.interfaceName)) entry.theirs = undefined;
    else this.remove(entry);
  }

  private remove(entry: Entry): void {
    entry.theirs = undefined;
    entry.removed = true;
    for (const registry of this.registries) this.connection.emit(registry, 'global_remove', entry.name);
  }

  private announce(registry: WlObject, { name, interfaceName, version }: Entry): void {
    this.connection.emit(registry, 'global', name, interfaceName, version);
  }
}

const made = perConnection((): { registry?: AppRegistry } => ({}));

/** Nothing until the app has asked for a registry. */
export const registryOf = (connection: Connection): AppRegistry | undefined => made(connection).registry;

export function appRegistryHooks(connection: Connection, handlers: readonly Handler[]): Hooks {
  const registry = (): AppRegistry => (made(connection).registry ??= new AppRegistry(connection, handlers));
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
