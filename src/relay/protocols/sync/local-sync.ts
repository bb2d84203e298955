// A `wl_display.sync` that covers only drawing, or questions that the app half has answered, needs no trip.
//
// Many GL apps follow each commit with a sync and wait for it, only so as not to run ahead of the
// compositor. Here the surface's pacer does that. Syncs are answered in order, wherever they went.
import { Queue } from '../../../flow/queue.ts';
import { HANDLED } from '../../../peer/hooks.ts';
import type { Message } from '../../../peer/message.ts';
import type { WlObject } from '../../../wayland/objects.ts';
import type { Connection } from '../../core/connection.ts';
import type { Handler } from '../../core/handler.ts';
import type { Hooks } from '../../core/hooks.ts';
import { framesOf } from '../../pictures/frame-callbacks.ts';
import { registryState } from '../../registry/app-registry.ts';
import { reportFor } from '../../registry/report.ts';
import { DrawingJudge } from './drawing.ts';

/**
 * The driver, the toolkit and the app may each sync after a frame. Any further sync that covers nothing
 * is a question about the compositor itself, and makes the trip.
 */
const SYNCS_PER_FRAME = 3;

interface Unanswered {
  readonly callback: WlObject;
  /** For the compositor, or for some pacers. */
  waits: number;
}

function appHooks(connection: Connection): Hooks {
  const judge = new DrawingJudge();
  const unanswered = new Queue<Unanswered>();
  /** What has been asked since the last sync. */
  let needsTrip = false;
  let askedRegistry = false;
  const drawn = new Set<WlObject>();
  let syncsLeft = 0;
  let lastData = 0;

  const answerFirst = (): void => {
    // An app that hears of its sync counts on the releases before it.
    framesOf(connection).flushReleases();
    connection.emit((unanswered.shift() as Unanswered).callback, 'done', lastData);
  };
  const answerReady = (): void => {
    while (!connection.closed && unanswered.peek()?.waits === 0) answerFirst();
  };

  function watchRequests(request: Message): void {
    const name = request.signature.fullName;
    if (name === 'wl_display.sync') return;
    const bindsShm = name === 'wl_registry.bind' && request.string(1) === 'wl_shm';
    if (name === 'wl_display.get_registry' || (bindsShm && reportFor(connection))) {
      askedRegistry = true;
    } else if (!judge.isDrawing(request)) {
      needsTrip = true;
      drawn.clear();
    } else if (name === 'wl_surface.commit' && !needsTrip) {
      drawn.add(request.target);
      syncsLeft = SYNCS_PER_FRAME;
    }
  }

  function sync(request: Message): typeof HANDLED | void {
    const entry = { callback: request.object(0), waits: 1 };
    const local = !needsTrip && (askedRegistry ? registryState(connection).complete : syncsLeft > 0);
    const surfaces = [...drawn].filter(({ destroyed }) => !destroyed);
    syncsLeft = local ? Math.max(syncsLeft - 1, 0) : 0;
    // Toolkits sync twice after listing the globals, in case they have bound any.
    if (askedRegistry) syncsLeft = 1;
    needsTrip = askedRegistry = false;
    drawn.clear();
    unanswered.push(entry);
    const onReady = (): void => void (--entry.waits === 0 && answerReady());
    if (!local) {
      return connection.listen(entry.callback, (event) => {
        lastData = event.number(0);
        // The compositor has had all that the earlier syncs were waiting for.
        while (!entry.callback.destroyed) answerFirst();
        answerReady();
      });
    }
    entry.waits += surfaces.length;
    for (const surface of surfaces) framesOf(connection).throttle(surface, onReady);
    onReady();
    return HANDLED;
  }

  return { watchRequests, requests: { 'wl_display.sync': sync } };
}

export const localSync: Handler = { app: appHooks };
