// Windows' names: kept for `wlproxy ctl`, and given the user's prefix.
import { fromWireString, HEADER_SIZE, SAFE_MESSAGE_SIZE, toWireString } from '../../wayland/wire.ts';
import { each, type Handler, type Hook } from '../handler.ts';
import type { Message } from '../message.ts';

/** What is left of a message beside the string's length and terminator. */
const LONGEST_TITLE = SAFE_MESSAGE_SIZE - HEADER_SIZE - 5;

function shortened(title: string): string {
  let end = LONGEST_TITLE;
  // Not in the middle of a UTF-8 sequence.
  while (end > 0 && (title.charCodeAt(end) & 0xc0) === 0x80) end--;
  return title.slice(0, end);
}

export const titles: Handler = {
  both({ half, windows }) {
    const prefix = toWireString(half.settings.titlePrefix);
    const remember = (field: 'title' | 'appId', request: Message): void => {
      const window = windows.get(request.target);
      if (window) window[field] = fromWireString(request.string(0));
    };
    return {
      requests: {
        'xdg_surface.get_toplevel'(request) {
          const toplevel = request.object(0);
          windows.set(toplevel, { title: '', appId: '' });
          toplevel.onDestroy(() => windows.delete(toplevel));
        },
        'xdg_toplevel.set_app_id': (request) => remember('appId', request),
        ...each<Hook>(
          ['xdg_toplevel.set_title', 'zxdg_toplevel_v6.set_title', 'wl_shell_surface.set_title'],
          (request) => {
            remember('title', request);
            if (prefix) request.args[0] = shortened(prefix + request.string(0));
          },
        ),
      },
    };
  },
};
