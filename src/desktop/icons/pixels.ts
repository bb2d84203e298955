// Icons as raw pixels: how the app half takes them from the apps, and how they stand in a message.
import type { Icon } from '../../native/icons.ts';
import { whole } from '../checks.ts';
import type { Fields } from '../wire.ts';

export interface Raster {
  readonly width: number;
  readonly height: number;
  readonly stride: number;
  /** Where in a pixel its red, green, blue and, if it has one, alpha are. */
  readonly order: readonly number[];
  readonly bytes: Buffer;
}

/** For each pixel and direction. So a huge image takes no longer than a large one. */
const MOST_SAMPLES = 4;

/** Neither side is longer than `size`. Nothing if the numbers do not fit the bytes. */
export function iconOfRaster(raster: Raster, size: number): Icon | undefined {
  const { stride, order, bytes } = raster;
  const row = raster.width * order.length;
  const fits =
    Buffer.isBuffer(bytes) &&
    [raster.width, raster.height, stride].every((number) => Number.isInteger(number) && number > 0) &&
    stride >= row &&
    bytes.length >= stride * (raster.height - 1) + row;
  if (!fits) return undefined;
  const step = Math.max(1, raster.width / size, raster.height / size);
  const [width, height] = [raster.width, raster.height].map((side) => Math.max(1, Math.round(side / step)));
  const samples = Math.min(MOST_SAMPLES, Math.ceil(step));
  const source = (at: number, sample: number, ratio: number): number =>
    Math.floor((at + (sample + 0.5) / samples) * ratio);
  const rgba = Buffer.alloc(width * height * 4);
  for (let y = 0, to = 0; y < height; y++)
    for (let x = 0; x < width; x++, to += 4) {
      let [red, green, blue, weight] = [0, 0, 0, 0];
      for (let down = 0; down < samples; down++)
        for (let across = 0; across < samples; across++) {
          const from =
            source(y, down, raster.height / height) * stride +
            source(x, across, raster.width / width) * order.length;
          const alpha = order.length > 3 ? bytes[from + order[3]] : 255;
          red += bytes[from + order[0]] * alpha;
          green += bytes[from + order[1]] * alpha;
          blue += bytes[from + order[2]] * alpha;
          weight += alpha;
        }
      if (weight > 0) rgba.set([red / weight, green / weight, blue / weight, weight / samples ** 2], to);
    }
  return { width, height, rgba };
}

export const iconField = (icon: Icon | undefined): object | undefined =>
  icon && { width: icon.width, height: icon.height, rgba: icon.rgba.toString('base64') };

/** Takes what `iconField` has made in the other half. */
export function checkedIcon(value: unknown, size: number): Icon | undefined {
  if (value === undefined || value === null) return undefined;
  const fields = value as Fields;
  const width = whole(fields.width, "an icon's width", 1, size);
  const height = whole(fields.height, "an icon's height", 1, size);
  const rgba = Buffer.from(typeof fields.rgba === 'string' ? fields.rgba : '', 'base64');
  if (rgba.length !== width * height * 4) throw new Error("an icon's pixels do not fit its size");
  return { width, height, rgba };
}
