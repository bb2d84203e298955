// What each half does for its own side while the other cannot be heard.
import type { Link } from '../../link/link.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../connection.ts';
import { each, HANDLED, type Handler, type Hook, type Hooks } from '../handler.ts';

const CHECK_MS = 100;
/** Beside twice the round trip. Apps start to repeat a key after about this long. */
const STALL_MS = 400;
const RELEASED = 0;
const REPEATED = 2;
const MOST_ANSWERED = 1000;

/** Calls `onStall` if the link goes silent while `needed()`. An idle link is silent too, so it is pinged. */
function stallWatch(connection: Connection, needed: () => boolean, onStall: () => void): () => void {
  const link: Link = connection.half.link;
  let timer: NodeJS.Timeout | undefined;
  // Checks are counted, so that a moment in which this process did not run is no stall.
  let silentChecks = 0;
  const check = (): void => {
    timer = undefined;
    if (connection.closed || !needed()) return;
    silentChecks = link.silentMs < 1.5 * CHECK_MS ? 0 : silentChecks + 1;
    if (link.down || silentChecks * CHECK_MS >= STALL_MS - CHECK_MS + 2 * link.gauge.roundTripMs)
      return onStall();
    link.ping();
    timer = setTimeout(check, CHECK_MS);
  };
  return () => {
    silentChecks = 0;
    timer ??= setTimeout(check, CHECK_MS);
  };
}

/** Apps repeat a key by themselves until its release, which may be stuck on the link. */
function releaseKeys(connection: Connection): Hooks {
  const keyboards = new Map<
    WlObject,
    { down: Set<number>; released: Set<number>; serial: number; time: number }
  >();
  const watch = stallWatch(
    connection,
    () => [...keyboards.values()].some(({ down }) => down.size > 0),
    () => {
      for (const [keyboard, { down, released, serial, time }] of keyboards) {
        for (const key of down) {
          connection.emit(keyboard, 'key', serial, time, key, RELEASED);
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

/** A compositor offers to kill a window that does not answer, though only the link is at fault. */
function answerPings(connection: Connection): Hooks {
  const open = new Map<WlObject, number>();
  const answered = new Set<number>();
  const watch = stallWatch(
    connection,
    () => open.size > 0,
    () => {
      for (const [object, serial] of open) {
        if (!object.destroyed) connection.emit(object, 'pong', serial);
        if (answered.size < MOST_ANSWERED) answered.add(serial);
      }
      open.clear();
    },
  );
  const pinged = ['xdg_wm_base', 'wl_shell_surface'];
  return {
    events: each<Hook>(
      pinged.map((name) => `${name}.ping`),
      (event) => {
        if (connection.half.link.down) {
          connection.emit(event.target, 'pong', event.number(0));
          return HANDLED;
        }
        open.set(event.target, event.number(0));
        watch();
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

export const stalls: Handler = { app: releaseKeys, display: answerPings };
