// Follows the keymap and the modifiers of each keyboard, in the display half.
import { fstatSync, readSync } from 'node:fs';
import type { Hook } from '../../../peer/hooks.ts';
import type { WlObject } from '../../../wayland/objects.ts';
import type { KeyboardState } from './shortcut.ts';

const XKB_FORMAT = 1;
const LONGEST_KEYMAP = 1024 * 1024;

/** Leaves the file as it is, for it has yet to cross. */
function keymapIn(format: number, fd: number, size: number): string {
  if (format !== XKB_FORMAT || size === 0 || size > LONGEST_KEYMAP || !fstatSync(fd).isFile()) return '';
  const bytes = Buffer.allocUnsafe(size);
  return bytes.toString('utf8', 0, readSync(fd, bytes, 0, size, 0));
}

/** The hooks on events that keep `states` up to date. */
export function followKeyboards(states: WeakMap<WlObject, KeyboardState>): Record<string, Hook> {
  return {
    'wl_keyboard.keymap'({ target, args }) {
      const [format, fd, size] = args as number[];
      states.set(target, {
        modifiers: 0,
        layout: 0,
        ...states.get(target),
        keymap: keymapIn(format, fd, size),
      });
    },
    'wl_keyboard.modifiers'({ target, args }) {
      const [, depressed, latched, locked, layout] = args as number[];
      const keymap = states.get(target)?.keymap ?? '';
      states.set(target, { keymap, modifiers: depressed | latched | locked, layout });
    },
  };
}
