// Makes a connection's commits wait for the kernel's fences.
import { closeSync } from 'node:fs';
import { sys } from '../../../native/sys.ts';
import { READABLE, watch } from '../../../native/watch.ts';
import type { WlObject } from '../../../wayland/objects.ts';
import type { Connection } from '../../core/connection.ts';
import { surfaceOf } from '../../scene/surface.ts';
import { HeldRequests, type Fences } from './held-requests.ts';

/**
 * A new fd that becomes readable when the surface's next commit need no longer wait for this kind of fence,
 * or nothing if it need not now. Throws if that commit is a mistake, so that the error does not wait.
 */
export type PendingFence = (surface: WlObject) => number | undefined;

/** A copy of the fd, unless it has signalled. */
export const ifPending = (fd: number): number | undefined =>
  sys().isReady(fd, READABLE) ? undefined : sys().duplicate(fd);

export function holdForFences(connection: Connection, explicit: readonly PendingFence[]): void {
  // A dma-buf is readable once its writers are done.
  const implicit: PendingFence = (surface) => {
    const planes = surfaceOf(surface).pending.attachment?.buffer?.dmabuf?.planes;
    const busy = planes?.find(({ fd }) => !sys().isReady(fd, READABLE));
    return busy && sys().duplicate(busy.fd);
  };
  const kinds = [...explicit, implicit];
  const fences: Fences = {
    watch(surface, onSignal) {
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
    },
    abandon: (surface) => void (surfaceOf(surface).abandoned = true),
  };
  const gate = new HeldRequests(fences, () => connection.resume());
  connection.gate = gate;
  connection.onClose(() => gate.close());
}
