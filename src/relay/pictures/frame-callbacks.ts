// Frame callbacks and buffer releases are answered by the app half, when each surface's pacer says.
// The display half asks the compositor for frames in the app's place, and reports each as credit.
//
// An app may wait for each frame's presentation feedback before it draws the next. On a long link such an app
// is told when the frame is likely to be seen, and the compositor's own answer is dropped.
import { nowMs } from '../../flow/clock.ts';
import type { MaybeAsync } from '../../flow/maybe-async.ts';
import { Queue } from '../../flow/queue.ts';
import { HANDLED } from '../../peer/hooks.ts';
import type { Message } from '../../peer/message.ts';
import { Pacer, type LinkState } from '../../picture/pacing.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import { perConnection, type Handler } from '../core/handler.ts';
import type { Hooks } from '../core/hooks.ts';
import { ownRegistry } from '../registry/own-registry.ts';
import { surfaceOf, type Surface } from '../scene/surface.ts';
import { gateOf } from './order/gate.ts';
import { appTimeOf, commitTimeMs, timeArgs } from './presentation-clock.ts';

/** An app that heeds neither callbacks nor releases waits while the link is this far behind. */
const LONGEST_BACKLOG_MS = 100;
const CURRENT_MODE = 1;

/** What to tell the app when it may draw into a committed buffer again. */
export interface Release {
  buffer: WlObject;
  callbacks: (() => void)[];
}

interface PendingState {
  callbacks: WlObject[];
  feedbacks: WlObject[];
  waitsForBarrier: boolean;
  setsBarrier: boolean;
  notBefore: number;
}

interface SurfaceState {
  readonly pacer: Pacer;
  pending: PendingState;
  /** When its last commit will have left. */
  leftAt: number;
  lastFeedback?: WlObject;
}

const nothingPending = (): PendingState => ({
  callbacks: [],
  feedbacks: [],
  waitsForBarrier: false,
  setsBarrier: false,
  notBefore: 0,
});

class AppFrames {
  private readonly surfaces = new Map<WlObject, SurfaceState>();
  private lastCommitted: SurfaceState | undefined;
  private readonly releasedBuffers = new Set<WlObject>();
  private releaseCallbacks: (() => void)[] = [];
  private caughtUp = true;
  /** The display half reports on pictures in their order, without naming their surfaces. */
  private readonly unapplied = new Queue<Pacer>();
  /** Committed feedback that the compositor has yet to answer. */
  private readonly unanswered = new WeakMap<WlObject, SurfaceState>();
  private throttlesBySync = false;
  private readonly link: Omit<LinkState, 'backlogMs'>;

  constructor(private readonly connection: Connection) {
    const { half } = connection;
    this.link = {
      roundTripMs: () => half.link.gauge.roundTripMs,
      maxFps: () => half.settings.maxFps,
      noteLag(ms) {
        half.tally.lagMs += ms;
        half.tally.lagged++;
      },
    };
    connection.onCaughtUp = () => {
      this.caughtUp = true;
      this.flushReleases();
    };
    connection.onClose(() => {
      this.caughtUp = true;
      this.surfaces.forEach(({ pacer }) => pacer.stop());
      this.flushReleases();
    });
  }

  of(surface: WlObject): SurfaceState {
    const known = this.surfaces.get(surface);
    if (known) return known;
    const { connection } = this;
    const gate = gateOf(connection);
    const backlogMs = (): number => {
      const [own, all] = [gate.backlogMs(surface), connection.channel.backlogMs];
      // Another window may keep the channel busy for ever, and what it has written since is not this one's to wait for.
      const isAllOwn = own > 0 || (this.lastCommitted === state && !gate.isSending);
      return isAllOwn ? own + all : Math.min(all, Math.max(state.leftAt - nowMs(), 0));
    };
    const state: SurfaceState = {
      pacer: new Pacer({ ...this.link, backlogMs }),
      pending: nothingPending(),
      leftAt: 0,
    };
    this.surfaces.set(surface, state);
    surface.onDestroy(() => {
      this.surfaces.delete(surface);
      state.pacer.stop();
      for (const callback of state.pending.callbacks) this.connection.retire(callback);
    });
    return state;
  }

