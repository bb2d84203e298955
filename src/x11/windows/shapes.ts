// Gives the surface of each window on the desktop that window's shape and opacity, and follows their changes.
import { delay } from '../../os/processes.ts';
import { readShape, type Shape } from '../x/shape.ts';
import { Cutout } from './cutout.ts';
import type { Desk } from './desk.ts';
import type { Stage } from './stage.ts';
import type { Role } from './window.ts';

/** However often a window changes them, they are read only this often. */
const REREAD_MS = 15;

interface Followed {
  readonly role: Role;
  isStale: boolean;
  isReading?: boolean;
}

export function followShapes(desk: Desk, stage: Stage): void {
  const { x } = desk;
  const followed = new Map<number, Followed>();

  function apply({ window, surface }: Role, { visible, input, opacity }: Shape): void {
    const cutout = visible || opacity < 1 ? new Cutout(x, window, visible, opacity) : undefined;
    // A tooltip takes no clicks, whatever its shape.
    const region = window.mapping?.hints?.types.includes(x.atoms._NET_WM_WINDOW_TYPE_TOOLTIP)
      ? undefined
      : input;
    if (!cutout && !region && !surface.isShaped) return;
    surface.setShape(cutout && ((size, damage) => cutout.cut(size, damage)), region);
    desk.redraw(window);
  }

  async function reread(id: number): Promise<void> {
    const entry = followed.get(id);
    if (!entry) return;
    entry.isStale = true;
    if (entry.isReading) return;
    for (entry.isReading = true; entry.isStale; await delay(REREAD_MS)) {
      entry.isStale = false;
      const shape = await readShape(x, id);
      if (followed.get(id) !== entry) return;
      apply(entry.role, shape);
    }
    entry.isReading = false;
  }

  stage.watchers.push((role, isGone) => {
    const { id } = role.window;
    if (isGone) return void followed.delete(id);
    followed.set(id, { role, isStale: true });
    if (role.window.mapping?.firstShape) apply(role, role.window.mapping.firstShape);
    x.extensions.shape.SelectInput(id, 1);
    reread(id).catch(x.onFault);
  });
  x.on('ShapeNotify', ({ window }) => reread(window));
  x.on('PropertyNotify', ({ wid, atom }) => atom === x.atoms._NET_WM_WINDOW_OPACITY && reread(wid));
}
