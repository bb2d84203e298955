// Forwarding is the default. A handler names the few messages of one protocol that need more.
import type { Eventually } from '../flow/maybe-async.ts';
import type { WlObject } from '../wayland/objects.ts';
import type { Connection } from './connection.ts';
import type { Half } from './half.ts';
import type { Message } from './message.ts';
import type { Note, NoteType } from './records.ts';

/** A hook's answer for a message that goes no further. */
export const HANDLED = 'handled';

/** May change the message's arguments. Later messages in its direction wait for a promise. */
export type Hook = (message: Message) => Eventually<typeof HANDLED | void>;

/** Keys are `interface.message`. The hooks of `*` see every message that the others pass on. */
export interface Hooks {
  requests?: Record<string, Hook>;
  events?: Record<string, Hook>;
  notes?: { [T in NoteType]?: (note: Note<T>) => Eventually<void> };
}

/** How the fds of one message get to the other half. */
export interface Crossing {
  /** Called just before the message is sent on. */
  send(connection: Connection, message: Message): Eventually<void>;
  /** Puts new fds into the message that has arrived. */
  receive(connection: Connection, message: Message): void;
}

/** A half, or what `wlproxy doctor` imagines of one. */
export type Offerer = Pick<Half, 'role' | 'settings' | 'handlers'> & Partial<Pick<Half, 'link'>>;

export interface Handler {
  /** The messages whose fds this handler takes care of: by a crossing, or in a hook of its own. */
  fds?: Record<string, Crossing | 'hooked'>;
  /** Globals of the compositor's that must not be offered, each with the reason or a way to find one. */
  hides?: Record<string, string | ((half: Offerer) => string | undefined)>;
  /** Globals that the app half offers by itself, if the link has their names as capabilities, and what a bind does. */
  provides?(half: Half): Record<string, (connection: Connection, object: WlObject) => void> | undefined;
  /** These are called once for each connection. */
  app?(connection: Connection): Hooks | Hooks[];
  display?(connection: Connection): Hooks;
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

/** Gives several messages the same hook or crossing. */
export function each<T>(names: readonly string[], value: T): Record<string, T> {
  return Object.fromEntries(names.map((name) => [name, value]));
}
