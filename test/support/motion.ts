// Motion of an interface that no move explains, and how well it arrives.
import { Canvas, paintText } from './pictures.ts';
import { seeded } from './random.ts';

/** Thin lines on a plain ground, which turn a little in each frame. */
export function paintLines(canvas, [left, top, width, height], frame, alpha = 255) {
  const [cos, sin] = [Math.cos(0.4 + frame / 37), Math.sin(0.4 + frame / 37)];
  for (let y = 0; y < height; y++) {
    const row = canvas.span(left, top + y, width);
    for (let x = 0; x < width; x++) {
      const along = (x * cos + y * sin) / 23 + 3 * Math.sin((y * cos - x * sin) / 90);
      const ink = Math.max(1 - 7 * Math.abs(along - Math.round(along)), 0);
      const cover = (alpha + (255 - alpha) * ink) / 255;
      for (const [at, shade] of [60, 50, 40].entries()) row[4 * x + at] = cover * (shade + 170 * ink);
      row[4 * x + 3] = 255 * cover;
    }
  }
}

/** A page of text, which is the same for every size. */
export function pageOf(geometry) {
  const canvas = new Canvas(geometry);
  for (let y = 0; y < geometry.height; y += 15)
    paintText(canvas, [0, y, geometry.width, Math.min(15, geometry.height - y)], seeded(y));
  return canvas;
}

/** The mean difference of the bytes of two pictures in a rectangle. `only` picks one byte of each pixel. */
export function errorIn(a, b, [x, y, width, height], only) {
  let sum = 0;
  for (let row = y; row < y + height; row++) {
    const [one, other] = [a.span(x, row, width), b.span(x, row, width)];
    for (let at = only ?? 0; at < one.length; at += only === undefined ? 1 : 4)
      sum += Math.abs(one[at] - other[at]);
  }
  return sum / (width * height * (only === undefined ? 4 : 1));
}
