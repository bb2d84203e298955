// Puts the other half's icons into the desktop's tray, and tells it whether there is one.
import { onOwnerChange } from '../bus/bus.ts';
import { rateLimit, whole } from '../checks.ts';
import type { DisplaySide } from '../sides.ts';
import type { Fields } from '../wire.ts';
import { MOST_ITEMS, WATCHER } from './names.ts';
import { ShownItem } from './shown-item.ts';

export const open = (): DisplaySide => (visit) => {
  const { wire, half } = visit;
  const items = new Map<unknown, ShownItem>();
  const count = rateLimit('new tray icons', 2 * MOST_ITEMS, 120);
  const itemOf = (fields: Fields): ShownItem => {
    const id = whole(fields.id, 'an id', 1, 2 ** 32 - 1);
    if (!items.has(id)) {
      if (items.size >= MOST_ITEMS) throw new Error(`the tray is limited to ${MOST_ITEMS} icons`);
      count();
      items.set(id, new ShownItem(id, visit));
    }
    return items.get(id) as ShownItem;
  };
  wire.on('menu', (fields) => itemOf(fields).setMenu(fields));
  wire.on('item', (fields) => itemOf(fields).set(fields));
  wire.on('gone', ({ id }) => {
    items.get(id)?.close();
    items.delete(id);
  });
  void wire.ended.then(() => items.forEach((item) => item.close()));

  const tell = (present: boolean): void => {
    // Few apps want a tray and GNOME has none of its own, so this is no warning.
    if (!present)
      half.settings.log.info(
        'no tray: this desktop has none now; on GNOME, turn on the AppIndicator extension',
      );
    wire.tell('tray', { present });
  };
  const watch = async (): Promise<void> => {
    const bus = await visit.bus();
    let changed = false;
    const [, present] = await Promise.all([
      onOwnerChange(bus, (name, owner) => {
        if (name !== WATCHER.destination) return;
        changed = true;
        tell(Boolean(owner));
        if (owner) items.forEach((item) => item.register());
      }),
      bus.nameHasOwner(WATCHER.destination),
    ]);
    if (!changed) tell(present);
  };
  watch().catch(() => tell(false));
};
