// The channels of the items on one link. The display half opens each item's wire, so that what it says first
// arrives with its hello. Either half may open streams.
import type { Channel } from '../link/channel.ts';
import { Purpose } from '../relay/core/half.ts';
import type { Relay } from '../relay/relay.ts';
import { ITEMS, type Item } from './items.ts';
import type { Visit } from './sides.ts';
import { Wire } from './wire.ts';

/** A stream's detail is its id times this, plus the place of its item. */
const ITEM_PLACES = 32;

export function visitOn(half: Relay, item: Item, channel: Channel): Visit {
  const { link, settings } = half;
  const wire = new Wire(channel);
  void wire.ended.then(
    (cause) => cause && settings.log.warn(`--desktop goes on without ${item}: ${cause.message}`),
  );
  const openStream = (id: number): Channel =>
    link.open(Purpose.desktopStream, id * ITEM_PLACES + ITEMS.indexOf(item));
  return { half, wire, openStream };
}

/** Gives each stream that the other half opens on the present link to its item. */
export function routeStreams({ link }: Relay, visits: ReadonlyMap<Item, Visit>): void {
  const others = link.onChannel;
  link.onChannel = (channel, purpose, detail) => {
    if (purpose !== Purpose.desktopStream) return others?.(channel, purpose, detail);
    const visit = visits.get(ITEMS[detail % ITEM_PLACES]);
    if (visit?.wire.isOpen && visit.onStream) visit.onStream(channel, Math.floor(detail / ITEM_PLACES));
    else channel.close();
  };
}
