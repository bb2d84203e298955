// What an X client says about a window. Each property is read only as far as it can matter, and each value is made
// fit for a compositor, since a protocol error would end every X app.
import type { Property } from 'x11';
import type { Size } from '../wayland/surface.ts';
import type { AtomName, Atoms } from './atoms.ts';
import { wordsOf, type XConnection } from './connection.ts';
import { fromCompoundText } from './text.ts';

/** Of a window, in X's pixels. */
export const LONGEST_SIDE = 8192;
/** Even if each becomes three in UTF-8, a title fits into a Wayland message. */
const MOST_BYTES = 1024;

export const HINT_NAMES = [
  '_NET_WM_NAME',
  'WM_NAME',
  'WM_CLASS',
  'WM_TRANSIENT_FOR',
  '_NET_WM_WINDOW_TYPE',
  'WM_PROTOCOLS',
  'WM_HINTS',
  'WM_NORMAL_HINTS',
  '_MOTIF_WM_HINTS',
  '_XWAYLAND_RANDR_EMU_MONITOR_RECTS',
] as const satisfies AtomName[];

type Properties = Partial<Record<(typeof HINT_NAMES)[number], Property>>;

export interface Hints {
  readonly title: string;
  readonly appId: string;
  readonly transientFor: number;
  readonly types: readonly number[];
  readonly protocols: readonly number[];
  /** It lets the window manager give it the focus. */
  readonly takesInput: boolean;
  readonly isUrgent: boolean;
  readonly startsMinimized: boolean;
  /** All else that WM_HINTS has, to tell whether it has changed. */
  readonly otherWmHints: string;
  /** The screen's size, if its app has set a mode. */
  readonly mode: Size | undefined;
  readonly decorated: boolean;
  /** The app has chosen its place. */
  readonly isPlaced: boolean;
  /** A side of 0 has no limit. */
  readonly least: Size;
  readonly most: Size;
  /** Its sizes are the base plus a multiple of the step. */
  readonly base: Size;
  readonly step: Size;
  /** The limits of its width divided by its height. */
  readonly aspect: readonly [least: number, most: number] | undefined;
}

const SizeFlag = { least: 16, most: 32, step: 64, aspect: 128, base: 256 } as const;
const Flag = { input: 1, state: 2, urgent: 256 } as const;
const ICONIC = 3;
const POSITION_FLAGS = 5;
const Motif = { hasDecorations: 2, all: 1, title: 8 } as const;

function textOf(property: Property | undefined, atoms: Atoms): string {
  if (property?.format !== 8) return '';
  const { type, data } = property;
  const text =
    type === atoms.COMPOUND_TEXT
      ? fromCompoundText(data)
      : data.toString(type === atoms.STRING ? 'latin1' : 'utf8');
  // The cut may have fallen inside a character.
  return property.bytesAfter > 0 ? text.replace(/\ufffd$/, '') : text;
}

function sizeHints(words: readonly number[]): Pick<Hints, 'least' | 'most' | 'base' | 'step' | 'aspect'> {
  const side = (at: number): number => Math.min(Math.max(words[at] | 0, 0), LONGEST_SIDE);
  const given = (flag: number, at: number): Size | undefined =>
    words[0] & flag ? { width: side(at), height: side(at + 1) } : undefined;
  const none = { width: 0, height: 0 };
  const least = given(SizeFlag.least, 5) ?? given(SizeFlag.base, 15) ?? none;
  const most = given(SizeFlag.most, 7) ?? none;
  const limit = (name: keyof Size): number => most[name] % LONGEST_SIDE && Math.max(most[name], least[name]);
  const aspect = [(words[11] | 0) / (words[12] | 0), (words[13] | 0) / (words[14] | 0)] as const;
  const hasAspect =
    words[0] & SizeFlag.aspect && aspect[0] > 0 && aspect[0] <= aspect[1] && aspect[1] < Infinity;
  return {
    aspect: hasAspect ? aspect : undefined,
    least,
    most: { width: limit('width'), height: limit('height') },
    base: given(SizeFlag.base, 15) ?? least,
    step: given(SizeFlag.step, 9) ?? none,
  };
}

export function parseHints(properties: Properties, atoms: Atoms): Hints {
  const [instance, className] = textOf(properties.WM_CLASS, atoms).split('\0');
  const [flags, input, state, ...others] = wordsOf(properties.WM_HINTS);
  const [, , width, height] = wordsOf(properties._XWAYLAND_RANDR_EMU_MONITOR_RECTS);
  const [motifFlags, , decorations] = wordsOf(properties._MOTIF_WM_HINTS);
  return {
    title: textOf(properties._NET_WM_NAME ?? properties.WM_NAME, atoms).split('\0')[0],
    appId: className || instance,
    transientFor: wordsOf(properties.WM_TRANSIENT_FOR)[0] ?? 0,
    types: wordsOf(properties._NET_WM_WINDOW_TYPE),
    protocols: wordsOf(properties.WM_PROTOCOLS),
    takesInput: !(flags & Flag.input) || input !== 0,
    isUrgent: !!(flags & Flag.urgent),
    startsMinimized: !!(flags & Flag.state) && state === ICONIC,
    otherWmHints: [flags & ~Flag.state, input, ...others].join(),
    mode: [width, height].every((side) => side > 0 && side <= LONGEST_SIDE) ? { width, height } : undefined,
    isPlaced: (wordsOf(properties.WM_NORMAL_HINTS)[0] & POSITION_FLAGS) !== 0,
    // With the bit for all, the others list what is left out.
    decorated:
      !(motifFlags & Motif.hasDecorations) || !(decorations & Motif.all) !== !(decorations & Motif.title),
    ...sizeHints(wordsOf(properties.WM_NORMAL_HINTS)),
  };
}

export async function readHints(x: XConnection, window: number): Promise<Hints> {
  const entries = HINT_NAMES.map(async (name) => [name, await x.get(window, x.atoms[name], MOST_BYTES)]);
  return parseHints(Object.fromEntries(await Promise.all(entries)), x.atoms);
}

/** The largest size within `size` that has the proportions which the window wants. */
export function proportioned({ width, height }: Size, { aspect }: Hints): Size {
  if (!aspect) return { width, height };
  return {
    width: Math.min(width, Math.ceil(height * aspect[1])),
    height: Math.min(height, Math.ceil(width / aspect[0])),
  };
}

/** The size nearest to `wanted` that the window allows. */
export function allowedSize(wanted: Size, { least, most, base, step }: Hints): Size {
  const side = (name: keyof Size): number => {
    const highest = most[name] || LONGEST_SIDE;
    if (wanted[name] >= highest) return highest;
    const excess = step[name] > 1 ? Math.max(wanted[name] - base[name], 0) % step[name] : 0;
    return Math.max(wanted[name] - excess, least[name], 1);
  };
  return { width: side('width'), height: side('height') };
}
