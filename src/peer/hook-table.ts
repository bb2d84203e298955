// The hooks of all handlers for one connection, in the order of the handlers' list.
import type { MaybeAsync } from '../flow/maybe-async.ts';
import { HANDLED, type Hook, type MessageHooks } from './hooks.ts';
import type { Message } from './message.ts';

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

  constructor(private readonly all: readonly MessageHooks[]) {}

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
}
