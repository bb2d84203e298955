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

export const objectIdOf = (message: Buffer): number => message.readUInt32LE(0);
export const opcodeOf = (message: Buffer): number => message.readUInt16LE(4);

/** The size of the message at `offset`, or 0 if it has not all arrived. */
export function wholeMessageSize(bytes: Buffer, offset: number): number {
  if (bytes.length - offset < HEADER_SIZE) return 0;
  const size = bytes.readUInt16LE(offset + 6);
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
    const word = message.readUInt32LE(at);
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
  for (const value of values) {
    if (typeof value === 'string') size += padded(value.length + 1);
    else if (typeof value === 'object' && value) size += padded(value.length);
  }
  const message = Buffer.allocUnsafe(size).fill(0);
  message.writeUInt32LE(objectId, 0);
  message.writeUInt16LE(signature.opcode, 4);
  message.writeUInt16LE(size, 6);
  let at = HEADER_SIZE;
  values.forEach((value, index) => {
    if (signature.args[index].type === 'h') return;
    if (typeof value === 'string') {
      at = message.writeUInt32LE(value.length + 1, at);
      at += padded(message.write(value, at, 'latin1') + 1);
    } else if (typeof value === 'object' && value) {
      at = message.writeUInt32LE(value.length, at);
      at += padded(value.copy(message, at));
    } else {
      at = message.writeUInt32LE((value ?? 0) >>> 0, at);
    }
  });
  return message;
}

/** The fd arguments among a message's values. */
export function fdsOf(signature: Signature, values: readonly Value[]): number[] {
  return signature.fdCount === 0
    ? []
    : (values.filter((_, index) => signature.args[index].type === 'h') as number[]);
}
