// An icon's menu on the desktop's bus. It is answered from a checked copy, so it opens at once on any link.
import { defineInterface, Variant, type DefinedInterface } from 'dbus-native';
import { line, list, whole } from '../checks.ts';
import { checkedIcon } from '../icons/pixels.ts';
import { encodePng } from '../icons/write-png.ts';
import { tagless } from '../markup.ts';
import type { Fields } from '../wire.ts';
import {
  LONGEST_LABEL,
  MENU,
  MENU_EVENTS,
  MENU_ICON_SIZE,
  MOST_DEPTH,
  MOST_ENTRIES,
  MOST_MENU_ICONS,
} from './names.ts';

type Properties = Record<string, Variant>;

interface Entry {
  readonly properties: Properties;
  readonly depth: number;
  readonly children: number[];
}

/** By their ids. The menu itself has 0. */
export type Entries = ReadonlyMap<number, Entry>;

const LAYOUT = '(ia{sv}av)';
const SUBMENU = { 'children-display': new Variant('s', 'submenu') };

/** Those that can change back are given even at their defaults, as desktops do not all notice their removal. */
function propertiesOf(fields: Fields): Properties {
  const toggle = ['checkmark', 'radio'].find((kind) => kind === fields.toggle);
  const icon = checkedIcon(fields.icon, MENU_ICON_SIZE);
  return {
    type: new Variant('s', fields.separator ? 'separator' : 'standard'),
    label: new Variant('s', tagless(line(fields.label, 'a label', LONGEST_LABEL))),
    enabled: new Variant('b', !fields.disabled),
    visible: new Variant('b', !fields.hidden),
    ...(toggle && {
      'toggle-type': new Variant('s', toggle),
      'toggle-state': new Variant('i', fields.checked ? 1 : 0),
    }),
    ...(icon && { 'icon-data': new Variant('ay', encodePng(icon)) }),
    ...(fields.submenu ? SUBMENU : {}),
  };
}

/** Each entry must come after its parent. */
export function checkedEntries(given: unknown): Entries {
  const entries = new Map<number, Entry>([[0, { properties: SUBMENU, depth: 0, children: [] }]]);
  const all = list(given, 'a menu', MOST_ENTRIES).map((fields) => Object(fields) as Fields);
  list(
    all.filter(({ icon }) => icon),
    "the list of a menu's icons",
    MOST_MENU_ICONS,
  );
  for (const fields of all) {
    const [id, parent] = [
      whole(fields.id, "an entry's id", -(2 ** 31), 2 ** 31 - 1),
      entries.get(fields.parent as number),
    ];
    if (!parent || entries.has(id)) throw new Error('a menu must be a tree');
    if (parent.depth >= MOST_DEPTH) throw new Error(`a menu is limited to ${MOST_DEPTH} levels`);
    parent.children.push(id);
    entries.set(id, { properties: propertiesOf(fields), depth: parent.depth + 1, children: [] });
  }
  return entries;
}

const isSame = (one: unknown, other: unknown): boolean =>
  Buffer.isBuffer(one) && Buffer.isBuffer(other) ? one.equals(other) : one === other;
const shapeOf = (entries: Entries): string =>
  JSON.stringify(
    [...entries].map(([id, { children, properties }]) => [
      id,
      children,
      properties.type,
      'children-display' in properties,
    ]),
  );

export class ShownMenu {
  readonly service: DefinedInterface;
  private entries = checkedEntries([]);
  private revision = 1;

