// In the display half: explicit sync for one surface's dma-bufs, toward a compositor that offers it.
// Our pixels are in place before the commit, so only the release is ever waited for.
import { closeSync } from 'node:fs';
import { gpu, type Timeline } from '../../../native/gpu.ts';
import { READABLE, watch } from '../../../native/watch.ts';
import type { GpuDevice } from '../../../picture/buffers/gpu-device.ts';
import type { WlObject } from '../../../wayland/objects.ts';
import type { Connection } from '../../core/connection.ts';
import { perConnection } from '../../core/handler.ts';
import { ownRegistry } from '../../registry/own-registry.ts';
import { pixelsOf } from '../../scene/buffer-pixels.ts';
import { compositorGpu } from './compositor-gpu.ts';
import { EXPLICIT_SYNC, SYNCOBJ } from './device.ts';
import { halvesOf } from './tranches.ts';

const managerOf = perConnection((connection) => {
  const registry = ownRegistry(connection);
  const { device, breaksFences } = compositorGpu(connection);
  const manager =
    (device?.hasTimelines ? registry.bind(SYNCOBJ, 1) : undefined) ??
    (breaksFences ? undefined : registry.bind(EXPLICIT_SYNC, 1));
  connection.debug(`sync toward the compositor is ${manager?.type.name ?? 'implicit'}`);
  return manager;
});

interface BufferState {
  /** Ends the wait for its release. */
  stopWaiting?(): void;
  /** Each buffer has its own, since signalling a point signals all before it. */
  timeline?: { handle: Timeline; object: WlObject; point: bigint };
}

const states = new WeakMap<WlObject, BufferState>();

export class CompositorSync {
  private extension: WlObject | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly surface: WlObject,
  ) {}

  /**
   * Call this with every attach. Returns whether `onRelease` will be called, in which case the buffer's
   * own release event means nothing.
   */
  attach(buffer: WlObject | undefined, onRelease: () => void = () => {}): boolean {
    const { connection } = this;
    const manager = buffer && pixelsOf(buffer)?.dmabuf && managerOf(connection);
    // While the extension exists, every buffer would need points, and shm may have none.
    if (!manager) this.close();
    if (!buffer || !manager) return false;
    const timelines = manager.type.name === SYNCOBJ;
    if (!this.extension) {
      this.extension = connection.create(
        timelines ? 'wp_linux_drm_syncobj_surface_v1' : 'zwp_linux_surface_synchronization_v1',
        1,
      );
      connection.emit(
        manager,
        timelines ? 'get_surface' : 'get_synchronization',
        this.extension,
        this.surface,
      );
    }
    const state = this.stateOf(buffer);
    const releaseAfter = (fd: number): void => {
      const watcher = watch(fd, READABLE, () => {
        state.stopWaiting?.();
        onRelease();
      });
      state.stopWaiting = () => {
        state.stopWaiting = undefined;
        watcher.want(0);
        closeSync(fd);
      };
    };
    if (timelines) {
      const timeline = (state.timeline ??= this.createTimeline(manager));
      gpu().signalPoint(timeline.handle, ++timeline.point);
      connection.emit(this.extension, 'set_acquire_point', timeline.object, ...halvesOf(timeline.point));
      connection.emit(this.extension, 'set_release_point', timeline.object, ...halvesOf(++timeline.point));
      releaseAfter(gpu().watchPoint(timeline.handle, timeline.point));
    } else {
      const release = connection.create('zwp_linux_buffer_release_v1', 1, (event) => {
        if (event.signature.name === 'immediate_release') onRelease();
        else if (!buffer.destroyed) releaseAfter(event.takeFd(0));
      });
      connection.emit(this.extension, 'get_release', release);
    }
    return true;
  }

  close(): void {
    if (this.extension && !this.extension.destroyed) this.connection.emit(this.extension, 'destroy');
    this.extension = undefined;
  }

  private stateOf(buffer: WlObject): BufferState {
    const known = states.get(buffer);
    if (known) return known;
    const state: BufferState = {};
    states.set(buffer, state);
    buffer.onDestroy(() => {
      state.stopWaiting?.();
      if (!state.timeline) return;
      gpu().close(state.timeline.handle);
      if (!state.timeline.object.destroyed) this.connection.emit(state.timeline.object, 'destroy');
    });
    return state;
  }

  private createTimeline(manager: WlObject): NonNullable<BufferState['timeline']> {
    const handle = gpu().createTimeline((compositorGpu(this.connection).device as GpuDevice).handle);
    const object = this.connection.create('wp_linux_drm_syncobj_timeline_v1', 1);
    this.connection.emit(manager, 'import_timeline', object, gpu().exportTimeline(handle));
    return { handle, object, point: 0n };
  }
}
