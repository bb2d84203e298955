// Where a handler can step in on one connection.
import type { MaybeAsync } from '../../flow/maybe-async.ts';
import type { MessageHooks } from '../../peer/hooks.ts';
import type { Message } from '../../peer/message.ts';
import type { Note, NoteType } from './records.ts';

export interface Hooks extends MessageHooks {
  notes?: { [T in NoteType]?: (note: Note<T>) => MaybeAsync<void> };
}

/** Can put an app's requests aside before any hook has seen them, while later ones go on. */
export interface RequestGate {
  /** Whether a request that has just been read may go on. If not, the gate takes it over, with its fds. */
  admit(request: Message): boolean;
  /** A request that may now go on. These come before any that is still to be read. */
  next(): Message | undefined;
  /** Whether it takes over `write`, which sends a request that the hooks have passed to the other half. */
  putsOff(request: Message, write: () => void): boolean;
  /** Does some of what put-off requests wait for, or returns false if it cannot now. */
  work(): false | MaybeAsync<void>;
  /** There is such work. */
  readonly isSending: boolean;
  /** No more requests should be read until some of it is done. */
  readonly isFull: boolean;
}
