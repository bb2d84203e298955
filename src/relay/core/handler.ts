// Forwarding is the default. A handler names the few messages of one protocol that need more.
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection, Crossing } from './connection.ts';
import type { Half, Offerer } from './half.ts';
import type { Hooks } from './hooks.ts';

export interface Handler {
  /** The messages whose fds this handler takes care of: by a crossing, or in a hook of its own. */
  fds?: Record<string, Crossing | 'hooked'>;
  /** Globals of the compositor's that must not be offered, each with the reason or a way to find one. */
  hides?: Record<string, string | ((half: Offerer) => string | undefined)>;
  /**
   * Globals that the app half offers by itself, if the link has their names as capabilities, and what a
   * bind does.
   */
  provides?(half: Half): Record<string, (connection: Connection, object: WlObject) => void> | undefined;
  /** A global that the app half offers by itself where the compositor lacks it and has the one that it is built `over`. */
  emulates?: { global: string; over: string; bind(connection: Connection, object: WlObject): void };
  /** Returns whether the app half has given a newly bound object all its events, so that the bind need not cross. */
  answersBind?(connection: Connection, object: WlObject): boolean;
  /** These are called once for each connection. */
  app?(connection: Connection): Hooks | Hooks[];
  display?(connection: Connection): Hooks | Hooks[];
  both?(connection: Connection): Hooks;
}

/** State that several handlers share, made on first use. */
export function perConnection<T>(create: (connection: Connection) => T): (connection: Connection) => T {
  const made = new WeakMap<Connection, T>();
  return (connection) => {
    if (!made.has(connection)) made.set(connection, create(connection));
    return made.get(connection) as T;
  };
}
