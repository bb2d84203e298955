/**
 * The same `length` letters and digits, at most 12, for the same text. It is FNV-1a and hides nothing. node:crypto
 * would add several milliseconds to every start.
 */
export function shortName(text: string, length: number): string {
  let hash = 0xcbf29ce484222325n;
  for (const byte of Buffer.from(text)) hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n);
  return hash.toString(36).padStart(length, '0').slice(-length);
}
