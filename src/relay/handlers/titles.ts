import { HEADER_SIZE, SAFE_MESSAGE_SIZE, toWireString } from '../../wayland/wire.ts';
import { each, type Handler } from '../handler.ts';

/** What is left of a message beside the string's length and terminator. */
const LONGEST_TITLE = SAFE_MESSAGE_SIZE - HEADER_SIZE - 5;

function shortened(title: string): string {
  let end = LONGEST_TITLE;
  // Not in the middle of a UTF-8 sequence.
  while (end > 0 && (title.charCodeAt(end) & 0xc0) === 0x80) end--;
  return title.slice(0, end);
}

export const titles: Handler = {
  both({ half }) {
    const prefix = toWireString(half.settings.titlePrefix);
    if (!prefix) return {};
    return {
      requests: each(
        ['xdg_toplevel.set_title', 'zxdg_toplevel_v6.set_title', 'wl_shell_surface.set_title'],
        (request) => {
          request.args[0] = shortened(prefix + request.string(0));
        },
      ),
    };
  },
};
