// The pixels of a veil and of its label, as premultiplied ARGB.
import { drawText } from '../../../native/text.ts';
import type { Size } from '../../../picture/formats.ts';

const TEXT = 'Waiting for the connection';
const SHADE = Buffer.from([40, 40, 40, 128]);
/** Blue, green and red. The text is black. */
const AMBER = [0x4a, 0xc8, 0xf8];
const [TEXT_HEIGHT, PADDING, BAR] = [14, 10, 4];
const LABEL_HEIGHT = 28;
/** The two bars of a pause sign, which speak alone where there is no Pango. */
const SIGN_WIDTH = 3 * BAR + 2 * PADDING;

export interface Image extends Size {
  readonly pixels: Buffer;
}

export const shade = (width: number, height: number): Image => ({
  width,
  height,
  pixels: Buffer.alloc(4 * width * height, SHADE),
});

/** Nothing if a window of that size has no room for it. Its sides are multiples of `scale`. */
export async function label(room: Size, scale: number): Promise<Image | undefined> {
  if (room.width < SIGN_WIDTH || room.height < LABEL_HEIGHT) return undefined;
  const forText = room.width - SIGN_WIDTH - PADDING;
  const text = forText > 0 ? await drawText(TEXT, TEXT_HEIGHT * scale, forText * scale) : undefined;
  const units = Math.min(SIGN_WIDTH + (text ? Math.ceil(text.width / scale) + PADDING : 0), room.width);
  const [width, height] = [units * scale, LABEL_HEIGHT * scale];
  const inkAt = (x: number, y: number): number => {
    if (x < SIGN_WIDTH * scale) {
      const bar = Math.floor((x / scale - PADDING) / BAR);
      return (bar === 0 || bar === 2) && Math.abs(y + 0.5 - height / 2) < (TEXT_HEIGHT * scale) / 2 ? 1 : 0;
    }
    if (!text) return 0;
    const [column, row] = [x - SIGN_WIDTH * scale, y - ((height - text.height) >> 1)];
    const isInside = column < text.width && row >= 0 && row < text.height;
    return isInside ? text.coverage[row * text.width + column] / 255 : 0;
  };
  const pixels = Buffer.alloc(4 * width * height, 255);
  for (let at = 0; at < width * height; at++) {
    const paper = 1 - inkAt(at % width, Math.floor(at / width));
    for (let part = 0; part < 3; part++) pixels[4 * at + part] = AMBER[part] * paper;
  }
  return { width, height, pixels };
}
