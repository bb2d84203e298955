// What a handler can do with a message or a note on its way through a half.
import type { MaybeAsync } from '../flow/maybe-async.ts';
import type { WlObject } from '../wayland/objects.ts';
import type { Message } from './message.ts';
import type { Note, NoteType } from './records.ts';

/** A hook's answer for a message that goes no further. */
export const HANDLED = 'handled';

/** May change the message's arguments. Later messages in its direction wait for a promise. */
export type Hook = (message: Message) => MaybeAsync<typeof HANDLED | void>;

/** Keys are `interface.message`. The hooks of `*` see every message that the others pass on. */
export interface Hooks {
  /** Sees every request before the hooks do. */
  watchRequests?(request: Message): void;
  requests?: Record<string, Hook>;
  events?: Record<string, Hook>;
  notes?: { [T in NoteType]?: (note: Note<T>) => MaybeAsync<void> };
}

/** Can put an app's requests aside before any hook has seen them, while later ones go on. */
export interface RequestGate {
  /** Whether a request that has just been read may go on. If not, the gate takes it over, with its fds. */
  admit(request: Message): boolean;
  /** A request that may now go on. These come before any that is still to be read. */
  next(): Message | undefined;
  /** A commit of the surface waits for a fence. */
  isWaiting(surface: WlObject): boolean;
}

/** Gives several messages the same hook or crossing. */
export function each<T>(names: readonly string[], value: T): Record<string, T> {
  return Object.fromEntries(names.map((name) => [name, value]));
}
