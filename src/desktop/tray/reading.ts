// Reads an app's icon and menu from the private bus, as the fields of a message. What is too long is cut, since
// there is no call of the app's that could get an error.
import { toPlain } from 'dbus-native';
import type { Bus } from '../bus/bus.ts';
import { decodeIcon, loadIcon } from '../icons/load.ts';
import { iconField, iconOfRaster } from '../icons/pixels.ts';
import { withoutMarkup } from '../markup.ts';
import type { AppContext } from '../sides.ts';
import type { Fields } from '../wire.ts';
import {
  ICON_SIZE,
  ITEM,
  LONGEST_LABEL,
  LONGEST_TIP,
  MENU,
  MENU_ICON_SIZE,
  MOST_DEPTH,
  MOST_ENTRIES,
  MOST_MENU_ICONS,
} from './names.ts';

export interface Address {
  readonly destination: string;
  readonly path: string;
}

type Layout = [id: number, properties: Fields, children: Layout[]];

const ICONS = { icon: 'Icon', attention: 'AttentionIcon', overlay: 'OverlayIcon' };
const PROPERTIES = [
  ...['Id', 'Category', 'Status', 'Title', 'ToolTip', 'ItemIsMenu', 'Menu', 'IconThemePath'],
  ...Object.values(ICONS).flatMap((name) => [`${name}Name`, `${name}Pixmap`]),
];
const ARGB = [1, 2, 3, 0];

const short = (value: unknown, most: number = LONGEST_LABEL): string =>
  typeof value === 'string' ? value.slice(0, most) : '';
const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);

export async function readProperties(bus: Bus, address: Address): Promise<Fields> {
  const ask = async (member: string, ...body: string[]): Promise<unknown> =>
    toPlain(
      await bus.invoke({
        ...address,
        interface: 'org.freedesktop.DBus.Properties',
        member,
        signature: 's'.repeat(body.length),
        body,
      }),
    );
  try {
    return (await ask('GetAll', ITEM.interface)) as Fields;
  } catch (error) {
    // Some apps answer only for one at a time.
    const values = await Promise.all(
      PROPERTIES.map((name) => ask('Get', ITEM.interface, name).catch(() => undefined)),
    );
    if (values.every((value) => value === undefined)) throw error;
    return Object.fromEntries(PROPERTIES.map((name, index) => [name, values[index]]));
  }
}

export const themeFolders = ({ IconThemePath: path }: Fields): string[] =>
  typeof path === 'string' ? [path] : [];

export async function itemFields(properties: Fields, { env }: AppContext): Promise<object> {
  const iconOf = async (kind: string): Promise<object | undefined> => {
    const name = properties[`${kind}Name`];
    const named =
      typeof name === 'string' && (await loadIcon(name, ICON_SIZE, env, themeFolders(properties)));
    if (named) return iconField(named);
    const sizes = (listOf(properties[`${kind}Pixmap`]).map(listOf) as [number, number, Buffer][]).sort(
      ([a], [b]) => a - b,
    );
    const [width, height, bytes] = sizes.find(([side]) => side >= ICON_SIZE) ??
      sizes.at(-1) ?? [0, 0, Buffer.alloc(0)];
    return iconField(
      iconOfRaster({ width, height, stride: Number(width) * 4, order: ARGB, bytes }, ICON_SIZE),
    );
  };
  const icons: Record<string, unknown> = {};
  for (const [field, kind] of Object.entries(ICONS)) icons[field] = await iconOf(kind);
  const [, , tipTitle, tipBody] = listOf(properties.ToolTip);
  return {
    name: short(properties.Id),
    category: short(properties.Category),
    status: short(properties.Status),
    title: short(properties.Title),
    tipTitle: short(tipTitle),
    tipBody: withoutMarkup(short(tipBody, LONGEST_TIP)),
    isMenu: properties.ItemIsMenu === true,
    ...icons,
  };
}

/** The entries come level by level, so a menu that is too large loses its innermost. */
export async function readMenu(
  bus: Bus,
  address: Address,
  folders: string[],
  context: AppContext,
): Promise<object[]> {
  const call = {
    ...address,
    interface: MENU.interface,
    member: 'GetLayout',
    signature: 'iias',
    body: [0, -1, []],
  };
  const [, [, , top]] = toPlain<[number, Layout]>(await bus.invoke(call));
  const levels = [{ parent: 0, depth: 1, children: top }];
  const [entries, ids] = [[] as object[], new Set([0])];
  let icons = 0;
  for (const { parent, depth, children } of levels)
    for (const [id, properties, inner] of children) {
      if (ids.has(id) || entries.length >= MOST_ENTRIES) continue;
      ids.add(id);
      const { label, type, enabled, visible, 'icon-name': name, 'icon-data': data } = properties;
      const icon =
        icons >= MOST_MENU_ICONS
          ? undefined
          : ((await loadIcon(short(name, 4096), MENU_ICON_SIZE, context.env, folders)) ??
            (data ? await decodeIcon(data, MENU_ICON_SIZE, context.folder()) : undefined));
      if (icon) icons++;
      entries.push({
        id,
        parent,
        label: short(label),
        separator: type === 'separator',
        disabled: enabled === false,
        hidden: visible === false,
        toggle: short(properties['toggle-type']),
        checked: Number(properties['toggle-state']) === 1,
        submenu: properties['children-display'] === 'submenu' || inner.length > 0,
        icon: iconField(icon),
      });
      if (depth < MOST_DEPTH) levels.push({ parent: id, depth: depth + 1, children: inner });
    }
  return entries;
}