  /** `ask` passes something on to the app. */
  constructor(ask: (type: string, fields: object) => Promise<void>) {
    const pass = (entry: number, event: unknown, time: unknown): void => {
      if (this.entries.has(entry) && MENU_EVENTS.includes(event))
        ask('event', { entry, event, time }).catch(() => {});
    };
    const prepare = async (entry: number): Promise<boolean> => {
      const { revision } = this;
      await ask('prepare', { entry }).catch(() => {});
      return revision !== this.revision;
    };
    const known = (ids: number[]): number[] => ids.filter((id) => this.entries.has(id));
    const unknown = (ids: number[]): number[] => ids.filter((id) => !this.entries.has(id));
    this.service = defineInterface({
      name: MENU.interface,
      methods: {
        GetLayout: {
          in: { id: 'i', depth: 'i', names: 'as' },
          out: { revision: 'u', layout: LAYOUT },
          handler: ({ id, depth, names }: { id: number; depth: number; names: string[] }) => ({
            revision: this.revision,
            layout: this.layout(id, depth, names),
          }),
        },
        GetGroupProperties: {
          in: { ids: 'ai', names: 'as' },
          out: { properties: 'a(ia{sv})' },
          handler: ({ ids, names }: { ids: number[]; names: string[] }) =>
            (ids.length > 0 ? known(ids) : [...this.entries.keys()]).map((id) => [
              id,
              this.properties(id, names),
            ]),
        },
        GetProperty: {
          in: { id: 'i', name: 's' },
          out: { value: 'v' },
          handler: ({ id, name }: { id: number; name: string }) =>
            this.properties(id, [name])[name] ?? new Variant('s', ''),
        },
        Event: {
          in: { id: 'i', event: 's', data: 'v', time: 'u' },
          handler: ({ id, event, time }: Fields) => pass(id as number, event, time),
        },
        EventGroup: {
          in: { events: 'a(isvu)' },
          out: { unknown: 'ai' },
          handler({ events }: { events: [number, string, unknown, number][] }) {
            for (const [id, event, , time] of events) pass(id, event, time);
            return unknown(events.map(([id]) => id));
          },
        },
        AboutToShow: {
          in: { id: 'i' },
          out: { changed: 'b' },
          handler: ({ id }: { id: number }) => prepare(id),
        },
        AboutToShowGroup: {
          in: { ids: 'ai' },
          out: { changed: 'ai', unknown: 'ai' },
          async handler({ ids }: { ids: number[] }) {
            const changes = await Promise.all(known(ids).map(prepare));
            return { changed: changes.includes(true) ? known(ids) : [], unknown: unknown(ids) };
          },
        },
      },
      properties: {
        Version: { type: 'u', access: 'read', value: 3 },
        Status: { type: 's', access: 'read', value: 'normal' },
        TextDirection: { type: 's', access: 'read', value: 'ltr' },
        IconThemePath: { type: 'as', access: 'read', value: [] },
      },
      signals: {
        LayoutUpdated: { args: { revision: 'u', parent: 'i' } },
        ItemsPropertiesUpdated: { args: { updated: 'a(ia{sv})', removed: 'a(ias)' } },
      },
    });
  }

  /** The service must be on a bus by now. */
  set(entries: Entries): void {
    const before = this.entries;
    const [updated, removed]: [number, unknown][][] = [[], []];
    for (const [id, { properties }] of entries) {
      const old = before.get(id)?.properties ?? properties;
      const changed = Object.entries(properties).filter(
        ([name, { value }]) => !isSame(value, old[name]?.value),
      );
      const gone = Object.keys(old).filter((name) => !(name in properties));
      if (changed.length > 0) updated.push([id, Object.fromEntries(changed)]);
      if (gone.length > 0) removed.push([id, gone]);
    }
    this.entries = entries;
    this.revision++;
    if (updated.length + removed.length > 0) this.service.emit.ItemsPropertiesUpdated(updated, removed);
    if (shapeOf(before) === shapeOf(entries)) return;
    // Plasma reads only one level below the entry that is named.
    for (const [id, { children }] of entries)
      if (id === 0 || `${before.get(id)?.children ?? children}` !== `${children}`)
        this.service.emit.LayoutUpdated(this.revision, id);
  }

  private properties(id: number, names: string[]): Properties {
    const entry = this.entries.get(id);
    if (!entry) throw new Error('the menu has no such entry');
    return Object.fromEntries(
      Object.entries(entry.properties).filter(([name]) => names.length === 0 || names.includes(name)),
    );
  }

  private layout(id: number, depth: number, names: string[]): unknown[] {
    const children = depth === 0 ? [] : (this.entries.get(id)?.children ?? []);
    return [
      id,
      this.properties(id, names),
      children.map((child) => new Variant(LAYOUT, this.layout(child, depth - 1, names))),
    ];
  }
}
