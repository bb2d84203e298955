// Writes a database as dconf reads it: a header, values, and hash tables that point to them.
import type { Variant } from 'dbus-native';

const HEADER_BYTES = 24;
const NO_PARENT = 0xffff_ffff;

const words = (...values: number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer);

const hashOf = (key: string): number =>
  Buffer.from(key).reduce((hash, byte) => (Math.imul(hash, 33) + byte) >>> 0, 5381);

function serialised({ signature, value }: Variant): Buffer {
  const bytes =
    signature === 's'
      ? Buffer.from(`${String(value)}\0`)
      : signature === 'd'
        ? Buffer.from(Float64Array.of(Number(value)).buffer)
        : signature === 'i'
          ? words(Number(value))
          : Buffer.of(Number(value));
  return Buffer.concat([bytes, Buffer.from(`\0${signature}`)]);
}

/** Each key is locked, so that it wins over the user's own. Keys are ASCII, and values of type s, d, i or b. */
export function lockedDatabase(values: ReadonlyMap<string, Variant>): Buffer {
  const parts: Buffer[] = [];
  let size = HEADER_BYTES;
  const add = (bytes: Buffer): [start: number, end: number] => {
    const start = size;
    parts.push(bytes, Buffer.alloc(-bytes.length & 7));
    size += bytes.length + (-bytes.length & 7);
    return [start, start + bytes.length];
  };
  const item = (key: string, type: 'v' | 'H', bytes: Buffer): Buffer => {
    const [name] = add(Buffer.from(key));
    return words(hashOf(key), NO_PARENT, name, key.length | (type.charCodeAt(0) << 16), ...add(bytes));
  };
  // So few keys need no Bloom filter, and only one bucket.
  const table = (items: Buffer[]): Buffer => Buffer.concat([words(0, 1, 0), ...items]);
  const items = [...values].map(([key, value]) => item(key, 'v', serialised(value)));
  const root = add(table([...items, item('.locks', 'H', table(items))]));
  return Buffer.concat([Buffer.from('GVariant'), words(0, 0, ...root), ...parts]);
}
