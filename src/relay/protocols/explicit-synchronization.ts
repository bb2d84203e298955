// Both protocols of explicit sync, answered by the app half. A commit is held until its acquire fence
// has signalled (see pictures/order/), and is released once its pixels are taken.
import { closeSync } from 'node:fs';
import { gpu, type Timeline } from '../../native/gpu.ts';
import { each, HANDLED, type Hook } from '../../peer/hooks.ts';
import type { Message } from '../../peer/message.ts';
import type { GpuDevice } from '../../picture/buffers/gpu-device.ts';
import { ProtocolError } from '../../wayland/errors.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import type { Handler } from '../core/handler.ts';
import type { Hooks } from '../core/hooks.ts';
import { appSurface } from '../pictures/app-surface.ts';
import { appGpu, EXPLICIT_SYNC, SYNCOBJ } from '../pictures/gpu/device.ts';
import { joinHalves } from '../pictures/gpu/tranches.ts';
import { ifPending, implicitFence, type PendingFence } from '../pictures/order/fences.ts';
import { gateOf } from '../pictures/order/gate.ts';
import { surfaceOf } from '../scene/surface.ts';

const ALREADY_EXISTS = 0;
const INVALID_TIMELINE = 1;
const FenceError = {
  invalidFence: 0,
  duplicateFence: 1,
  duplicateRelease: 2,
  noSurface: 3,
  unsupportedBuffer: 4,
  noBuffer: 5,
} as const;
const PointError = {
  noSurface: 1,
  unsupportedBuffer: 2,
  noBuffer: 3,
  noAcquire: 4,
  noRelease: 5,
  conflicting: 6,
} as const;

interface Point {
  object: WlObject;
  /** A handle of its own, since a point outlives its timeline's object. */
  timeline: Timeline;
  value: bigint;
}

/** One protocol's objects that extend surfaces, each with its pending state. */
class Extensions<State> {
  private readonly ofSurface = new WeakMap<WlObject, WlObject>();
  private readonly states = new WeakMap<WlObject, State>();

  constructor(private readonly noSurface: number) {}

  add(request: Message, state: State, discard: (state: State) => void): void {
    const [object, surface] = [request.object(0), request.object(1)];
    if (this.find(surface))
      throw request.error(ALREADY_EXISTS, `${String(surface)} has a ${object.type.name} already`);
    this.ofSurface.set(surface, object);
    this.states.set(object, state);
    object.onDestroy(() => discard(state));
  }

  find(surface: WlObject): { object: WlObject; state: State } | undefined {
    const object = this.ofSurface.get(surface);
    return object && !object.destroyed ? { object, state: this.states.get(object) as State } : undefined;
  }

  of(request: Message): { surface: WlObject; state: State } {
    const surface = surfaceOf(request.target).object;
    if (surface.destroyed) throw request.error(this.noSurface, 'its surface has been destroyed');
    return { surface, state: this.states.get(request.target) as State };
  }
}

/** The hooks see a commit only after `pending` has checked it. */
interface Protocol extends Hooks {
  pending: PendingFence;
}

function fenceHooks(connection: Connection): Protocol {
  const extensions = new Extensions<{ fence?: number; releaseAsked?: boolean }>(FenceError.noSurface);
  return {
    pending(target) {
      const found = extensions.find(target);
      if (!found) return;
      const { fence, releaseAsked } = found.state;
      const { attachment } = surfaceOf(target).pending;
      if ((fence !== undefined || releaseAsked) && !attachment?.object)
        throw new ProtocolError(found.object.id, FenceError.noBuffer, 'a fence or release without a buffer');
      if (fence !== undefined && !attachment?.buffer?.dmabuf)
        throw new ProtocolError(
          found.object.id,
          FenceError.unsupportedBuffer,
          'only a dma-buf can have a fence',
        );
      return fence === undefined ? undefined : ifPending(fence);
    },
    requests: {
      [`${EXPLICIT_SYNC}.get_synchronization`]: (request) =>
        extensions.add(request, {}, ({ fence }) => fence !== undefined && closeSync(fence)),
      'zwp_linux_surface_synchronization_v1.set_acquire_fence'(request) {
        const { state } = extensions.of(request);
        if (!gpu().isSyncFile(request.number(0)))
          throw request.error(FenceError.invalidFence, 'the fd is not a sync file');
        if (state.fence !== undefined)
          throw request.error(FenceError.duplicateFence, 'this commit has a fence already');
        state.fence = request.takeFd(0);
        return HANDLED;
      },
      'zwp_linux_surface_synchronization_v1.get_release'(request) {
        const { surface, state } = extensions.of(request);
        if (state.releaseAsked)
          throw request.error(FenceError.duplicateRelease, 'this commit has a release already');
        state.releaseAsked = true;
        appSurface(connection, surface).onRelease.push(() =>
          connection.emit(request.object(0), 'immediate_release'),
        );
      },
      'wl_surface.commit'({ target }) {
        const found = extensions.find(target);
        if (!found) return;
        if (found.state.fence !== undefined) closeSync(found.state.fence);
        found.state.fence = found.state.releaseAsked = undefined;
      },
    },
  };
}

