// Pixels from the other half reach a file only in a PNG that we have written, so no decoder here reads its bytes.
import { deflateSync, gzipSync } from 'node:zlib';
import type { Icon } from './load.ts';

const SIGNATURE = Buffer.from('\x89PNG\r\n\x1a\n', 'latin1');
const EIGHT_BIT_RGBA = Buffer.of(8, 6, 0, 0, 0);
const NO_FILTER = Buffer.of(0);

function word(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

function chunk(type: string, ...parts: Uint8Array[]): Buffer {
  const body = Buffer.concat([Buffer.from(type), ...parts]);
  // Node 20.11 has no crc32, but gzip's trailer has the same sum.
  const sum = gzipSync(body, { level: 0 }).subarray(-8).readUInt32LE();
  return Buffer.concat([word(body.length - type.length), body, word(sum)]);
}

export function encodePng({ width, height, rgba }: Icon): Buffer {
  const rows = Array.from({ length: height }, (_, y) => [
    NO_FILTER,
    rgba.subarray(4 * width * y, 4 * width * (y + 1)),
  ]);
  return Buffer.concat([
    SIGNATURE,
    chunk('IHDR', word(width), word(height), EIGHT_BIT_RGBA),
    chunk('IDAT', deflateSync(Buffer.concat(rows.flat()), { level: 1 })),
    chunk('IEND'),
  ]);
}
