// YUV in shared memory. wl_shm gives one offset and one stride, and compositors agree on the rest: each plane follows
// the last, with a stride and a height in proportion, rounded down. The pixels pass through a plain copy, in which
// the planes lie one below the other.
import type { MaybeAsync } from '../../flow/maybe-async.ts';
import { pixels, type View } from '../../native/pixels.ts';
import { discard } from '../../native/sys.ts';
import { checkGeometry, shmPlanesOf, subsamplingOf, type Geometry, type PlaneShape } from '../formats.ts';

/** The capability. */
export const PLANAR_SHM = 'planar-shm';

interface Place {
  readonly shape: PlaneShape;
  readonly offset: number;
  readonly stride: number;
  readonly end: number;
}

/** Where each plane of a buffer lies in its pool. A packed format has one. */
export function placesOf(geometry: Geometry, offset: number, stride: number): Place[] {
  const [first, ...chroma] = shmPlanesOf(geometry) as PlaneShape[];
  const [across, down] = subsamplingOf(geometry.format);
  let end = offset + stride * geometry.height;
  const places = [{ shape: first, offset, stride, end }];
  for (const shape of chroma) {
    const samples = Math.floor(stride / (first.rowBytes / first.width) / across);
    const place = { shape, offset: end, stride: samples * (shape.rowBytes / shape.width) };
    end += place.stride * Math.floor(geometry.height / down);
    places.push({ ...place, end });
  }
  return places;
}

/** Calls `use` with a copy of the planes, and with `writing` puts that back afterwards. */
export async function throughCopy<T>(
  pool: () => { memory: View['memory']; size: number },
  geometry: Geometry,
  places: readonly Place[],
  writing: boolean,
  use: (view: View) => MaybeAsync<T>,
): Promise<T> {
  const whole = checkGeometry(geometry);
  const copyStride = 64 * Math.ceil(whole.rowBytes / 64);
  const copy = Buffer.alloc(copyStride * whole.rows);
  const transfer = async (back: boolean): Promise<void> => {
    let top = 0;
    for (const { shape, offset, stride } of places) {
      const { memory, size } = pool();
      // With an odd size, the last column or row of chroma may have no room.
      const rowBytes = Math.min(shape.rowBytes, stride);
      const rows = rowBytes && Math.min(shape.rows, Math.floor((size - offset) / stride));
      const theirs = { memory, offset, stride, rowBytes, rows };
      const ours = { memory: copy, offset: top * copyStride, stride: copyStride, rowBytes, rows };
      if (rows > 0) await pixels().copy(true, back ? theirs : ours, back ? ours : theirs, false);
      top += shape.rows;
    }
  };
  try {
    await transfer(false);
    const result = await use({ memory: copy, offset: 0, stride: copyStride, ...whole });
    if (writing) await transfer(true);
    return result;
  } finally {
    discard(copy);
  }
}