  awaitRoom(): MaybeAsync<void> {
    const excess = this.connection.channel.backlogMs - LONGEST_BACKLOG_MS;
    if (excess <= 0 || this.connection.closed) return;
    return new Promise((resolve) => setTimeout(resolve, Math.min(excess, LONGEST_BACKLOG_MS))).then(() =>
      this.awaitRoom(),
    );
  }

  /** Whether the picture about to be committed needs credit of its own, as no frame callback may pace the app. */
  wantsApplied(surface: WlObject): boolean {
    const { pacer, pending } = this.of(surface);
    if (pending.callbacks.length > 0 && !this.throttlesBySync) return false;
    pacer.sent();
    return true;
  }

  /** Such a picture is being written now. */
  expectApplied(surface: WlObject): void {
    this.unapplied.push(this.of(surface).pacer);
  }

  applied(): void {
    this.unapplied.shift()?.applied();
  }

  /** The display half that was to report on pictures has gone. */
  forgetUnapplied(): void {
    while (this.unapplied.length > 0) this.unapplied.shift();
  }

  /** The compositor has answered. */
  answered(feedback: WlObject): void {
    const state = this.unanswered.get(feedback);
    this.unanswered.delete(feedback);
    if (state?.lastFeedback === feedback) state.pacer.feedbackWaits.answered(nowMs());
  }

  /** For an app that waits for a sync before it draws on that surface again. */
  throttle(surface: WlObject, proceed: () => void): void {
    this.throttlesBySync = true;
    this.of(surface).pacer.throttle(proceed);
  }

  /** Returns whether the display half must report when the commit has been shown. */
  commit(surface: Surface, madeAt: number, release?: Release): boolean {
    const { connection } = this;
    const state = this.of(surface.object);
    const { callbacks, feedbacks, waitsForBarrier, setsBarrier, notBefore } = state.pending;
    state.pending = nothingPending();
    state.leftAt = nowMs() + connection.channel.backlogMs;
    this.lastCommitted = state;
    this.caughtUp = connection.closed;
    const frame = (due: boolean): void => {
      // Some apps count on having a free buffer when they are asked to draw.
      this.flushReleases();
      for (const callback of callbacks) {
        if (due) connection.emit(callback, 'done', Math.floor(nowMs()) % 2 ** 32);
        else connection.retire(callback);
      }
    };
    for (const feedback of feedbacks) this.unanswered.set((state.lastFeedback = feedback), state);
    const foretell = (at: number, refreshMs: number): void => {
      this.flushReleases();
      const time = timeArgs(appTimeOf(connection, at));
      for (const feedback of feedbacks) {
        // One that has not crossed is a named session's to answer.
        if (feedback.destroyed || feedback.linkId === 0 || !this.unanswered.has(feedback)) continue;
        // With no counter or flags, which says that the time is only an estimate.
        connection.emit(feedback, 'presented', ...time, Math.round(refreshMs * 1e6), 0, 0, 0);
      }
    };
    const isSeen = surface.hasContent && !surface.isSynchronized;
    state.pacer.hasContent = surface.hasContent;
    return state.pacer.commit({
      frame: callbacks.length > 0 ? frame : undefined,
      release: release && (() => this.release(release)),
      // The protocol says so.
      waitsForBarrier: waitsForBarrier && !surface.isSynchronized,
      setsBarrier,
      notBefore,
      madeAt,
      foretell: feedbacks.length > 0 && isSeen ? foretell : undefined,
    });
  }

  /** Waits for the requests already read, since they may commit the same buffer to another surface. */
  private release({ buffer, callbacks }: Release): void {
    this.releasedBuffers.add(buffer);
    this.releaseCallbacks.push(...callbacks);
    if (this.caughtUp) this.flushReleases();
  }

  flushReleases(): void {
    if (this.releasedBuffers.size === 0) return;
    for (const buffer of this.releasedBuffers) if (!buffer.destroyed) this.connection.emit(buffer, 'release');
    this.releasedBuffers.clear();
    for (const callback of this.releaseCallbacks.splice(0)) callback();
  }
}

