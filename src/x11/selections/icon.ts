// The window that an X app moves along with the pointer during a drag.
import type { Extensions } from 'x11';
import type { Desk } from '../windows/desk.ts';
import type { Ready } from '../windows/window.ts';
import { isSynthetic, wordsOf, type XConnection } from '../x/connection.ts';

const OFFSET_SINCE = 5;
/** The furthest that an icon is believed to be from the pointer. */
const LONGEST_GAP = 64;
const INPUT_SHAPE = 2;
const MOST_TYPE_BYTES = 64;

type Fixes = Extensions['fixes'] & {
  SetWindowShapeRegion(window: number, kind: number, x: number, y: number, region: number): void;
};

/** GTK slides its icon back after a failed drag. The desktop no longer shows it then, so it must take no clicks. */
export function letClicksThroughIcons(x: XConnection): void {
  const fixes = x.extensions.fixes as Fixes;
  const nothing = x.client.AllocID();
  fixes.CreateRegion(nothing, []);
  x.on('MapNotify', async (event) => {
    if (!event.overrideRedirect || isSynthetic(event)) return;
    const types = wordsOf(await x.get(event.wid, x.atoms._NET_WM_WINDOW_TYPE, MOST_TYPE_BYTES));
    if (types.includes(x.atoms._NET_WM_WINDOW_TYPE_DND))
      fixes.SetWindowShapeRegion(event.wid, INPUT_SHAPE, 0, 0, nothing);
  });
}

/** Its surface has just become a drag's icon. It keeps its place beside the pointer, which is on the X screen. */
export function showIcon(
  { client }: Desk,
  { rect, mapping: { surface } }: Ready,
  pointer: { x: number; y: number },
  density: number,
): void {
  const { object } = surface;
  // The app may not have moved it there yet.
  const offset = [
    [rect.x - pointer.x, rect.width],
    [rect.y - pointer.y, rect.height],
  ].map(([by, side]) => (by >= -side - LONGEST_GAP && by <= LONGEST_GAP ? Math.round(by / density) : 0));
  if (object.version >= OFFSET_SINCE) client.request(object, 'offset', ...offset);
  else client.request(object, 'attach', null, ...offset);
  client.request(object, 'commit');
  surface.onCommit = () => surface.present(density);
  if (surface.held) surface.present(density);
}
