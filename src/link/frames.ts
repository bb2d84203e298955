// The frames that follow the handshake (see docs/link-format.md).
import { ByteReader, joined, LinkFormatError, putNumber, totalLength } from './bytes.ts';

export const LONGEST_CHUNK = 256 * 1024;
export const LONGEST_FRAME = LONGEST_CHUNK + 32;

/** These are counted, acknowledged, and kept by their sender until then. */
export type NumberedFrame =
  | { type: 'open'; channel: number; purpose: number; detail: number }
  | { type: 'data'; channel: number; parts: Buffer[] }
  | { type: 'credit'; channel: number; bytes: number }
  | { type: 'close'; channel: number };

export type Frame =
  | NumberedFrame
  | { type: 'ack'; received: number; heldMicros: number; clockMicros: number }
  | { type: 'ping' }
  /** The next numbered frame on this transport is the one after so many. */
  | { type: 'from'; count: number }
  | { type: 'goodbye'; reason: string };

const TYPES = ['data', 'ack', 'open', 'credit', 'close', 'ping', 'goodbye', 'from'] as const;

function fieldsOf(frame: Frame): { fields: number[]; tail: Buffer[] } {
  switch (frame.type) {
    case 'data':
      return { fields: [frame.channel], tail: frame.parts };
    case 'ack':
      return { fields: [frame.received, frame.heldMicros, frame.clockMicros], tail: [] };
    case 'open':
      return { fields: [frame.channel, frame.purpose, frame.detail], tail: [] };
    case 'credit':
      return { fields: [frame.channel, frame.bytes], tail: [] };
    case 'close':
      return { fields: [frame.channel], tail: [] };
    case 'ping':
      return { fields: [], tail: [] };
    case 'from':
      return { fields: [frame.count], tail: [] };
    case 'goodbye':
      return { fields: [], tail: [Buffer.from(frame.reason.slice(0, 1000))] };
  }
}

/** The frame with its length in front, in a buffer of its own. */
export function encodeFrame(frame: Frame): Buffer {
  const { fields, tail } = fieldsOf(frame);
  const head = [TYPES.indexOf(frame.type)];
  for (const field of fields) putNumber(head, field);
  const [start, tailLength] = [[] as number[], totalLength(tail)];
  putNumber(start, head.length + tailLength);
  return joined(start.concat(head), tail, tailLength);
}

/** Reads a frame that comes without its length. Data points into `body`. */
export function decodeFrame(body: Buffer): Frame {
  const reader = new ByteReader(body);
  const code = reader.number();
  const type = TYPES.at(code);
  switch (type) {
    case 'data':
      return { type, channel: reader.number(), parts: [reader.rest()] };
    case 'ack':
      return { type, received: reader.number(), heldMicros: reader.number(), clockMicros: reader.number() };
    case 'open':
      return { type, channel: reader.number(), purpose: reader.number(), detail: reader.number() };
    case 'credit':
      return { type, channel: reader.number(), bytes: reader.number() };
    case 'close':
      return { type, channel: reader.number() };
    case 'ping':
      return { type };
    case 'from':
      return { type, count: reader.number() };
    case 'goodbye':
      return { type, reason: reader.bytes(Math.min(reader.remaining, 4000)).toString() };
    case undefined:
      throw new LinkFormatError(`a frame of the unknown type ${code}`);
  }
}
