// Regions, as lists of rectangles that do not overlap.
import type { Rectangle } from 'x11';

export function intersection(a: Rectangle, b: Rectangle): Rectangle | undefined {
  const [x, y] = [Math.max(a.x, b.x), Math.max(a.y, b.y)];
  const width = Math.min(a.x + a.width, b.x + b.width) - x;
  const height = Math.min(a.y + a.height, b.y + b.height) - y;
  return width > 0 && height > 0 ? { x, y, width, height } : undefined;
}

/** The smallest rectangle around one or more. */
export const hull = (rects: readonly Rectangle[]): Rectangle =>
  rects.reduce((a, b) => {
    const [x, y] = [Math.min(a.x, b.x), Math.min(a.y, b.y)];
    const [right, bottom] = [
      Math.max(a.x + a.width, b.x + b.width),
      Math.max(a.y + a.height, b.y + b.height),
    ];
    return { x, y, width: right - x, height: bottom - y };
  });

/** At most `most` rectangles, which cover all of these and may overlap. */
export function coarsened(rects: readonly Rectangle[], most: number): Rectangle[] {
  const group = Math.max(Math.ceil(rects.length / most), 1);
  return Array.from({ length: Math.ceil(rects.length / group) }, (_, index) =>
    hull(rects.slice(index * group, (index + 1) * group)),
  );
}

/** The logical pixels that it touches. */
export function logicalRect({ x, y, width, height }: Rectangle, density: number): Rectangle {
  const [left, top] = [Math.floor(x / density), Math.floor(y / density)];
  const [right, bottom] = [Math.ceil((x + width) / density), Math.ceil((y + height) / density)];
  return { x: left, y: top, width: right - left, height: bottom - top };
}
