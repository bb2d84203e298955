// The display half's side of `--desktop`. Only the items that this half's user has chosen get a channel.
import { Purpose } from '../relay/core/half.ts';
import type { Relay } from '../relay/relay.ts';
import type { Bus } from './bus/bus.ts';
import { line } from './checks.ts';
import { agreedItems, ITEMS, type Item } from './items.ts';
import type { DisplayContext, DisplayModule, DisplaySide, DisplayVisit } from './sides.ts';
import { routeStreams, visitOn } from './visits.ts';

const MODULES: Record<Item, () => Promise<DisplayModule>> = {
  look: () => import('./look/display.ts'),
  notifications: () => import('./notifications/display.ts'),
  links: () => import('./links/display.ts'),
  tray: () => import('./tray/display.ts'),
  idle: () => import('./idle/display.ts'),
  identity: () => import('./identity/display.ts'),
  files: () => import('./files/display.ts'),
};

const LONGEST_HOST = 64;

function displayVisit(half: Relay, item: Item, ownName: string | undefined): DisplayVisit {
  const plain = visitOn(half, item, half.link.open(Purpose.desktop, ITEMS.indexOf(item)));
  const { wire } = plain;
  let bus: Promise<Bus> | undefined;
  const connect = async (): Promise<Bus> => {
    const connected = await (await import('./bus/bus.ts')).connectDesktopBus(half.settings.log);
    void wire.ended.then(() => connected.close());
    return connected;
  };
  const named = (name: unknown): string =>
    line(String(name).slice(0, LONGEST_HOST), 'a host', LONGEST_HOST).trim() || 'another host';
  const visit = { ...plain, host: named(ownName ?? ''), bus: () => (bus ??= connect()) };
  wire.on('host', ({ name }) => {
    if (ownName === undefined && typeof name === 'string') visit.host = named(name);
    wire.on('host', () => {});
  });
  return visit;
}

/** Returns a function that serves a link. Its `host` is the user's name for the other host, if there is one. */
export async function openItems(
  items: readonly Item[],
  context: DisplayContext,
): Promise<(half: Relay, host?: string) => void> {
  const sides = new Map<Item, DisplaySide>();
  for (const item of items) sides.set(item, (await MODULES[item]()).open(context));
  return (half, host) => {
    const agreed = agreedItems(half.link.capabilities);
    const visits = new Map(agreed.map((item) => [item, displayVisit(half, item, host)]));
    routeStreams(half, visits);
    for (const [item, visit] of visits) {
      sides.get(item)?.(visit);
      visit.wire.start();
    }
  };
}
