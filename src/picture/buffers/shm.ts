// Shared memory as a source and sink. A pool is only address space until a buffer in it is read.
import { mapError, withCleanUp, type MaybeAsync } from '../../flow/maybe-async.ts';
import { pixels, type Mapping, type View } from '../../native/pixels.ts';
import { isPlanar, rowBytesOf, type Geometry } from '../formats.ts';
import type { PixelBuffer } from './pixel-buffer.ts';
import { placesOf, throughCopy } from './shm-planes.ts';

export class ShmPool {
  private mapping: Mapping;
  private references = 1;

  /** The fd stays the caller's. */
  constructor(
    fd: number,
    public size: number,
  ) {
    this.mapping = pixels().map(fd, size);
  }

  grow(size: number): void {
    if (size === this.size) return;
    const smaller = this.mapping;
    this.mapping = pixels().mapMore(smaller, size);
    this.size = size;
    pixels().close(smaller);
  }

  release(): void {
    if (--this.references === 0) pixels().close(this.mapping);
  }

  /** `explain` may turn an error of an access into a better one. */
  createBuffer(
    geometry: Geometry,
    offset: number,
    stride: number,
    explain: (error: unknown) => unknown = (error) => error,
  ): PixelBuffer {
    const rowBytes = rowBytesOf(geometry.format, geometry.width) ?? 0;
    const retain = (): void => void this.references++;
    const release = (): void => this.release();
    const places = isPlanar(geometry.format) ? placesOf(geometry, offset, stride) : undefined;
    const access =
      (writing: boolean) =>
      <T>(use: (view: View) => MaybeAsync<T>): MaybeAsync<T> => {
        retain();
        const reach = (): MaybeAsync<T> =>
          places
            ? throughCopy(() => ({ memory: this.mapping, size: this.size }), geometry, places, writing, use)
            : use({ memory: this.mapping, offset, stride, rowBytes, rows: geometry.height });
        return withCleanUp(() => mapError(reach, explain), release);
      };
    retain();
    return { geometry, stride, read: access(false), write: access(true), retain, release };
  }
}
