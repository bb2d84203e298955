// All that crosses of a desktop's look. The keys have GNOME's names and values, whatever they were read from.
import { Variant } from 'dbus-native';

export const INTERFACE = 'org.gnome.desktop.interface';
export const APPEARANCE = 'org.freedesktop.appearance';
export const SETTINGS = 'org.freedesktop.portal.Settings';

/** Settings by their schema or namespace, and then by their key. */
export type Namespaces<T> = Record<string, Record<string, T>>;

interface Key<T> {
  readonly schema: string | undefined;
  readonly signature: 's' | 'i' | 'd' | 'b';
  readonly fits: (value: unknown) => value is T;
}

const words = (pattern: RegExp, schema: string = INTERFACE): Key<string> => ({
  schema,
  signature: 's',
  fits: (value): value is string => typeof value === 'string' && value.length <= 100 && pattern.test(value),
});

const number = (signature: 'i' | 'd', least: number, most: number): Key<number> => ({
  schema: INTERFACE,
  signature,
  fits: (value): value is number =>
    typeof value === 'number' &&
    value >= least &&
    value <= most &&
    (signature === 'd' || Number.isInteger(value)),
});

const flag = (schema: string): Key<boolean> => ({
  schema,
  signature: 'b',
  fits: (value) => typeof value === 'boolean',
});

/** It names a folder, and stands in files and variables. */
const THEME = words(/^[\p{L}\p{N}][\p{L}\p{N} _.+()-]*$/u);
/** In Pango's form, which ends with the size. */
const FONT = words(/^[\p{L}\p{N}][\p{L}\p{M}\p{N} _.,+-]* [1-9]\d?(\.\d+)?$/u);

const KEYS = {
  'color-scheme': words(/^(default|prefer-dark|prefer-light)$/),
  'accent-color': words(/^[a-z]+$/),
  'accent-rgb': { ...words(/^#[\da-f]{6}$/), schema: undefined },
  'high-contrast': flag('org.gnome.desktop.a11y.interface'),
  'enable-animations': flag(INTERFACE),
  'gtk-theme': THEME,
  'icon-theme': THEME,
  'cursor-theme': THEME,
  'cursor-size': number('i', 8, 256),
  'font-name': FONT,
  'document-font-name': FONT,
  'monospace-font-name': FONT,
  'text-scaling-factor': number('d', 0.5, 3),
  'font-antialiasing': words(/^(none|grayscale|rgba)$/),
  'font-hinting': words(/^(none|slight|medium|full)$/),
  'font-rgba-order': words(/^(rgba|v?rgb|v?bgr)$/),
  'button-layout': words(/^[a-z_,]*:?[a-z_,]*$/, 'org.gnome.desktop.wm.preferences'),
};

type Name = keyof typeof KEYS;
/** What the desktop has not said is missing. */
export type Look = { [N in Name]?: (typeof KEYS)[N] extends Key<infer T> ? T : never };

const ENTRIES = Object.entries(KEYS) as [Name, Key<unknown>][];

export const SCHEMAS = [...new Set(ENTRIES.flatMap(([, { schema }]) => schema ?? []))];
/** In the order of the portal's numbers. */
export const SCHEMES = ['default', 'prefer-dark', 'prefer-light'];

/** Leaves out whatever is not a known key with a fitting value. */
export const checkedLook = (fields: Readonly<Record<string, unknown>>): Look =>
  Object.fromEntries(
    ENTRIES.flatMap(([name, { fits }]) => (fits(fields[name]) ? [[name, fields[name]]] : [])),
  );

export const fromSchemas = (all: Namespaces<unknown>): Look =>
  checkedLook(Object.fromEntries(ENTRIES.map(([name, { schema }]) => [name, schema && all[schema]?.[name]])));

export function toSchemas(look: Look): Namespaces<Variant> {
  const all: Namespaces<Variant> = {};
  for (const [name, { schema, signature }] of ENTRIES)
    if (schema && look[name] !== undefined) (all[schema] ??= {})[name] = new Variant(signature, look[name]);
  return all;
}

/** Each part is from 0 to 255. */
export const hexOf = (parts: readonly number[]): string =>
  `#${parts.map((part) => Math.round(part).toString(16).padStart(2, '0')).join('')}`;

export const partsOf = (hex: string): number[] => [...Buffer.from(hex.slice(1), 'hex')];

export const isDarkColour = ([red, green, blue]: readonly number[]): boolean =>
  0.3 * red + 0.6 * green + 0.1 * blue < 150;

/** Desktops that are older than `color-scheme` say it with their theme. */
export const isDark = (look: Look): boolean =>
  look['color-scheme'] === 'prefer-dark' ||
  (look['color-scheme'] !== 'prefer-light' && /dark|inverse/i.test(look['gtk-theme'] ?? ''));
