import type { Eventually } from '../link/eventually.ts';
import type { View } from '../native/pixels.ts';
import type { Geometry } from './formats.ts';

/** A source or sink of pixels. It lasts while it has references, and each access holds one. */
export interface PixelBuffer {
  readonly geometry: Geometry;
  readonly stride: number;
  /** The view is good until `use` has finished. */
  read<T>(use: (view: View) => Eventually<T>): Eventually<T>;
  /** What `use` does not write stays as it was. */
  write<T>(use: (view: View) => Eventually<T>): Eventually<T>;
  retain(): void;
  release(): void;
}
