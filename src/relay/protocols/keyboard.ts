// Keymaps cross as files. Apps repeat a key by themselves until its release, which may be stuck on the link,
// so a key is released here when the link stalls, and pressed again if it proves to be still down.
import { nowMs } from '../../flow/clock.ts';
import { each, HANDLED } from '../../peer/hooks.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import type { Handler } from '../core/handler.ts';
import type { Hooks } from '../core/hooks.ts';
import { watchForSilence } from '../core/link-silence.ts';
import { asFile } from '../fds/files.ts';

const [RELEASED, PRESSED, REPEATED] = [0, 1, 2];
/** Beside twice the round trip. An answer that takes longer tells of a moment that has passed. */
const FRESH_MS = 150;

interface Keys {
  down: Set<number>;
  /** By us, and not yet by the user. */
  released: Set<number>;
  /** Of the last real event. */
  serial: number;
  time: number;
  heardAt: number;
}

function coverStalls(connection: Connection): Hooks {
  const keyboards = new Map<WlObject, Keys>();
  const some = (which: 'down' | 'released'): boolean =>
    [...keyboards.values()].some((keys) => keys[which].size > 0);
  const turn = (from: 'down' | 'released', to: 'down' | 'released', state: number): void => {
    for (const [object, keys] of keyboards) {
      const time = state === RELEASED ? keys.time : Math.floor(keys.time + nowMs() - keys.heardAt) % 2 ** 32;
      for (const key of keys[from]) {
        connection.emit(object, 'key', keys.serial, time, key, state);
        keys[to].add(key);
      }
      keys[from].clear();
    }
  };

  // A sync comes back behind every event that the compositor had sent by then, the release among them.
  let asking = false;
  const askIfStillDown = (): void => {
    const askedAt = nowMs();
    const callback = connection.create('wl_callback', 1, () => {
      asking = false;
      if (!some('released')) return;
      if (nowMs() - askedAt > FRESH_MS + 2 * connection.half.link.gauge.roundTripMs) return askIfStillDown();
      turn('released', 'down', PRESSED);
      watch();
    });
    asking = true;
    connection.send(connection.ids.display, 'sync', callback);
  };
  const watch = watchForSilence(
    connection,
    () => some('down'),
    () => {
      turn('down', 'released', RELEASED);
      if (!asking) askIfStillDown();
    },
  );

  return {
    events: {
      'wl_keyboard.key'({ target, args }) {
        const [serial, time, key, state] = args as number[];
        const latest = { serial, time, heardAt: nowMs() };
        if (!keyboards.has(target)) {
          keyboards.set(target, { down: new Set(), released: new Set(), ...latest });
          target.onDestroy(() => keyboards.delete(target));
        }
        const keys = Object.assign(keyboards.get(target) as Keys, latest);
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
  app: coverStalls,
};
