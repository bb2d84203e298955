// The hooks of all handlers for one connection, in the order of the handlers' list.
import { LinkFormatError } from '../link/bytes.ts';
import { after, type Eventually } from '../link/eventually.ts';
import { HANDLED, type Hook, type Hooks } from './handler.ts';
import type { Message } from './message.ts';
import type { Note } from './records.ts';

type NoteHook = (note: Note) => Eventually<void>;

function runFrom(hooks: readonly Hook[], index: number, message: Message): Eventually<boolean> {
  if (index === hooks.length) return false;
  return after(hooks[index](message), (verdict) => verdict === HANDLED || runFrom(hooks, index + 1, message));
}

export class HookTable {
  private readonly chains = { requests: new Map<string, Hook[]>(), events: new Map<string, Hook[]>() };

  constructor(private readonly all: readonly Hooks[]) {}

  /** Returns whether a hook has handled the message. */
  run(kind: 'requests' | 'events', message: Message): Eventually<boolean> {
    const name = message.signature.fullName;
    let chain = this.chains[kind].get(name);
    if (!chain) {
      chain = [name, '*'].flatMap((key) => this.all.flatMap((hooks) => hooks[kind]?.[key] ?? []));
      this.chains[kind].set(name, chain);
    }
    return runFrom(chain, 0, message);
  }

  runNote(note: Note): Eventually<void> {
    const hook = this.all.find((hooks) => hooks.notes?.[note.type])?.notes?.[note.type] as
      NoteHook | undefined;
    if (!hook) throw new LinkFormatError(`a ${note.type} note in the wrong direction`);
    return hook(note);
  }
}
