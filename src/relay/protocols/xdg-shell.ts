// Windows' names are kept for `wlproxy ctl` and given the user's prefix, and pings are answered while
// the link is silent or full. The same goes for the older shells.
import { each, HANDLED, type Hook } from '../../peer/hooks.ts';
import type { Message } from '../../peer/message.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { fromWireString, HEADER_SIZE, SAFE_MESSAGE_SIZE, toWireString } from '../../wayland/wire.ts';
import type { Connection } from '../core/connection.ts';
import type { Handler } from '../core/handler.ts';
import type { Hooks } from '../core/hooks.ts';
import { watchForCrowding, watchForSilence } from '../core/link-silence.ts';

/** What is left of a message beside the string's length and terminator. */
const LONGEST_TITLE = SAFE_MESSAGE_SIZE - HEADER_SIZE - 5;
const MOST_ANSWERED = 1000;

function shortened(title: string): string {
  let end = LONGEST_TITLE;
  // Not in the middle of a UTF-8 sequence.
  while (end > 0 && (title.charCodeAt(end) & 0xc0) === 0x80) end--;
  return title.slice(0, end);
}

/** A compositor offers to kill a window that does not answer, though only the link is at fault. */
function answerPings(connection: Connection): Hooks {
  const open = new Map<WlObject, number>();
  const answered = new Set<number>();
  const answer = (): void => {
    for (const [object, serial] of open) {
      if (!object.destroyed) connection.emit(object, 'pong', serial);
      if (answered.size < MOST_ANSWERED) answered.add(serial);
    }
    open.clear();
  };
  // Behind a large picture the pong waits too, or the app waits for its buffer and has not seen the ping.
  const watches = [watchForSilence, watchForCrowding].map((watch) =>
    watch(connection, () => open.size > 0, answer),
  );
  const pinged = ['xdg_wm_base', 'zxdg_shell_v6', 'wl_shell_surface'];
  return {
    events: each<Hook>(
      pinged.map((name) => `${name}.ping`),
      (event) => {
        if (connection.half.link.down) {
          connection.emit(event.target, 'pong', event.number(0));
          return HANDLED;
        }
        open.set(event.target, event.number(0));
        for (const watch of watches) watch();
      },
    ),
    requests: each<Hook>(
      pinged.map((name) => `${name}.pong`),
      (request) => {
        if (open.get(request.target) === request.number(0)) open.delete(request.target);
        return answered.delete(request.number(0)) ? HANDLED : undefined;
      },
    ),
  };
}

export const xdgShell: Handler = {
  display: answerPings,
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
