// A dma-buf as a source and sink. Its pixels pass through a plain copy, in which the planes lie one
// below the other, so the codec never meets tiling, a flip or memory that is slow to read.
import { closeSync, readFileSync } from 'node:fs';
import type { MaybeAsync } from '../../flow/maybe-async.ts';
import { gpu, type Image, type Plane } from '../../native/gpu.ts';
import { pixels, type View, type WordRects } from '../../native/pixels.ts';
import { discard, sys } from '../../native/sys.ts';
import { READABLE, WRITABLE } from '../../native/watch.ts';
import {
  checkGeometry,
  fourcc,
  naturalStride,
  planesOf,
  toFourcc,
  type Geometry,
  type PlaneShape,
} from '../formats.ts';
import { bandsOf, READ_MARGIN, type Band } from './bands.ts';
import { IMPLICIT, LINEAR, type GpuDevice } from './gpu-device.ts';
import type { DmabufLayout, PixelBuffer } from './pixel-buffer.ts';

/** Resolves when the fd has those events, and rejects if that no longer matters. */
export type AwaitFd = (fd: number, events: number) => MaybeAsync<void>;

/** Some rows of the copy, and the way to their place in the dma-buf. */
interface Part {
  readonly rows: number;
  transfer(copy: Buffer, stride: number, writing: boolean, flip: boolean, band: Band): MaybeAsync<void>;
  close(): void;
}

type PartShape = Pick<PlaneShape, 'rowBytes' | 'rows'>;

const imagePart = (image: Image, { rowBytes, rows }: PartShape): Part => ({
  rows,
  transfer: (copy, stride, writing, flip, band) =>
    gpu().transfer(true, image, copy, stride, rowBytes, writing, flip, ...band),
  close: () => gpu().close(image),
});

function mappedPart({ fd, offset, stride }: Plane, { rowBytes, rows }: PartShape): Part {
  const mapping = pixels().map(fd, offset + stride * (rows - 1) + rowBytes);
  return {
    rows,
    async transfer(memory, copyStride, writing, flip, [top, count]) {
      const start = offset + stride * (flip ? rows - top - count : top);
      const theirs: View = { memory: mapping, offset: start, stride, rowBytes, rows: count };
      const ours: View = { memory, offset: top * copyStride, stride: copyStride, rowBytes, rows: count };
      await gpu().bracketAccess(true, fd, false, writing);
      try {
        await pixels().copy(true, writing ? theirs : ours, writing ? ours : theirs, flip);
      } finally {
        await gpu().bracketAccess(true, fd, true, writing);
      }
    },
    close: () => pixels().close(mapping),
  };
}

/** These exporters hand out ordinary memory, which has no layout but the linear one. */
const isPlainMemory = (fd: number): boolean =>
  /^exp_name:\s*(udmabuf|system|linux,cma|reserved)/m.test(readFileSync(`/proc/self/fdinfo/${fd}`, 'latin1'));

function importedPart(
  device: GpuDevice,
  shape: PlaneShape,
  modifier: bigint,
  planes: readonly Plane[],
): Part {
  const mayMap = planes.length === 1 && (modifier === LINEAR || modifier === IMPLICIT);
  if (mayMap && isPlainMemory(planes[0].fd)) return mappedPart(planes[0], shape);
  const hasFallback = mayMap && modifier === LINEAR;
  let part: Part;
  try {
    part = imagePart(
      gpu().import(device.handle, shape.width, shape.rows, toFourcc(shape.format), modifier, planes),
      shape,
    );
  } catch (error) {
    if (!hasFallback) throw error;
    return mappedPart(planes[0], shape);
  }
  return hasFallback ? withFallback(part, planes[0], shape) : part;
}

/** For a linear buffer, since a driver can import and make more than it can map. */
function withFallback(imported: Part, plane: Plane, shape: PartShape): Part {
  let part = imported;
  return {
    rows: part.rows,
    async transfer(...args) {
      try {
        await part.transfer(...args);
      } catch (error) {
        if (part !== imported) throw error;
        part = mappedPart(plane, shape);
        imported.close();
        await part.transfer(...args);
      }
    },
    close: () => part.close(),
  };
}

