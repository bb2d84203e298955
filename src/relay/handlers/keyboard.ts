// Keymaps cross as files, and a key whose release is stuck on the link is released here.
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../connection.ts';
import { asFile } from '../fds/files.ts';
import type { Handler } from '../handler.ts';
import { each, HANDLED, type Hooks } from '../hooks.ts';
import { watchForSilence } from '../link-silence.ts';

const RELEASED = 0;
const REPEATED = 2;

/** Apps repeat a key by themselves until its release, which may be stuck on the link. */
function releaseKeys(connection: Connection): Hooks {
  const keyboards = new Map<
    WlObject,
    { down: Set<number>; released: Set<number>; serial: number; time: number }
  >();
  const watch = watchForSilence(
    connection,
    () => [...keyboards.values()].some(({ down }) => down.size > 0),
    () => {
      for (const [object, { down, released, serial, time }] of keyboards) {
        for (const key of down) {
          connection.emit(object, 'key', serial, time, key, RELEASED);
          released.add(key);
        }
        down.clear();
      }
    },
  );
  return {
    events: {
      'wl_keyboard.key'({ target, args }) {
        const [serial, time, key, state] = args as number[];
        let keys = keyboards.get(target);
        if (!keys) {
          keyboards.set(target, (keys = { down: new Set(), released: new Set(), serial, time }));
          target.onDestroy(() => keyboards.delete(target));
        }
        Object.assign(keys, { serial, time });
        if (state === REPEATED) return keys.released.has(key) ? HANDLED : undefined;
        const early = keys.released.delete(key);
        if (state === RELEASED) return keys.down.delete(key) || !early ? undefined : HANDLED;
        keys.down.add(key);
        watch();
      },
      'wl_keyboard.leave'({ target }) {
        keyboards.get(target)?.down.clear();
        keyboards.get(target)?.released.clear();
      },
    },
  };
}

export const keyboard: Handler = {
  // A keymap is a format, an fd and a size, in either direction.
  fds: each(
    ['wl_keyboard.keymap', 'zwp_input_method_keyboard_grab_v2.keymap', 'zwp_virtual_keyboard_v1.keymap'],
    asFile(1, (message) => ({ offset: 0, length: message.number(2) })),
  ),
  app: releaseKeys,
};
