// Turns the RGB formats that only some compositors take into the two that all do.
import type { View } from '../native/pixels.ts';
import { fourcc } from './formats.ts';

/** The channels of each format, from the most significant bits of a little-endian pixel down. `f` is a half float. */
const LAYOUTS = `XB24:x8b8g8r8 RX24:r8g8b8x8 BX24:b8g8r8x8 AB24:a8b8g8r8 RA24:r8g8b8a8 BA24:b8g8r8a8
  RG24:r8g8b8 BG24:b8g8r8 RG16:r5g6b5 BG16:b5g6r5
  XR12:x4r4g4b4 XB12:x4b4g4r4 RX12:r4g4b4x4 BX12:b4g4r4x4 AR12:a4r4g4b4 AB12:a4b4g4r4 RA12:r4g4b4a4 BA12:b4g4r4a4
  XR15:x1r5g5b5 XB15:x1b5g5r5 RX15:r5g5b5x1 BX15:b5g5r5x1 AR15:a1r5g5b5 AB15:a1b5g5r5 RA15:r5g5b5a1 BA15:b5g5r5a1
  XR30:x2r10g10b10 XB30:x2b10g10r10 RX30:r10g10b10x2 BX30:b10g10r10x2
  AR30:a2r10g10b10 AB30:a2b10g10r10 RA30:r10g10b10a2 BA30:b10g10r10a2
  XR48:x16r16g16b16 XB48:x16b16g16r16 AR48:a16r16g16b16 AB48:a16b16g16r16
  XR4H:xfrfgfbf XB4H:xfbfgfrf AR4H:afrfgfbf AB4H:afbfgfrf`;
const [ARGB8888, XRGB8888] = [0, 1];

export interface Converter {
  /** What it makes. */
  readonly format: number;
  /** Both views must be of plain arrays. */
  convert(target: View, source: View, width: number): void;
}

interface Channel {
  /** The byte of the result. */
  readonly place: number;
  readonly lowestBit: number;
  /** The 8-bit level of each of its values. */
  readonly levels: Uint8ClampedArray;
}

function fromHalfFloat(bits: number): number {
  const [exponent, fraction] = [(bits >> 10) & 31, (bits & 1023) / 1024];
  return bits >> 15 ? 0 : exponent === 0 ? fraction * 2 ** -14 : (1 + fraction) * 2 ** (exponent - 15);
}

function makeConverter(layout: string): Converter {
  const channels: Channel[] = [];
  let lowestBit = 0;
  for (const [, name, size] of [...layout.matchAll(/([argbx])(f|\d+)/g)].reverse()) {
    const bits = size === 'f' ? 16 : Number(size);
    const level = (_: unknown, value: number): number =>
      255 * (size === 'f' ? fromHalfFloat(value) : value / (2 ** bits - 1));
    if (name !== 'x')
      channels.push({
        place: 'bgra'.indexOf(name),
        lowestBit,
        levels: Uint8ClampedArray.from({ length: 2 ** bits }, level),
      });
    lowestBit += bits;
  }
  const pixelBytes = lowestBit / 8;
  return {
    format: channels.length === 4 ? ARGB8888 : XRGB8888,
    convert(target, source, width) {
      const [to, from] = [target.memory as Uint8Array, source.memory as Uint8Array];
      for (const { place, lowestBit: bit, levels } of channels) {
        // No channel lies in more than two bytes.
        const [shift, mask, next] = [bit & 7, levels.length - 1, (bit >> 3) + 1 < pixelBytes ? 1 : 0];
        for (let y = 0; y < source.rows; y++) {
          let at = source.offset + y * source.stride + (bit >> 3);
          let out = target.offset + y * target.stride + place;
          for (let x = 0; x < width; x++, at += pixelBytes, out += 4)
            to[out] = levels[((from[at] | (from[at + next] << 8)) >> shift) & mask];
        }
      }
    },
  };
}

const layouts = new Map(LAYOUTS.split(/\s+/).map((entry) => [fourcc(entry.slice(0, 4)), entry.slice(5)]));
const converters = new Map<number, Converter>();

export const isConvertible = (format: number): boolean => layouts.has(format);

export function converterFor(format: number): Converter | undefined {
  const layout = layouts.get(format);
  if (layout && !converters.has(format)) converters.set(format, makeConverter(layout));
  return converters.get(format);
}
