// The hooks of all handlers for one connection, in the order of the handlers' list.
import type { MaybeAsync } from '../flow/maybe-async.ts';
import { LinkFormatError } from '../link/bytes.ts';
import { HANDLED, type Hook, type Hooks } from './hooks.ts';
import type { Message } from './message.ts';
import type { Note, NoteType } from './records.ts';

type NoteHook = (note: Note) => MaybeAsync<void>;

function runFrom(hooks: readonly Hook[], index: number, message: Message): MaybeAsync<boolean> {
  while (index < hooks.length) {
    const verdict = hooks[index++](message);
    if (verdict === HANDLED) return true;
    if (verdict instanceof Promise)
      return verdict.then((late) => late === HANDLED || runFrom(hooks, index, message));
  }
  return false;
}

export class HookTable {
  private readonly chains = { requests: new Map<string, Hook[]>(), events: new Map<string, Hook[]>() };

  private readonly notes: Partial<Record<NoteType, NoteHook>>;

  constructor(private readonly all: readonly Hooks[]) {
    this.notes = Object.assign({}, ...all.map(({ notes }) => notes));
  }

  /** Returns whether a hook has handled the message. */
  run(kind: 'requests' | 'events', message: Message): MaybeAsync<boolean> {
    const name = message.signature.fullName;
    let chain = this.chains[kind].get(name);
    if (!chain) {
      chain = [name, '*'].flatMap((key) => this.all.flatMap((hooks) => hooks[kind]?.[key] ?? []));
      if (kind === 'requests') chain.unshift(...this.all.flatMap(({ watchRequests }) => watchRequests ?? []));
      this.chains[kind].set(name, chain);
    }
    return runFrom(chain, 0, message);
  }

  runNote(note: Note): MaybeAsync<void> {
    const hook = this.notes[note.type];
    if (!hook) throw new LinkFormatError(`a ${note.type} note in the wrong direction`);
    return hook(note);
  }
}
