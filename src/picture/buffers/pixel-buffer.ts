import type { MaybeAsync } from '../../flow/maybe-async.ts';
import type { Plane } from '../../native/gpu.ts';
import type { View, WordRects } from '../../native/pixels.ts';
import type { Geometry } from '../formats.ts';

export interface DmabufLayout {
  readonly planes: readonly Plane[];
  readonly modifier: bigint;
  /** Its last row is the picture's first. */
  readonly flipped: boolean;
}

/** A source or sink of pixels. It lasts while it has references, and each access holds one. */
export interface PixelBuffer {
  readonly geometry: Geometry;
  /** For a mirror in shm. */
  readonly stride: number;
  /** Its fds are good while the buffer has references. */
  readonly dmabuf?: DmabufLayout;
  /**
   * The view is good until `use` has finished. With `wanted`, it need be right only in the tiles that those
   * rectangles touch and for four tiles around them.
   */
  read<T>(use: (view: View) => MaybeAsync<T>, wanted?: WordRects): MaybeAsync<T>;
  /** What `use` does not write stays as it was. `written` may be asked afterwards, and covers all that it wrote. */
  write<T>(use: (view: View) => MaybeAsync<T>, written?: () => WordRects): MaybeAsync<T>;
  retain(): void;
  release(): void;
}
