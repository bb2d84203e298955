// Mappings and the lossless codec. No JavaScript ever touches an app's memory: a file that was
// truncated makes these calls throw EFAULT. Calls that take `background` run on another thread if
// it is true; a handle serves one call at a time.
import { addon, type Eventually, type Handle } from './load.ts';

export type Mapping = Handle<'mapping'>;
export type Picture = Handle<'picture'>;
/** The tile cache and palette that the pictures of one connection share in one direction. */
export type Shared = Handle<'shared'>;

/** Rows of pixels somewhere in memory. */
export interface View {
  readonly memory: Mapping | Uint8Array;
  readonly offset: number;
  readonly stride: number;
  readonly rowBytes: number;
  readonly rows: number;
}

/** x, y, width and height of each rectangle in turn. x and width count 32-bit words, not pixels. */
export type WordRects = number[];

export interface Encoded {
  /** Operations and interface pixels, then photographic planes. None if nothing changed. */
  blocks: Buffer[];
  /** How many words decoding will write. */
  area: number;
}

interface PixelsAddon {
  map(fd: number, size: number): Mapping;
  /** A second, larger mapping of the same file. */
  mapMore(mapping: Mapping, size: number): Mapping;
  close(handle: Mapping | Picture | Shared): void;
  createShared(): Shared;
  createPicture(): Picture;
  encode(
    background: boolean,
    shared: Shared,
    picture: Picture,
    source: View,
    damage: WordRects,
    threads: number,
  ): Eventually<Encoded>;
  /**
   * Applies an update, and copies into `target` all that has changed since the picture's update
   * number `since` (they count from 1). Returns what this update changed.
   */
  decode(
    background: boolean,
    shared: Shared,
    picture: Picture,
    blocks: readonly Buffer[],
    target: View,
    since: number,
    threads: number,
  ): Eventually<WordRects>;
  /** The comparison kernels that this CPU can run. The first is in use and the last is plain C++. */
  kernels(): string[];
  diffWith(kernel: number, a: Uint8Array, b: Uint8Array): BigUint64Array;
}

export const pixels: () => PixelsAddon = addon<PixelsAddon>('pixels');
