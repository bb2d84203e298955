const MAGIC = 0xfd2fb528;
const LARGEST_BLOCK = 128 * 1024;

/**
 * The most that one zstd frame (RFC 8878) can decompress to, from its block headers alone.
 * Infinity for anything that is not exactly one frame.
 */
export function zstdOutputBound(frame: Buffer): number {
  if (frame.length < 6 || frame.readUInt32LE(0) !== MAGIC) return Infinity;
  const descriptor = frame[4];
  const singleSegment = (descriptor >> 5) & 1;
  const contentSizeBytes = [singleSegment, 2, 4, 8][descriptor >> 6];
  const dictionaryBytes = [0, 1, 2, 4][descriptor & 3];
  const checksumBytes = descriptor & 4;
  let at = 5 + (1 - singleSegment) + dictionaryBytes + contentSizeBytes;
  let bound = 0;
  while (at + 3 <= frame.length) {
    const header = frame.readUIntLE(at, 3);
    const type = ['raw', 'repeat', 'compressed'].at((header >> 1) & 3);
    const size = header >> 3;
    if (!type) break;
    bound += type === 'compressed' ? LARGEST_BLOCK : size;
    at += 3 + (type === 'repeat' ? 1 : size);
    if (header & 1) return at + checksumBytes === frame.length ? bound : Infinity;
  }
  return Infinity;
}
