// Each half passes on only the globals that it can relay, and lets only those be bound.
// The display half also has a registry of its own, for the objects that it adds.
import { DisplayError } from '../../wayland/errors.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection, Listener } from '../connection.ts';
import type { Half } from '../half.ts';
import { perConnection, type Handler } from '../handler.ts';
import { HANDLED } from '../hooks.ts';
import { offerFor } from '../policy/offer.ts';

interface Global {
  readonly interfaceName: string;
  readonly version: number;
  /** For one of the app half's own. */
  bind?(connection: Connection, object: WlObject): void;
}

/** Compositors count their globals up from 1. */
const FIRST_OWN_NAME = 0x7fff0000;

function providedBy(half: Half, handlers: readonly Handler[]): [name: number, global: Global][] {
  const { role, link, settings } = half;
  const own =
    role === 'app' ? handlers.flatMap((handler) => Object.entries(handler.provides?.(half) ?? {})) : [];
  return own
    .filter(([interfaceName]) => link.capabilities.has(interfaceName))
    .map(([interfaceName, bind], index) => [
      FIRST_OWN_NAME + index,
      { interfaceName, version: settings.protocols(interfaceName)?.version ?? 1, bind },
    ]);
}

/** The app's wl_fixes, if it can acknowledge that a global is gone. */
const fixesOf = perConnection((): { object?: WlObject } => ({}));

/**
 * A compositor keeps a removed global until every registry has acknowledged, even those that the app never
 * saw it in.
 */
function acknowledgeRemoval(connection: Connection, registry: WlObject, name: number): void {
  const fixes = fixesOf(connection).object;
  if (!fixes || fixes.destroyed) return;
  if (connection.half.role === 'app') connection.send(fixes, 'ack_global_remove', registry, name);
  else connection.emit(fixes, 'ack_global_remove', registry, name);
}

export interface OwnRegistry {
  /** Binds the first such global, at `version` or the compositor's if that is lower. */
  bind(interfaceName: string, version: number, listener?: Listener): WlObject | undefined;
  /** The compositor's version of a global, or 0. */
  versionOf(interfaceName: string): number;
}

/** It is asked for before any of the app's, so it knows a global before the app can. */
export const ownRegistry: (connection: Connection) => OwnRegistry = perConnection((connection) => {
  const globals = new Map<number, Global>();
  const registry = connection.create('wl_registry', 1, (event) => {
    const name = event.number(0);
    if (event.signature.name === 'global') {
      globals.set(name, { interfaceName: event.string(1), version: event.number(2) });
    } else {
      globals.delete(name);
      acknowledgeRemoval(connection, registry, name);
    }
  });
  connection.emit(connection.ids.display, 'get_registry', registry);
  const find = (wanted: string): [number, Global] | undefined =>
    [...globals].find(([, { interfaceName }]) => interfaceName === wanted);
  return {
    bind(interfaceName, version, listener) {
      const found = find(interfaceName);
      if (!found) return undefined;
      const object = connection.create(interfaceName, Math.min(version, found[1].version), listener);
      connection.emit(registry, 'bind', found[0], interfaceName, object.version, object);
      return object;
    },
    versionOf: (interfaceName) => find(interfaceName)?.[1].version ?? 0,
  };
});

export const registry = (handlers: readonly Handler[]): Handler => ({
  both(connection) {
    // Removed globals stay, since a bind may cross their removal.
    const offered = new Map<number, Global>();
    const provided = providedBy(connection.half, handlers);
    const introduced = new WeakSet<WlObject>();
    // By the compositor's first global, the display half's own registry is complete.
    const introduce = (target: WlObject): void => {
      introduced.add(target);
      for (const [name, global] of provided) {
        offered.set(name, global);
        connection.emit(target, 'global', name, global.interfaceName, global.version);
      }
    };
    return {
      events: {
        'wl_registry.global'(event) {
          if (!introduced.has(event.target)) introduce(event.target);
          const interfaceName = event.string(1);
          const version = Math.min(
            event.number(2),
            offerFor(connection.half, handlers, interfaceName).version,
          );
          if (version === 0) {
            offered.delete(event.number(0));
            return HANDLED;
          }
          event.args[2] = version;
          offered.set(event.number(0), { interfaceName, version });
        },
        'wl_registry.global_remove'(event) {
          if (offered.has(event.number(0))) return;
          acknowledgeRemoval(connection, event.target, event.number(0));
          return HANDLED;
        },
      },
      requests: {
        'wl_registry.bind'(request) {
          const global = offered.get(request.number(0));
          const object = request.object(3);
          const what = `global ${object.type.name} (${request.number(0)})`;
          if (global?.interfaceName !== object.type.name)
            throw request.error(DisplayError.invalidObject, `invalid ${what}`);
          if (object.version === 0 || object.version > global.version) {
            throw request.error(
              DisplayError.invalidObject,
              `invalid version for ${what}: have ${global.version}, wanted ${object.version}`,
            );
          }
          if (object.type.name === 'wl_fixes' && object.version >= 2) fixesOf(connection).object = object;
          if (!global.bind) return;
          global.bind(connection, object);
          return HANDLED;
        },
        // This destroys an object other than its target.
        'wl_fixes.destroy_registry': (request) => request.object(0).destroy(),
      },
    };
  },
  display(connection) {
    ownRegistry(connection);
    return {};
  },
});
