// zstd with history, from the system's libzstd. A stream serves one call at a time.
import type { MaybeAsync } from '../flow/maybe-async.ts';
import { addon, type Handle } from './load.ts';

export type Compressor = Handle<'compressor'>;
export type Decompressor = Handle<'decompressor'>;

interface ZstdAddon {
  createCompressor(): Compressor;
  createDecompressor(): Decompressor;
  /** A change of level forgets the history. */
  compress(background: boolean, stream: Compressor, bytes: Uint8Array, level: number): MaybeAsync<Buffer>;
  /** Throws unless the bytes give exactly `size`. */
  decompress(background: boolean, stream: Decompressor, bytes: Uint8Array, size: number): MaybeAsync<Buffer>;
  close(stream: Compressor | Decompressor): void;
}

export const zstdStreams: () => ZstdAddon = addon<ZstdAddon>('zstd');
