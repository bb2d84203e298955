// The picture of a window that has a shape or is translucent. Xwayland leaves both to the window manager, and most of
// its buffers have no alpha, so the pixels are fetched from X and put into a picture that has.
import type { Rectangle } from 'x11';
import type { Image } from '../wayland/drawing.ts';
import { sameSize, type Size } from '../wayland/surface.ts';
import type { XConnection } from '../x/connection.ts';
import { hull, intersection } from '../x/regions.ts';
import type { XWindow } from './window.ts';

const Z_PIXMAP = 2;
const ALL_PLANES = 0xffff_ffff;
/** So many are fetched and worked on at a time, and other work goes on in between. */
const BAND_PIXELS = 256 * 1024;

/** Each channel of an ARGB pixel times `opacity`, which goes up to 256. */
const faded = (pixel: number, opacity: number): number =>
  ((Math.imul(pixel & 0xff00ff, opacity) >>> 8) & 0xff00ff) |
  (Math.imul((pixel >>> 8) & 0xff00ff, opacity) & 0xff00ff00);

export class Cutout {
  private image: Image | undefined;

  /** `opacity` is from 0 to 1. */
  constructor(
    private readonly x: XConnection,
    private readonly window: XWindow,
    private readonly visible: readonly Rectangle[] | undefined,
    private readonly opacity: number,
  ) {}

  /** One at a time. Resolves with nothing if X has no such pixels. */
  async cut({ width, height }: Size, damage: Rectangle[]): Promise<Image | undefined> {
    const whole = { x: 0, y: 0, width, height };
    const kept = sameSize(this.image, whole) ? this.image : undefined;
    const image = kept ?? { width, height, pixels: new Uint32Array(width * height) };
    const area = kept && damage.length > 0 ? intersection(hull(damage), whole) : whole;
    if (!area) return image;
    this.image = undefined;
    const rows = Math.ceil(BAND_PIXELS / area.width);
    for (let y = area.y, end = y + area.height; y < end; y += rows)
      if (!(await this.fetch(image, { ...area, y, height: Math.min(rows, end - y) }))) return undefined;
    return (this.image = image);
  }

  private async fetch({ pixels, width }: Image, band: Rectangle): Promise<boolean> {
    const { id, border } = this.window;
    const [left, top] = [band.x - border, band.y - border];
    const reply = await this.x.ask<{ depth: number; data: Buffer }>((done) =>
      this.x.client.GetImage(Z_PIXMAP, id, left, top, band.width, band.height, ALL_PLANES, done),
    );
    if (reply?.data.length !== 4 * band.width * band.height) return false;
    const fetched = new Uint32Array(new Uint8Array(reply.data).buffer);
    const alpha = reply.depth === 32 ? 0 : 0xff00_0000;
    const opacity = Math.round(256 * this.opacity);
    for (const rect of this.visible ?? [band]) {
      const part = intersection(rect, band);
      if (!part) continue;
      for (let y = part.y; y < part.y + part.height; y++) {
        const from = (y - band.y) * band.width - band.x;
        for (let x = part.x; x < part.x + part.width; x++)
          pixels[y * width + x] = faded(fetched[from + x] | alpha, opacity);
      }
    }
    return true;
  }
}
