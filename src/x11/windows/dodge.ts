// An app opens a menu where it fits on the X screen. Where that is not the real one, the compositor slides the menu back,
// perhaps over its parent or under the pointer, and the next click would then run an item that the user has not chosen.
import type { Rectangle } from 'x11';
import { contains, type Point } from './window.ts';

/** A shadow, by which menus overlap each other, the pointer and the edge of the screen. In logical pixels. */
const SHADOW = 8;
const AXES = [
  ['x', 'width'],
  ['y', 'height'],
] as const;

export interface Surroundings {
  readonly density: number;
  /** The menu that it has come from. */
  readonly menu?: Rectangle;
  readonly pointer?: Point;
}

/** The place on the other side, if sliding from `asked` to `given` has put a menu in the way. */
export function dodge(
  asked: Rectangle,
  given: Rectangle,
  { density, menu, pointer }: Surroundings,
): Rectangle | undefined {
  const shadow = SHADOW * density;
  if (menu && Math.abs(given.x - asked.x) > shadow) {
    const [middle, own] = [menu.x + menu.width / 2, asked.x + asked.width / 2];
    const wasBeside = Math.abs(own - middle) > menu.width / 2;
    if (wasBeside && (given.x - asked.x) * (middle - own) > 0)
      return { ...given, x: 2 * middle - asked.x - asked.width };
  }
  if (!pointer || !contains(given, pointer)) return undefined;
  const mirrored = AXES.filter(([at, side]) => {
    const depth = Math.min(pointer[at] - asked[at], asked[at] + asked[side] - pointer[at]);
    return depth <= shadow && Math.abs(given[at] - asked[at]) > shadow;
  }).map(([at, side]) => [at, 2 * Math.floor(pointer[at]) - asked[at] - asked[side]]);
  return mirrored.length > 0 ? { ...given, ...Object.fromEntries(mirrored) } : undefined;
}
