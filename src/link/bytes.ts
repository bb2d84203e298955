// The link's two building blocks: unsigned LEB128 numbers, and byte strings with their length first.

/** The other half sent something that no wlproxy would. */
export class LinkFormatError extends Error {
  constructor(reason: string) {
    super(`the other half sent ${reason}`);
  }
}

const LONGEST_NUMBER = 8;

/** Appends a whole number from 0 to 2^53 - 1. */
export function putNumber(out: number[], value: number): void {
  for (; value >= 0x80; value = Math.floor(value / 0x80)) out.push((value % 0x80) | 0x80);
  out.push(value);
}

/** Some bytes and then the parts, in one new buffer. Every message comes this way, so it spares Buffer's helpers. */
export function joined(
  head: readonly number[],
  parts: readonly Uint8Array[],
  partsLength: number = totalLength(parts),
): Buffer {
  const bytes = Buffer.allocUnsafe(head.length + partsLength);
  let at = 0;
  for (; at < head.length; at++) bytes[at] = head[at];
  for (let index = 0; index < parts.length; at += parts[index++].length) bytes.set(parts[index], at);
  return bytes;
}

export function numbers(...values: number[]): Buffer {
  const out: number[] = [];
  for (let index = 0; index < values.length; index++) putNumber(out, values[index]);
  return joined(out, [], 0);
}

/** Interleaves negative and positive numbers, so that small ones of either sign stay short. */
export const fromSigned = (value: number): number => (value < 0 ? -2 * value - 1 : 2 * value);
export const toSigned = (value: number): number => (value % 2 ? -(value + 1) / 2 : value / 2);

export function totalLength(parts: readonly Uint8Array[]): number {
  let sum = 0;
  for (let index = 0; index < parts.length; index++) sum += parts[index].length;
  return sum;
}

export class ByteReader {
  constructor(
    private readonly source: Buffer,
    public offset: number = 0,
  ) {}

  get remaining(): number {
    return this.source.length - this.offset;
  }

  /** Returns nothing, and stays where it was, if the bytes end inside the number. */
  numberIfWhole(): number | undefined {
    for (let at = this.offset, value = 0, scale = 1; at < this.source.length; scale *= 0x80) {
      const byte = this.source[at++];
      value += (byte & 0x7f) * scale;
      if (at - this.offset > LONGEST_NUMBER || value > Number.MAX_SAFE_INTEGER) {
        throw new LinkFormatError('a number that is too long');
      }
      if (byte < 0x80) {
        this.offset = at;
        return value;
      }
    }
    return undefined;
  }

  number(limit: number = Number.MAX_SAFE_INTEGER): number {
    const value = this.numberIfWhole();
    if (value === undefined) throw new LinkFormatError('a message that is cut short');
    if (value > limit) throw new LinkFormatError(`the number ${value} where ${limit} is the limit`);
    return value;
  }

  bytes(length: number = this.number()): Buffer {
    if (length > this.remaining) throw new LinkFormatError('a message that is cut short');
    return this.source.subarray(this.offset, (this.offset += length));
  }

  rest(): Buffer {
    return this.bytes(this.remaining);
  }
}

/** Cuts a stream of bytes into the byte strings that it is made of. */
export class Splitter {
  private head: Buffer | undefined;
  private body: Buffer | undefined;
  private filled = 0;

  /** A string is `borrowed` if it points into the bytes pushed, and is otherwise the callee's. */
  constructor(
    private readonly what: string,
    private readonly longest: number,
    private readonly onString: (bytes: Buffer, borrowed: boolean) => void,
    private readonly onGather?: (length: number) => void,
  ) {}

  /** A part of a string has come, and the rest has not. */
  get gathering(): boolean {
    return this.body !== undefined;
  }

  /** Keeps no reference to `bytes`. */
  push(bytes: Buffer): void {
    if (this.head) bytes = Buffer.concat([this.head, bytes]);
    this.head = undefined;
    const reader = new ByteReader(bytes);
    while (reader.remaining > 0) {
      if (!this.body) {
        const length = reader.numberIfWhole();
        if (length === undefined) {
          this.head = Buffer.from(reader.rest());
          return;
        }
        if (length > this.longest) {
          throw new LinkFormatError(`a ${this.what} of ${length} bytes, over the limit of ${this.longest}`);
        }
        if (length <= reader.remaining) {
          this.onString(reader.bytes(length), true);
          continue;
        }
        this.onGather?.(length);
        // Memory that is not yet written to is not yet used, so a false length costs nothing.
        this.body = Buffer.allocUnsafe(length);
        this.filled = 0;
      }
      const body = this.body;
      this.filled += reader
        .bytes(Math.min(reader.remaining, body.length - this.filled))
        .copy(body, this.filled);
      if (this.filled === body.length) {
        this.body = undefined;
        this.onString(body, false);
      }
    }
  }
}