function timelineHooks(connection: Connection, device: GpuDevice): Protocol {
  const extensions = new Extensions<{ acquire?: Point; release?: Point }>(PointError.noSurface);
  const timelines = new WeakMap<WlObject, Timeline>();
  const drop = (point: Point | undefined): void => point && gpu().close(point.timeline);
  const setPoint =
    (which: 'acquire' | 'release'): Hook =>
    (request) => {
      const { state } = extensions.of(request);
      const object = request.object(0);
      drop(state[which]);
      state[which] = {
        object,
        timeline: gpu().shareTimeline(timelines.get(object) as Timeline),
        value: joinHalves(request.number(1), request.number(2)),
      };
    };
  return {
    pending(target) {
      const found = extensions.find(target);
      if (!found) return;
      const fault = (code: number, text: string): Error => new ProtocolError(found.object.id, code, text);
      const { acquire, release } = found.state;
      const { attachment } = surfaceOf(target).pending;
      if (!attachment?.object) {
        if (acquire || release) throw fault(PointError.noBuffer, 'a point without a buffer');
        return;
      }
      if (!acquire) throw fault(PointError.noAcquire, 'a buffer without an acquire point');
      if (!release) throw fault(PointError.noRelease, 'a buffer without a release point');
      if (!attachment.buffer?.dmabuf)
        throw fault(PointError.unsupportedBuffer, 'only a dma-buf can have points');
      if (acquire.object === release.object && acquire.value >= release.value)
        throw fault(PointError.conflicting, 'the release point is not after the acquire point');
      const fd = gpu().watchPoint(acquire.timeline, acquire.value);
      try {
        return ifPending(fd);
      } finally {
        closeSync(fd);
      }
    },
    requests: {
      [`${SYNCOBJ}.get_surface`]: (request) =>
        extensions.add(request, {}, ({ acquire, release }) => [acquire, release].forEach(drop)),
      [`${SYNCOBJ}.import_timeline`](request) {
        try {
          const timeline = gpu().importTimeline(device.handle, request.number(1));
          timelines.set(request.object(0), timeline);
          request.object(0).onDestroy(() => gpu().close(timeline));
        } catch (error) {
          throw request.error(INVALID_TIMELINE, `cannot import the timeline: ${(error as Error).message}`);
        }
        return HANDLED;
      },
      'wp_linux_drm_syncobj_surface_v1.set_acquire_point': setPoint('acquire'),
      'wp_linux_drm_syncobj_surface_v1.set_release_point': setPoint('release'),
      'wl_surface.commit'({ target }) {
        const found = extensions.find(target);
        if (!found?.state.release) return;
        const { acquire, release } = found.state;
        drop(acquire);
        found.state.acquire = found.state.release = undefined;
        appSurface(connection, target).onRelease.push(() => {
          try {
            gpu().signalPoint(release.timeline, release.value);
          } catch (error) {
            connection.debug(`cannot signal a release point: ${(error as Error).message}`);
          }
          drop(release);
        });
      },
    },
  };
}

export const explicitSynchronization: Handler = {
  fds: each(
    ['zwp_linux_surface_synchronization_v1.set_acquire_fence', `${SYNCOBJ}.import_timeline`],
    'hooked' as const,
  ),
  provides(half) {
    const device = appGpu(half);
    return each(!device ? [] : device.hasTimelines ? [EXPLICIT_SYNC, SYNCOBJ] : [EXPLICIT_SYNC], () => {});
  },
  app(connection) {
    const device = appGpu(connection.half);
    if (!device) return [];
    const protocols = [fenceHooks(connection), timelineHooks(connection, device)];
    gateOf(connection).fences.push(...protocols.map(({ pending }) => pending), implicitFence);
    return protocols;
  },
};
