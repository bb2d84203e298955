// The pictures of _NET_WM_ICON, made fit for a compositor: square, with the colours multiplied by the alpha.
import type { Image } from '../wayland/drawing.ts';

const LONGEST_SIDE = 256;
const MOST_ICONS = 8;
/** Enough to read past a picture of 512 pixels a side. */
export const MOST_ICON_BYTES = 2 * 1024 * 1024;

function squared(words: readonly number[], from: number, width: number, height: number): Image {
  const side = Math.max(width, height);
  const pixels = new Uint32Array(side * side);
  const corner = ((side - height) >> 1) * side + ((side - width) >> 1);
  for (let at = 0; at < width * height; at++) {
    const pixel = words[from + at];
    const alpha = pixel >>> 24;
    const channel = (shift: number): number =>
      Math.round((((pixel >>> shift) & 0xff) * alpha) / 255) << shift;
    pixels[corner + Math.floor(at / width) * side + (at % width)] =
      (alpha << 24) | channel(16) | channel(8) | channel(0);
  }
  return { width: side, height: side, pixels };
}

/** Each is its width, its height and its pixels. One of each size is taken, up to the first that is not whole. */
export function parseIcons(words: readonly number[]): Image[] {
  const icons = new Map<number, Image>();
  for (let at = 0; icons.size < MOST_ICONS;) {
    const [width, height] = [words[at], words[at + 1]];
    const [from, side] = [at + 2, Math.max(width, height)];
    at = from + width * height;
    if (!(at > from && at <= words.length)) break;
    if (side <= LONGEST_SIDE && !icons.has(side)) icons.set(side, squared(words, from, width, height));
  }
  return [...icons.values()];
}
