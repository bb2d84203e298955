// Frames for codec tests: a canvas in any format, and the kinds of change that apps make to one.
import { rowBytesOf } from '../../src/picture/formats.ts';

export class Canvas {
  constructor(geometry, padding = 0, offset = 0, memory = undefined) {
    this.geometry = geometry;
    this.rowBytes = rowBytesOf(geometry.format, geometry.width);
    this.stride = this.rowBytes + padding;
    this.offset = offset;
    this.memory = memory ?? Buffer.alloc(offset + this.stride * (geometry.height - 1) + this.rowBytes);
  }

  row(y) {
    return this.memory.subarray(this.offset + y * this.stride, this.offset + y * this.stride + this.rowBytes);
  }

  /** Without the padding. */
  pixels() {
    return Buffer.concat(Array.from({ length: this.geometry.height }, (_, y) => this.row(y)));
  }

  setPixels(bytes) {
    for (let y = 0; y < this.geometry.height; y++) bytes.copy(this.row(y), 0, y * this.rowBytes);
  }

  /** The bytes of row `y` that hold the pixels from `x`. */
  span(x, y, width) {
    const { format } = this.geometry;
    return this.row(y).subarray(rowBytesOf(format, x), rowBytesOf(format, x + width));
  }

  read(use) {
    const { memory, offset, stride, rowBytes } = this;
    return use({ memory, offset, stride, rowBytes, rows: this.geometry.height });
  }

  write(use) {
    return this.read(use);
  }

  retain() {}
  release() {}
}

export function paintNoise(canvas, [x, y, width, height], random) {
  for (let row = y; row < y + height; row++) {
    const span = canvas.span(x, row, width);
    random.bytes(span.length).copy(span);
  }
}

export function paintPlain(canvas, [x, y, width, height], random) {
  const word = random.bytes(4);
  for (let row = y; row < y + height; row++) canvas.span(x, row, width).fill(word);
}

/** Smooth, with a little grain, and opaque or not. */
export function paintPhoto(canvas, [x, y, width, height], random) {
  const [across, down, grain, opaque] = [random.int(4), random.int(4), random.int(6), random.chance(0.5)];
  for (let row = y; row < y + height; row++) {
    const span = canvas.span(x, row, width);
    const noise = random.bytes(span.length);
    for (let i = 0; i < span.length; i++) {
      span[i] =
        opaque && i % 4 === 3
          ? 255
          : (i >> 2) * across + row * down + (i % 4) * 40 + (noise[i] % (grain + 1));
    }
  }
}

/** Lines of glyph-like marks from a small alphabet, on white. */
export function paintText(canvas, [x, y, width, height], random) {
  for (let top = y; top < y + height; top += 15) {
    const letters = random.bytes(Math.ceil((width * 16) / 32));
    for (let row = top; row < Math.min(top + 15, y + height); row++) {
      const span = canvas.span(x, row, width);
      for (let i = 0; i < span.length; i++) {
        const shade =
          Math.imul((letters[i >> 5] % 27) * 977 + ((i >> 2) & 7) * 131 + (row - top) * 31, 0x9e3779b1) >>>
          24;
        span[i] = row - top < 11 && shade < 80 && i % 4 !== 3 ? shade * 3 : 255;
      }
    }
  }
}

/** Moves the content of a rectangle, and leaves what is uncovered as it was. */
export function scroll(canvas, [x, y, width, height], dx, dy) {
  const before = Array.from({ length: height }, (_, row) => Buffer.from(canvas.span(x, y + row, width)));
  const shift = rowBytesOf(canvas.geometry.format, Math.abs(dx));
  for (let row = 0; row < height; row++) {
    const from = before[row + dy];
    if (from && shift < from.length)
      from.copy(canvas.span(x, y + row, width), dx < 0 ? shift : 0, dx > 0 ? shift : 0);
  }
}