export const framesOf: (connection: Connection) => AppFrames = perConnection(
  (connection) => new AppFrames(connection),
);

function appHooks(connection: Connection): Hooks {
  const frames = framesOf(connection);
  const pendingOfOwner = ({ target }: Message): PendingState => {
    const { object } = surfaceOf(target);
    return object.destroyed ? nothingPending() : frames.of(object).pending;
  };
  const pacerOf = (linkId: number): Pacer | undefined => {
    const surface = connection.linked(linkId, 'wl_surface');
    return surface && frames.of(surface).pacer;
  };
  return {
    requests: {
      'wl_surface.frame'(request) {
        frames.of(request.target).pending.callbacks.push(request.object(0));
        return HANDLED;
      },
      'wp_presentation.feedback': (request) =>
        void frames.of(request.object(0)).pending.feedbacks.push(request.object(1)),
      'wp_fifo_v1.wait_barrier': (request) => void (pendingOfOwner(request).waitsForBarrier = true),
      'wp_fifo_v1.set_barrier': (request) => void (pendingOfOwner(request).setsBarrier = true),
      'wp_commit_timer_v1.set_timestamp'(request) {
        pendingOfOwner(request).notBefore = commitTimeMs(connection, request) ?? 0;
      },
    },
    events: {
      'wp_presentation_feedback.presented': ({ target }) => frames.answered(target),
      'wp_presentation_feedback.discarded': ({ target }) => frames.answered(target),
    },
    notes: {
      shown: ({ surface, count }) => pacerOf(surface)?.shown(count),
      refresh: ({ surface, milliHertz }) => pacerOf(surface)?.setRefresh(milliHertz / 1000),
      applied: () => frames.applied(),
    },
  };
}

function displayHooks(connection: Connection): Hooks {
  const rates = new Map<WlObject, number>();
  const surfaces = new WeakMap<WlObject, { outputs: Set<WlObject>; watched: number; reportedRate: number }>();
  const stateOf = (surface: WlObject): { outputs: Set<WlObject>; watched: number; reportedRate: number } => {
    const state = surfaces.get(surface) ?? { outputs: new Set(), watched: 0, reportedRate: 0 };
    surfaces.set(surface, state);
    return state;
  };
  const noteMode = (event: Message): void => {
    const output = event.target;
    if (event.signature.name !== 'mode' || !(event.number(0) & CURRENT_MODE)) return;
    if (!rates.has(output)) output.onDestroy(() => rates.delete(output));
    rates.set(output, event.number(3));
  };
  const reportRate = (surface: WlObject): void => {
    const state = stateOf(surface);
    const entered = [...state.outputs].filter((output) => rates.has(output));
    const milliHertz = Math.max(
      0,
      ...(entered.length > 0 ? entered : [...rates.keys()]).map((output) => rates.get(output) ?? 0),
    );
    if (milliHertz !== state.reportedRate)
      connection.note('refresh', { surface: surface.linkId, milliHertz });
    state.reportedRate = milliHertz;
  };
  let hasOutput = false;
  return {
    requests: { 'wl_registry.bind': (request) => void (hasOutput ||= request.string(1) === 'wl_output') },
    events: {
      'wl_output.mode': noteMode,
      'wl_surface.enter': (event) => void stateOf(event.target).outputs.add(event.object(0)),
      'wl_surface.leave': (event) => void stateOf(event.target).outputs.delete(event.object(0)),
    },
    notes: {
      watch(note) {
        const surface = connection.linked(note.surface, 'wl_surface');
        if (!surface) return;
        // Only as a last resort: some compositors tell a surface of just one of a client's bindings.
        if (!hasOutput) ownRegistry(connection).bind('wl_output', 1, noteMode);
        hasOutput = true;
        const count = ++stateOf(surface).watched % 2 ** 32;
        const callback = connection.create('wl_callback', 1, () => {
          if (surface.destroyed) return;
          reportRate(surface);
          connection.note('shown', { surface: surface.linkId, count });
        });
        connection.emit(surface, 'frame', callback);
        reportRate(surface);
      },
    },
  };
}

export const frameCallbacks: Handler = { app: appHooks, display: displayHooks };
