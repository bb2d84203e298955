// What a datagram holds once it is opened (see docs/udp.md).
import { ByteReader, LinkFormatError, numbers } from '../bytes.ts';

/** Sealed, it makes a datagram of 1,200 bytes. */
export const LONGEST_PACKET = 1178;
const SEQUENCE_BYTES = 5;
const [DATA_HEAD, PARITY_HEAD] = [1 + SEQUENCE_BYTES, 3 + SEQUENCE_BYTES];
/** A symbol is a segment of the stream with its length in front. */
export const LONGEST_SYMBOL = LONGEST_PACKET - PARITY_HEAD;
export const LONGEST_SEGMENT = LONGEST_SYMBOL - 2;
/** A path that carries a packet of this size carries them all. */
export const LARGE_PACKET = DATA_HEAD + LONGEST_SYMBOL;
export const MOST_RUNS = 64;
export const WIDEST_PARITY = 64;
export const NONCE_BYTES = 16;

export interface Ack {
  type: 'ack';
  /** The highest number of any datagram, how long ago that came, and the highest of a large one. */
  highest: number;
  heldMicros: number;
  highestLarge: number;
  /** In all: how many datagrams have gone missing, and in how many runs. */
  lost: number;
  losses: number;
  /** The first segment that is missing. */
  next: number;
  /** From there on, how many segments are in turn missing and present. If it is full, nothing is known of the rest. */
  runs: number[];
}

export interface Parity {
  type: 'parity';
  first: number;
  count: number;
  /** It chooses the factors. */
  row: number;
  sum: Buffer;
}

export type Packet =
  | Ack
  | Parity
  | { type: 'data'; sequence: number; symbol: Buffer }
  | { type: 'challenge' | 'response'; nonce: Buffer }
  | { type: 'probe' | 'bye' };

const TYPES = ['ack', 'data', 'parity', 'probe', 'challenge', 'response', 'bye'] as const;

function headed(type: Packet['type'], size: number): Buffer {
  const packet = Buffer.allocUnsafe(size);
  packet[0] = TYPES.indexOf(type);
  return packet;
}

export function encodeData(sequence: number, segment: Buffer): Buffer {
  const packet = headed('data', DATA_HEAD + 2 + segment.length);
  packet.writeUIntLE(sequence, 1, SEQUENCE_BYTES);
  packet.writeUInt16LE(segment.length, DATA_HEAD);
  segment.copy(packet, DATA_HEAD + 2);
  return packet;
}

export const symbolOf = (data: Buffer): Buffer => data.subarray(DATA_HEAD);

/** Nothing if its length is impossible. A symbol that parity has restored is padded. */
export function segmentOf(symbol: Buffer): Buffer | undefined {
  const length = symbol.length < 2 ? Infinity : symbol.readUInt16LE(0);
  return 2 + length <= symbol.length ? symbol.subarray(2, 2 + length) : undefined;
}

export function encodeParity({ first, count, row, sum }: Parity): Buffer {
  const packet = headed('parity', PARITY_HEAD + sum.length);
  packet.writeUIntLE(first, 1, SEQUENCE_BYTES);
  packet.set([count, row], DATA_HEAD);
  sum.copy(packet, PARITY_HEAD);
  return packet;
}

export const encodeAck = ({ highest, heldMicros, highestLarge, lost, losses, next, runs }: Ack): Buffer =>
  numbers(TYPES.indexOf('ack'), highest, heldMicros, highest - highestLarge, lost, losses, next, ...runs);

export const encodeProbe = (large: boolean): Buffer => headed('probe', large ? LONGEST_PACKET : 1).fill(0, 1);

export const encodeSignal = (
  type: 'challenge' | 'response' | 'bye',
  nonce: Buffer = Buffer.alloc(0),
): Buffer => Buffer.concat([headed(type, 1), nonce]);

function decodeAck(reader: ByteReader): Ack {
  const [highest, heldMicros] = [reader.number(), reader.number()];
  const highestLarge = highest - reader.number(highest);
  const [lost, losses, next] = [reader.number(), reader.number(), reader.number()];
  const runs = [];
  while (reader.remaining > 0 && runs.length < MOST_RUNS) runs.push(reader.number(2 ** 31));
  return { type: 'ack', highest, heldMicros, highestLarge, lost, losses, next, runs };
}

/** The result points into `bytes`. */
export function decodePacket(bytes: Buffer): Packet {
  const type = TYPES.at(bytes.length > 0 ? bytes[0] : TYPES.length);
  if (type === 'ack') return decodeAck(new ByteReader(bytes, 1));
  if (type === 'probe' || type === 'bye') return { type };
  if ((type === 'challenge' || type === 'response') && bytes.length === 1 + NONCE_BYTES)
    return { type, nonce: bytes.subarray(1) };
  if (type === 'data' && bytes.length <= LARGE_PACKET && segmentOf(symbolOf(bytes)))
    return { type, sequence: bytes.readUIntLE(1, SEQUENCE_BYTES), symbol: symbolOf(bytes) };
  const [count, row] = bytes.subarray(DATA_HEAD, PARITY_HEAD);
  if (
    type === 'parity' &&
    bytes.length >= PARITY_HEAD + 2 &&
    count > 0 &&
    count <= WIDEST_PARITY &&
    row < 128
  )
    return { type, first: bytes.readUIntLE(1, SEQUENCE_BYTES), count, row, sum: bytes.subarray(PARITY_HEAD) };
  throw new LinkFormatError('a malformed datagram');
}
