// Watches the kernel's fences for a commit that has to wait for them.
import { closeSync } from 'node:fs';
import { sys } from '../../../native/sys.ts';
import { READABLE, watch } from '../../../native/watch.ts';
import type { WlObject } from '../../../wayland/objects.ts';
import { surfaceOf } from '../../scene/surface.ts';

/**
 * A new fd that becomes readable when the surface's next commit need no longer wait for this kind of fence,
 * or nothing if it need not now. Throws if that commit is a mistake, so that the error does not wait.
 */
export type PendingFence = (surface: WlObject) => number | undefined;

/** A copy of the fd, unless it has signalled. */
export const ifPending = (fd: number): number | undefined =>
  sys().isReady(fd, READABLE) ? undefined : sys().duplicate(fd);

/** A dma-buf is readable once its writers are done. */
export const implicitFence: PendingFence = (surface) => {
  const planes = surfaceOf(surface).pending.attachment?.buffer?.dmabuf?.planes;
  const busy = planes?.find(({ fd }) => !sys().isReady(fd, READABLE));
  return busy && sys().duplicate(busy.fd);
};

/** Starts to watch the first fence that is pending, if any is, and returns the way to stop. */
export function watchFences(
  kinds: readonly PendingFence[],
  surface: WlObject,
  onSignal: () => void,
): (() => void) | undefined {
  for (const pending of kinds) {
    const fd = pending(surface);
    if (fd === undefined) continue;
    const watcher = watch(fd, READABLE, onSignal);
    return () => {
      watcher.want(0);
      closeSync(fd);
    };
  }
  return undefined;
}
