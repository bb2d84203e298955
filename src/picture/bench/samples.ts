// Made-up frames that are hard for the codec in the ways that real ones are, for `wlproxy bench`.
import type { MaybeAsync } from '../../flow/maybe-async.ts';
import type { View } from '../../native/pixels.ts';
import type { PixelBuffer } from '../buffers/pixel-buffer.ts';

export const SAMPLE_KINDS = ['text', 'scrolling', 'photo'] as const;
export type SampleKind = (typeof SAMPLE_KINDS)[number];

export const SAMPLE_SIZE = { width: 1280, height: 720 } as const;
const { width, height } = SAMPLE_SIZE;
const [GLYPH_WIDTH, LINE_HEIGHT, GLYPHS] = [9, 20, 70];
const SCROLL_STEP = 2 * LINE_HEIGHT;
const SIDEBAR = 200;

function generator(seed: number): () => number {
  return () => {
    seed ^= seed << 13;
    seed ^= seed >>> 17;
    seed ^= seed << 5;
    return seed >>> 0;
  };
}

function bufferOf(words: Uint32Array, top: number = 0): PixelBuffer {
  const memory = new Uint8Array(words.buffer);
  const access = <T>(use: (view: View) => MaybeAsync<T>): MaybeAsync<T> =>
    use({ memory, offset: top * width * 4, stride: width * 4, rowBytes: width * 4, rows: height });
  return {
    geometry: { format: 1, width, height },
    stride: width * 4,
    read: access,
    write: access,
    retain() {},
    release() {},
  };
}

export const blankSample = (): PixelBuffer => bufferOf(new Uint32Array(width * height));

/** Lines of words in a font of random, anti-aliased marks, some letters far more common than others. */
function page(rows: number): Uint32Array {
  const random = generator(1);
  const shade = (): number => (random() % 3 === 0 ? 0xff000000 + 0x010101 * (random() & 0xf8) : 0xffffffff);
  const font = Array.from({ length: GLYPHS }, () => Uint32Array.from({ length: 7 * 12 }, shade));
  const words = new Uint32Array(width * rows).fill(0xffffffff);
  for (let top = 4; top + LINE_HEIGHT <= rows; top += LINE_HEIGHT) {
    for (let left = 8, end = width - 20 - (random() % 300); left < end; left += GLYPH_WIDTH) {
      const glyph = font[Math.floor(GLYPHS * (random() / 2 ** 32) ** 3)];
      if (random() % 6 === 0) continue;
      for (let y = 0; y < 12; y++)
        for (let x = 0; x < 7; x++) words[(top + y) * width + left + x] = glyph[y * 7 + x];
    }
  }
  return words;
}

/** Soft shapes that drift, under grain that is new in every frame. */
function photo(frame: number): Uint32Array {
  const random = generator(frame + 7);
  const wave = (length: number, period: number, phase: number): Int32Array =>
    Int32Array.from({ length }, (_, at) => 50 * Math.sin((at + 4 * frame) / period + phase));
  const [across, along, down] = [wave(width, 90, 0), wave(width, 37, 2), wave(height, 60, 1)];
  const words = new Uint32Array(width * height);
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const noise = random();
      const light = 120 + down[y] + (noise & 7);
      words[at++] =
        0xff000000 |
        ((light + across[x] + ((noise >> 4) & 1)) << 16) |
        (light << 8) |
        (light + along[x] + ((noise >> 8) & 1));
    }
  }
  return words;
}

export function sampleFrames(kind: SampleKind, count: number): PixelBuffer[] {
  const frames = (make: (index: number) => PixelBuffer): PixelBuffer[] =>
    Array.from({ length: count }, (_, index) => make(index));
  if (kind === 'photo') return frames((index) => bufferOf(photo(index)));
  const words = page(kind === 'text' ? count * height : height + count * SCROLL_STEP);
  if (kind === 'text') return frames((index) => bufferOf(words, index * height));
  return frames((index) => {
    const frame = words.slice(index * SCROLL_STEP * width, (index * SCROLL_STEP + height) * width);
    for (let y = 0; y < height; y++) frame.set(words.subarray(y * width, y * width + SIDEBAR), y * width);
    return bufferOf(frame);
  });
}
