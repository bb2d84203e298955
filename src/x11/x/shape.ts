// The shapes that the SHAPE extension gives a window, measured from the outer corner of its border, and its opacity.
import type { Rectangle } from 'x11';
import { wordsOf, type XConnection } from './connection.ts';
import { coarsened, intersection } from './regions.ts';

const OPAQUE = 0xffff_ffff;
const Kind = { bounding: 0, input: 2 } as const;
/** A finer shape takes clicks a little beside it too. */
const MOST_INPUT_RECTS = 1024;
const MOST_VISIBLE_RECTS = 65_536;

/** Nothing stands for the whole window. */
export interface Shape {
  readonly visible?: readonly Rectangle[];
  readonly input?: readonly Rectangle[];
  /** From 0 to 1. */
  readonly opacity: number;
}

export async function readShape(x: XConnection, window: number): Promise<Shape> {
  const [property, geometry, ...replies] = await Promise.all([
    x.get(window, x.atoms._NET_WM_WINDOW_OPACITY, 4),
    x.ask<{ width: number; height: number; borderWidth: number }>((done) =>
      x.client.GetGeometry(window, done),
    ),
    ...[Kind.bounding, Kind.input].map((kind) =>
      x.ask<{ rectangles: number[][] }>((done) => x.extensions.shape.GetRectangles(window, kind, done)),
    ),
  ]);
  const opacity = (wordsOf(property)[0] ?? OPAQUE) / OPAQUE;
  if (!geometry) return { opacity };
  const border = geometry.borderWidth;
  const [visible, input] = replies.map((reply) => {
    const rects = reply?.rectangles.map(([x, y, width, height]) => ({
      x: x + border,
      y: y + border,
      width,
      height,
    }));
    // For a window with no shape, X reports a rectangle that leaves out the border on two sides.
    const isWhole = ({ x, y, width, height }: Rectangle): boolean =>
      x <= 0 && y <= 0 && x + width >= geometry.width + border && y + height >= geometry.height + border;
    return rects?.some(isWhole) ? undefined : rects;
  });
  const [outer, inner] = [visible, input].map((rects) => rects && coarsened(rects, MOST_INPUT_RECTS));
  const both = outer && inner?.flatMap((a) => outer.flatMap((b) => intersection(a, b) ?? []));
  return {
    opacity,
    visible: visible && coarsened(visible, MOST_VISIBLE_RECTS),
    input: both ? coarsened(both, MOST_INPUT_RECTS) : (inner ?? outer),
  };
}
