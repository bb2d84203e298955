// XKB keymaps, read by the system's libxkbcommon, which is loaded at run time.
import { addon, type Handle } from './load.ts';

export type Keymap = Handle<'keymap'>;

interface KeymapAddon {
  /** Throws if the library is missing or the text is no keymap. */
  compile(text: string): Keymap;
  /** The keysym of an XKB key code, or 0. Layout numbers wrap around. */
  symbolOf(keymap: Keymap, code: number, modifiers: number, layout: number): number;
  close(keymap: Keymap): void;
}

export const keymaps: () => KeymapAddon = addon<KeymapAddon>('keymap');
