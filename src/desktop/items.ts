// All that a half needs to know of `--desktop` while it is off: the items, and how the halves agree on them.

/** An item's place is the detail of its channel, so a new one goes at the end. */
export const ITEMS = ['look', 'notifications', 'links', 'tray', 'idle', 'identity', 'files'] as const;
export type Item = (typeof ITEMS)[number];

/** They give the other host nothing to act with. */
const HARMLESS: readonly Item[] = ['look'];

/** The user's items by name, or all of them. */
export type DesktopChoice = readonly Item[] | 'all';

export const itemsOf = (choice: DesktopChoice, untrusted: boolean): readonly Item[] =>
  choice !== 'all' ? choice : untrusted ? HARMLESS : ITEMS;

export const capabilityOf = (item: Item): string => `desktop-${item}`;

export const agreedItems = (capabilities: ReadonlySet<string>): Item[] =>
  ITEMS.filter((item) => capabilities.has(capabilityOf(item)));
