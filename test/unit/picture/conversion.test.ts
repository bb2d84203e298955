// Formats that only some compositors take.
import t from 'tap';
import { converterFor } from '../../../src/picture/conversion.ts';
import { fourcc, rowBytesOf } from '../../../src/picture/formats.ts';

/** One pixel of each, as it lies in memory, with full red, no green, half blue and full alpha. */
const PIXELS = {
  AB24: 'ff0080ff',
  RA24: 'ff8000ff',
  BX24: '00ff0080',
  RG24: '8000ff',
  RG16: '10f8',
  AR15: '10fc',
  BA12: 'ff80',
  XR30: '0002f03f',
  AB30: 'ff0300e0',
  AB48: 'ffff00008080ffff',
  AR4H: '00380000003c003c',
};

for (const [name, hex] of Object.entries(PIXELS))
  t.test(name, async (t) => {
    const { format, convert } = converterFor(fourcc(name));
    const rowBytes = rowBytesOf(fourcc(name), 2);
    const row = `${hex}${hex}eeee`;
    const source = {
      memory: Buffer.from(row + row, 'hex'),
      offset: 0,
      stride: rowBytes + 2,
      rowBytes,
      rows: 2,
    };
    const target = { memory: Buffer.alloc(16), offset: 0, stride: 8, rowBytes: 8, rows: 2 };
    convert(target, source, 2);
    const [blue, ...rest] = target.memory.subarray(12);
    t.ok(Math.abs(blue - 128) <= 8, `blue is ${blue}`);
    t.same([format, rest], name.includes('A') ? [0, [0, 255, 255]] : [1, [0, 255, 0]]);
  });
