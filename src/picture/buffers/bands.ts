// Which rows of a dma-buf are worth a transfer. Whole rows are one run of memory in a linear layout.
import type { WordRects } from '../../native/pixels.ts';

export type Band = readonly [top: number, rows: number];

/** The height of the codec's tiles. */
const TILE_ROWS = 16;
/** The search for photographs looks at the neighbours of a changed tile, and for ink around those. */
export const READ_MARGIN: number = 4 * TILE_ROWS;
/** Each band is a mapping, which can be a round trip to the GPU. */
const MOST_BANDS = 4;

/** A few bands that cover the tiles which the rectangles touch, and `margin` more rows above and below. */
export function bandsOf(rects: WordRects, margin: number, rows: number): Band[] {
  const spans: [top: number, bottom: number][] = [];
  for (let at = 0; at < rects.length; at += 4) {
    const top = Math.max(Math.floor(rects[at + 1] / TILE_ROWS) * TILE_ROWS - margin, 0);
    const bottom = Math.min(
      Math.ceil((rects[at + 1] + rects[at + 3]) / TILE_ROWS) * TILE_ROWS + margin,
      rows,
    );
    if (top < bottom) spans.push([top, bottom]);
  }
  const joined: typeof spans = [];
  for (const span of spans.sort(([a], [b]) => a - b)) {
    const last = joined.at(-1);
    if (last && span[0] <= last[1]) last[1] = Math.max(last[1], span[1]);
    else joined.push(span);
  }
  if (joined.length > MOST_BANDS) return [[joined[0][0], joined[joined.length - 1][1] - joined[0][0]]];
  return joined.map(([top, bottom]) => [top, bottom - top]);
}
