// A keymap is a format, an fd and a size, in either direction.
import { asFile } from '../fds/files.ts';
import { each, type Handler } from '../handler.ts';

export const keymaps: Handler = {
  fds: each(
    ['wl_keyboard.keymap', 'zwp_input_method_keyboard_grab_v2.keymap', 'zwp_virtual_keyboard_v1.keymap'],
    asFile(1, (message) => ({ offset: 0, length: message.number(2) })),
  ),
};
