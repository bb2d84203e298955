// The Wayland wire format, on little-endian hosts: an object id, an opcode and a size, then the
// arguments, each padded to 32 bits. Fds travel beside the bytes and take no room in them.
import { displayError } from './errors.ts';
import type { Signature } from './signatures.ts';

export const HEADER_SIZE = 8;
/** libwayland before 1.23 ends a connection that sends it a longer message. */
export const SAFE_MESSAGE_SIZE = 4096;

/**
 * Ints, uints, ids and fds are numbers; a fixed is its raw 24.8 integer and a null object is 0.
 * A string holds one character per byte (latin1), so that bytes that are not UTF-8 pass unharmed.
 */
export type Value = number | string | Buffer | null;

export const toWireString = (text: string): string => Buffer.from(text).toString('latin1');
export const fromWireString = (bytes: string): string => Buffer.from(bytes, 'latin1').toString();

const padded = (length: number): number => length + (-length & 3);

// Buffer's own methods check their arguments, which costs much until V8 has compiled them.
const wordAt = (bytes: Buffer, at: number): number =>
  (bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)) >>> 0;

function putWord(bytes: Buffer, at: number, word: number): number {
  bytes[at] = word;
  bytes[at + 1] = word >> 8;
  bytes[at + 2] = word >> 16;
  bytes[at + 3] = word >> 24;
  return at + 4;
}

export const objectIdOf = (message: Buffer): number => wordAt(message, 0);
export const opcodeOf = (message: Buffer): number => wordAt(message, 4) & 0xffff;

/** The size of the message at `offset`, or 0 if it has not all arrived. */
export function wholeMessageSize(bytes: Buffer, offset: number): number {
  if (bytes.length - offset < HEADER_SIZE) return 0;
  const size = wordAt(bytes, offset + 4) >>> 16;
  if (size < HEADER_SIZE || size % 4 !== 0) {
    throw displayError(
      'invalidMethod',
      `a message to object ${bytes.readUInt32LE(offset)} has a size of ${size}`,
    );
  }
  return size <= bytes.length - offset ? size : 0;
}

/** Reads a whole message's arguments. Each fd reads as -1, for the caller to fill in. */
export function decodeArgs(signature: Signature, message: Buffer): Value[] {
  const malformed = (reason: string): Error =>
    displayError('invalidMethod', `${signature.fullName} on object ${objectIdOf(message)} ${reason}`);
  const values: Value[] = [];
  let at = HEADER_SIZE;
  for (const { type, nullable } of signature.args) {
    if (type === 'h') {
      values.push(-1);
      continue;
    }
    if (at + 4 > message.length) throw malformed('is too short');
    const word = wordAt(message, at);
    at += 4;
    if (word === 0 && !nullable && (type === 's' || type === 'o' || type === 'n')) {
      throw malformed(`has null for argument ${values.length + 1}`);
    }
    if (type === 's' || type === 'a') {
      if (word > message.length - at) throw malformed('has a string or array that runs past its end');
      if (type === 'a') values.push(message.subarray(at, at + word));
      else if (word === 0) values.push(null);
      else if (message[at + word - 1] !== 0) throw malformed('has a string without a terminator');
      else values.push(message.toString('latin1', at, at + word - 1));
      at += padded(word);
    } else {
      values.push(type === 'i' || type === 'f' ? word | 0 : word);
    }
  }
  return values;
}

export function encodeMessage(objectId: number, signature: Signature, values: readonly Value[]): Buffer {
  let size = HEADER_SIZE + 4 * (values.length - signature.fdCount);
  for (let index = 0; index < values.length; index++) {
    const value = values[index];
    if (typeof value === 'string') size += padded(value.length + 1);
    else if (typeof value === 'object' && value) size += padded(value.length);
  }
  if (size > 0xffff) throw displayError('noMemory', `${signature.fullName} would have ${size} bytes`);
  const message = Buffer.allocUnsafe(size);
  let at = putWord(message, putWord(message, 0, objectId), signature.opcode | (size << 16));
  for (let index = 0; index < values.length; index++) {
    const value = values[index];
    if (signature.args[index].type === 'h') continue;
    if (typeof value === 'number' || value === null) {
      at = putWord(message, at, value ?? 0);
      continue;
    }
    const length = typeof value === 'string' ? value.length + 1 : value.length;
    const start = putWord(message, at, length);
    at = start + padded(length);
    // The terminator and the padding are all in the last word.
    if (length > 0) putWord(message, at - 4, 0);
    if (typeof value === 'string') message.write(value, start, 'latin1');
    else message.set(value, start);
  }
  return message;
}

/** The fd arguments among a message's values. */
export function fdsOf(signature: Signature, values: readonly Value[]): number[] {
  return signature.fdCount === 0
    ? []
    : (values.filter((_, index) => signature.args[index].type === 'h') as number[]);
}
