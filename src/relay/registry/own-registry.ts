// The display half has a registry of its own on each connection, for the objects that it adds.
import { globalOf, type Global } from '../../peer/own-client.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection, Listener } from '../core/connection.ts';
import { perConnection } from '../core/handler.ts';
import { acknowledgeRemoval } from './binding.ts';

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
      globals.set(name, globalOf(event));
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
