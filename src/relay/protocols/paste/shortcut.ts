// Tells a paste shortcut from other keys, by what the keymap makes of it.
//
// That takes libxkbcommon. Where it is missing, every paste takes a round trip.
import { keymaps, type Keymap } from '../../../native/keymap.ts';

/** XKB's real modifiers have the same bits in every keymap, whichever keys set them. */
const Modifier = { shift: 1, control: 4, alt: 8, logo: 64 } as const;
const Keysym = { v: 0x76, V: 0x56, insert: 0xff63, keypadInsert: 0xff9e, paste: 0x1008ff6d } as const;
const XKB_CODE_OFFSET = 8;
const QWERTY_V = 47;
const LAYOUTS = [0, 1, 2, 3];

export interface KeyboardState {
  /** The text of the keymap. */
  keymap: string;
  modifiers: number;
  layout: number;
}

/** Compiling takes milliseconds, and all connections get the same keymap. */
let last: { text: string; keymap?: Keymap } = { text: '' };

function compiled(text: string, onFailure: (reason: string) => void): Keymap | undefined {
  if (text === last.text) return last.keymap;
  if (last.keymap) keymaps().close(last.keymap);
  last = { text };
  try {
    last.keymap = keymaps().compile(text);
  } catch (error) {
    onFailure((error as Error).message);
  }
  return last.keymap;
}

/** The older keysyms from Kana to Korean, and those of Unicode from Greek on. */
const isOtherScript = (symbol: number): boolean =>
  (symbol >= 0x400 && symbol < 0xf00) || (symbol >= 0x1000370 && symbol <= 0x110ffff);

/** Ctrl+V, Ctrl+Shift+V, Shift+Insert or the Paste key. `onFailure` is called once for an unusable keymap. */
export function isPasteShortcut(
  { keymap: text, modifiers, layout }: KeyboardState,
  key: number,
  onFailure: (reason: string) => void,
): boolean {
  const keymap = compiled(text, onFailure);
  if (!keymap || modifiers & (Modifier.alt | Modifier.logo)) return false;
  const symbolWith = (mask: number, inLayout: number = layout): number =>
    keymaps().symbolOf(keymap, key + XKB_CODE_OFFSET, mask, inLayout);
  const unshifted = modifiers & ~Modifier.shift;
  const symbols = [symbolWith(modifiers), symbolWith(unshifted)];
  if (symbols[0] === Keysym.paste) return true;
  if (!(modifiers & Modifier.control)) {
    const isInsert = symbols.includes(Keysym.insert) || symbols.includes(Keysym.keypadInsert);
    return isInsert && modifiers !== unshifted;
  }
  // In another script, toolkits go by a Latin layout of the keymap, or failing that by the key's place.
  const latin = [layout, ...LAYOUTS]
    .map((other) => symbolWith(unshifted, other))
    .find((symbol) => !isOtherScript(symbol));
  return latin === undefined ? key === QWERTY_V : latin === Keysym.v || latin === Keysym.V;
}
