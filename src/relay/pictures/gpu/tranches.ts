// The compositor's preferences among formats, as they cross the link: without tables or devices.
import { ByteReader, LinkFormatError, putNumber } from '../../../link/bytes.ts';
import type { Block } from '../../../link/compression.ts';

export interface Tranche {
  flags: number;
  /** The modifiers of each wl_shm format code. */
  formats: Map<number, bigint[]>;
}

export const TABLE_ENTRY_BYTES = 16;
const LARGEST_BLOCK = 1024 * 1024;

export const joinHalves = (high: number, low: number): bigint => (BigInt(high) << 32n) | BigInt(low);
export const halvesOf = (value: bigint): [high: number, low: number] => [
  Number(value >> 32n),
  Number(value & 0xffffffffn),
];

export function addPair(formats: Tranche['formats'], format: number, modifier: bigint): void {
  const modifiers = formats.get(format) ?? [];
  if (!modifiers.includes(modifier)) formats.set(format, [...modifiers, modifier]);
}

export function encodeTranches(tranches: readonly Tranche[]): Block {
  const out: number[] = [];
  for (const { flags, formats } of tranches) {
    const pairs = [...formats].flatMap(([format, modifiers]) =>
      modifiers.map((modifier) => [format, ...halvesOf(modifier)]),
    );
    for (const value of [flags, pairs.length, ...pairs.flat()]) putNumber(out, value);
  }
  return { method: 'none', size: out.length, bytes: Buffer.from(out) };
}

export function decodeTranches([block]: readonly Block[]): Tranche[] {
  if (block?.method !== 'none' || block.bytes.length > LARGEST_BLOCK)
    throw new LinkFormatError('malformed dma-buf feedback');
  const reader = new ByteReader(block.bytes);
  const word = (): number => reader.number(0xffffffff);
  const tranches: Tranche[] = [];
  while (reader.remaining > 0) {
    const tranche = { flags: word(), formats: new Map<number, bigint[]>() };
    for (let left = reader.number(0xffff); left > 0; left--)
      addPair(tranche.formats, word(), joinHalves(word(), word()));
    tranches.push(tranche);
  }
  return tranches;
}