/** Takes over the parts and the layout's fds. */
function bufferOf(
  geometry: Geometry,
  layout: DmabufLayout,
  parts: readonly Part[],
  awaitFd: AwaitFd,
): PixelBuffer {
  const { rowBytes, rows } = checkGeometry(geometry);
  const stride = Math.ceil(rowBytes / 64) * 64;
  const viewOf = (memory: Buffer): View => ({ memory, offset: 0, stride, rowBytes, rows });
  let references = 1;
  /** A sink keeps its copy, since an update writes only what has changed. */
  let kept: Buffer | undefined;
  /** Whether the dma-buf holds all that `kept` does. */
  let inStep = false;
  const release = (): void => {
    if (--references > 0) return;
    for (const part of parts) part.close();
    for (const { fd } of layout.planes) closeSync(fd);
    if (kept) discard(kept);
  };
  // A dma-buf is readable once its writers are done, and writable once its readers are too.
  const awaitFences = async (events: number): Promise<void> => {
    for (const { fd } of layout.planes) await awaitFd(fd, events);
  };
  const transfer = async (copy: Buffer, writing: boolean, rects?: WordRects): Promise<void> => {
    await awaitFences(writing ? WRITABLE : READABLE);
    let row = 0;
    for (const part of parts) {
      const bands: Band[] =
        rects && parts.length === 1 ? bandsOf(rects, writing ? 0 : READ_MARGIN, part.rows) : [[0, part.rows]];
      for (const band of bands)
        await part.transfer(copy.subarray(row * stride), stride, writing, layout.flipped, band);
      row += part.rows;
    }
  };
  return {
    geometry,
    stride: naturalStride(geometry),
    dmabuf: layout,
    async read(use, wanted) {
      // A plane may be narrower than the picture, and what is left beside it goes over the link too.
      // Nor may rows that are left out hold what this memory held before.
      const copy =
        parts.length > 1 || wanted ? Buffer.alloc(stride * rows) : Buffer.allocUnsafeSlow(stride * rows);
      references++;
      try {
        await transfer(copy, false, wanted);
        return await use(viewOf(copy));
      } finally {
        discard(copy);
        release();
      }
    },
    async write(use, written) {
      references++;
      try {
        const wasInStep = inStep;
        inStep = false;
        const result = await use(viewOf((kept ??= Buffer.alloc(stride * rows))));
        await transfer(kept, true, wasInStep ? written?.() : undefined);
        inStep = true;
        // The driver may still be copying from its staging buffer, and explicit sync would not wait for that.
        await awaitFences(READABLE);
        return result;
      } finally {
        release();
      }
    },
    retain: () => void references++,
    release,
  };
}

/** Throws if the device cannot reach the pixels. The fds stay the caller's. */
export function importDmabuf(
  device: GpuDevice,
  geometry: Geometry,
  layout: DmabufLayout,
  awaitFd: AwaitFd,
): PixelBuffer {
  checkGeometry(geometry);
  if (!layout.planes.every(({ fd }) => gpu().isDmabuf(fd))) throw new Error('an fd is not a dma-buf');
  const shapes = planesOf(geometry) as PlaneShape[];
  const parts: Part[] = [];
  const planes: Plane[] = [];
  try {
    for (const plane of layout.planes) planes.push({ ...plane, fd: sys().duplicate(plane.fd) });
    // GBM maps only an image's first plane, so each plane of YUV is an image of its own. Further planes
    // of RGB are the driver's notes on compression.
    for (const [index, shape] of shapes.entries())
      parts.push(importedPart(device, shape, layout.modifier, shapes.length > 1 ? [planes[index]] : planes));
  } catch (error) {
    for (const part of parts) part.close();
    for (const { fd } of planes) closeSync(fd);
    throw error;
  }
  return bufferOf(geometry, { ...layout, planes }, parts, awaitFd);
}

/** A new dma-buf in one of the `accepted` layouts, and a linear one if it may be. */
export function createDmabuf(
  device: GpuDevice,
  geometry: Geometry,
  accepted: readonly bigint[],
  awaitFd: AwaitFd,
): PixelBuffer & { dmabuf: DmabufLayout } {
  const shape = checkGeometry(geometry);
  const shapes = planesOf(geometry) as PlaneShape[];
  const layout = device.layoutFor(geometry.format, accepted);
  if (!layout) throw new Error('the driver can fill none of the layouts that are accepted');
  // Linear rows are only bytes, so any format can live in an image of one that every driver has.
  const made =
    layout === 'linear'
      ? gpu().create(device.handle, Math.ceil(shape.rowBytes / 4), shape.rows, fourcc('AR24'), layout)
      : gpu().create(device.handle, geometry.width, geometry.height, toFourcc(geometry.format), layout);
  const [{ fd, offset, stride }] = made.planes;
  const chroma =
    shapes.length > 1 ? [{ fd: sys().duplicate(fd), offset: offset + stride * shapes[0].rows, stride }] : [];
  const modifier = layout === 'linear' ? LINEAR : layout === 'any' ? IMPLICIT : made.modifier;
  const dmabuf = { modifier, planes: [...made.planes, ...chroma], flipped: false };
  const own = imagePart(made.image, shape);
  const part = layout === 'linear' ? withFallback(own, made.planes[0], shape) : own;
  return { ...bufferOf(geometry, dmabuf, [part], awaitFd), dmabuf };
}
