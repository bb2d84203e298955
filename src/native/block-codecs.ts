// The two compressors that come as npm packages with their own binaries.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { packageRoot } from './load.ts';

interface Lz4 {
  compress(bytes: Buffer): Promise<Buffer>;
  compressSync(bytes: Buffer): Buffer;
  uncompress(bytes: Buffer): Promise<Buffer>;
  uncompressSync(bytes: Buffer): Buffer;
}

interface Zstd {
  compress(bytes: Buffer, level: number): Promise<Buffer>;
  decompress(bytes: Buffer): Promise<Buffer>;
}

const packageRequire = (): NodeJS.Require => createRequire(join(packageRoot, 'package.json'));

/** lz4-napi has an allocator of its own, which reads these as it loads. It would take 6 MB of huge pages. */
const LEAN_ALLOCATOR = ['MIMALLOC_ARENA_EAGER_COMMIT', 'MIMALLOC_EAGER_COMMIT'];

/** A package's own loader spends over 10 ms on finding out the C library, so glibc is tried first. */
function prebuilt<T>(glibcBinary: string, loader: string): () => T {
  let loaded: T | undefined;
  return () => {
    if (loaded) return loaded;
    const require = packageRequire();
    const unset = LEAN_ALLOCATOR.filter((name) => process.env[name] === undefined);
    for (const name of unset) process.env[name] = '0';
    try {
      loaded = require(glibcBinary) as T;
    } catch {
      loaded = require(loader) as T;
    } finally {
      for (const name of unset) delete process.env[name];
    }
    return loaded;
  };
}

const LZ4_BINARY = `@antoniomuso/lz4-napi-linux-${process.arch}-gnu`;
const ZSTD_BINARY = `@mongodb-js/zstd-linux-${process.arch}-gnu`;

export const lz4: () => Lz4 = prebuilt(LZ4_BINARY, 'lz4-napi');

// The package's main module drops the level, and its bindings do not.
export const zstdBlocks: () => Zstd = prebuilt(ZSTD_BINARY, '@mongodb-js/zstd/bindings');
