// What a handler can do with a message on its way through.
import type { MaybeAsync } from '../flow/maybe-async.ts';
import type { Message } from './message.ts';

/** A hook's answer for a message that goes no further. */
export const HANDLED = 'handled';

/** May change the message's arguments. Later messages in its direction wait for a promise. */
export type Hook = (message: Message) => MaybeAsync<typeof HANDLED | void>;

/** Keys are `interface.message`. The hooks of `*` see every message that the others pass on. */
export interface MessageHooks {
  /** Sees every request before the hooks do. */
  watchRequests?(request: Message): void;
  requests?: Record<string, Hook>;
  events?: Record<string, Hook>;
}

/** Gives several messages the same hook or crossing. */
export function each<T>(names: readonly string[], value: T): Record<string, T> {
  return Object.fromEntries(names.map((name) => [name, value]));
}
