// Blocks of bytes, each compressed in the way that its sender chose and says.
import { nowMs } from '../flow/clock.ts';
import { after, type MaybeAsync } from '../flow/maybe-async.ts';
import { lz4, zstdBlocks } from '../native/block-codecs.ts';
import { whyUnavailable } from '../native/load.ts';
import { discard } from '../native/sys.ts';
import { zstdStreams, type Compressor, type Decompressor } from '../native/zstd.ts';
import { LinkFormatError, numbers, type ByteReader } from './bytes.ts';
import { zstdOutputBound } from './zstd-bound.ts';

export interface CompressionChoice {
  codec: 'auto' | 'none' | 'lz4' | 'zstd';
  level?: number;
}

const METHODS = ['none', 'lz4', 'zstd', 'zstd-history'] as const;
export type Method = (typeof METHODS)[number];

export interface Setting {
  readonly method: Method;
  readonly level: number;
}

/** Interface pixels repeat from frame to frame, photographic ones do not, and data may be anything. */
export type Content = 'interface' | 'photo' | 'data';

/** Chooses how to compress each block. */
export interface Tuner {
  choose(content: Content, size?: number): Setting;
  /** How a setting that was chosen has done. */
  observe(content: Content, setting: Setting, size: number, packedSize: number, ms: number): void;
}

export interface Block {
  readonly method: Method;
  /** Before compression. */
  readonly size: number;
  readonly bytes: Buffer;
}

/** Up to here, compressing at a usual level is quicker than going to another thread and back. */
const SMALL = 64 * 1024;
const TOO_SMALL_TO_GAIN = 64;

/** The methods that this build can read and write, as handshake capabilities. */
export function compressionCapabilities(): string[] {
  const needs = { lz4, zstd: zstdBlocks, 'zstd-history': zstdStreams };
  return Object.entries(needs)
    .filter(([, load]) => !whyUnavailable(load))
    .map(([name]) => name);
}

/** The zstd package cannot limit its output, so a frame must not be able to give much more than it says. */
const isBounded = (frame: Buffer, size: number): boolean => zstdOutputBound(frame) <= 4 * size + 1024 * 1024;

/** The most memory that unpacking takes, with so many blocks at once. A zstd frame may overshoot as above. */
export function unpackingBytes(blocks: readonly Block[], atOnce: number): number {
  let [all, zstd, largest] = [0, 0, 0];
  for (const { method, size } of blocks) {
    all += size;
    if (method !== 'zstd') continue;
    zstd += size;
    largest = Math.max(largest, size);
  }
  return all + 3 * Math.min(zstd, atOnce * largest);
}

export const writeBlock = ({ method, size, bytes }: Block): Buffer[] => [
  numbers(METHODS.indexOf(method), size, bytes.length),
  bytes,
];

export function readBlock(reader: ByteReader, largest: number): Block {
  return {
    method: METHODS[reader.number(METHODS.length - 1)],
    size: reader.number(largest),
    bytes: reader.bytes(),
  };
}

/** Blocks with history must be packed one at a time, and unpacked in the same order. */
export class Packer {
  private history: Compressor | undefined;

  /** Takes over `bytes`, and tells the tuner how its choice did. */
  packAs(content: Content, bytes: Buffer, tuner: Tuner): MaybeAsync<Block> {
    const setting = tuner.choose(content, bytes.length);
    const start = nowMs();
    return after(this.pack(bytes, setting), (block) => {
      tuner.observe(content, setting, block.size, block.bytes.length, nowMs() - start);
      return block;
    });
  }

  /** Takes over `bytes`. */
  pack(bytes: Buffer, { method, level }: Setting): MaybeAsync<Block> {
    const size = bytes.length;
    const plain: Block = { method: 'none', size, bytes };
    const packed = (result: Buffer): Block => {
      discard(bytes);
      return { method, size, bytes: result };
    };
    const ifSmaller = (result: Buffer): Block => {
      if (result.length < size && (method !== 'zstd' || isBounded(result, size))) return packed(result);
      discard(result);
      return plain;
    };
    if (method === 'zstd-history') {
      this.history ??= zstdStreams().createCompressor();
      const background = size > (level > 9 ? SMALL / 32 : SMALL);
      return after(zstdStreams().compress(background, this.history, bytes, level), packed);
    }
    if (method === 'none' || size < TOO_SMALL_TO_GAIN) return plain;
    if (method === 'zstd') return zstdBlocks().compress(bytes, level).then(ifSmaller);
    return after(size > 4 * SMALL ? lz4().compress(bytes) : lz4().compressSync(bytes), ifSmaller);
  }

  close(): void {
    if (this.history) zstdStreams().close(this.history);
  }
}

export class Unpacker {
  private history: Decompressor | undefined;

  unpack({ method, size, bytes }: Block): MaybeAsync<Buffer> {
    const wrongSize = (): Error =>
      new LinkFormatError(`a block (${method}) that is not the ${size} bytes that it says`);
    const checked = (result: Buffer): Buffer => {
      if (result.length !== size) throw wrongSize();
      return result;
    };
    const background = size > 4 * SMALL;
    switch (method) {
      case 'none':
        return checked(bytes);
      case 'lz4':
        if (bytes.length < 4 || bytes.readUInt32LE(0) !== size) throw wrongSize();
        return after(background ? lz4().uncompress(bytes) : lz4().uncompressSync(bytes), checked);
      case 'zstd':
        if (!isBounded(bytes, size)) throw wrongSize();
        return zstdBlocks().decompress(bytes).then(checked);
      case 'zstd-history':
        this.history ??= zstdStreams().createDecompressor();
        return zstdStreams().decompress(background, this.history, bytes, size);
    }
  }

  close(): void {
    if (this.history) zstdStreams().close(this.history);
  }
}
