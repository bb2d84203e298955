// Which globals a half lets through, and up to which version.
//
// A global is hidden if it has no signature table, or if it leads to a message with an fd that no handler
// takes care of. If that message came with a later version, the global is offered up to the version before.
import type { Half, Offerer } from '../core/half.ts';
import type { Handler } from '../core/handler.ts';
import { refusalOf } from './trust.ts';

/** `reason` says why the version is lower than the table's. Version 0 hides the global. */
export interface Offer {
  version: number;
  reason?: string;
}

/** Follows every object that the global can make, looking for a message that could not be relayed. */
export function findOffer(half: Offerer, handlers: readonly Handler[], name: string): Offer {
  const { protocols } = half.settings;
  const hides = handlers.find((handler) => Object.hasOwn(handler.hides ?? {}, name))?.hides?.[name];
  const hidden = refusalOf(half.settings, name) ?? (typeof hides === 'function' ? hides(half) : hides);
  const offer: Offer = { version: hidden ? 0 : (protocols(name)?.version ?? 0), reason: hidden };
  const reachedAt = new Map<string, number>();
  const visit = (interfaceName: string, version: number): void => {
    if (version >= (reachedAt.get(interfaceName) ?? Infinity)) return;
    reachedAt.set(interfaceName, version);
    const stop = (at: number, reason: string): void => {
      if (at <= offer.version || !offer.reason)
        Object.assign(offer, { version: Math.min(offer.version, at - 1), reason });
    };
    const type = protocols(interfaceName);
    if (!type) return stop(version, `no table for ${interfaceName} (see --protocols)`);
    for (const message of [...type.requests, ...type.events]) {
      const since = Math.max(version, message.since);
      if (message.fdCount > 0 && !handlers.some(({ fds }) => fds?.[message.fullName]))
        stop(since, `nothing handles the fd of ${message.fullName}`);
      for (const arg of message.args) if (arg.type === 'n' && arg.interface) visit(arg.interface, since);
    }
  };
  visit(name, 1);
  return offer;
}

const offers = new WeakMap<Half, Map<string, Offer>>();

export function offerFor(half: Half, handlers: readonly Handler[], name: string): Offer {
  let known = offers.get(half);
  if (!known) offers.set(half, (known = new Map()));
  let offer = known.get(name);
  if (!offer) {
    offer = findOffer(half, handlers, name);
    // Names without a table are the other side's to make up, so they are not kept.
    if (half.settings.protocols(name)) known.set(name, offer);
    if (offer.reason) {
      const what = offer.version === 0 ? `hiding ${name}` : `offering ${name} up to version ${offer.version}`;
      half.settings.log.debug(`${what}: ${offer.reason}`);
    }
  }
  return offer;
}
