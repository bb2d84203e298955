// Whether a driver can really do with a layout what we will ask of it.
import { closeSync } from 'node:fs';
import { gpu, type Device, type Image, type Layout, type Plane } from '../../native/gpu.ts';
import { pixels, type View } from '../../native/pixels.ts';
import { discard } from '../../native/sys.ts';
import { checkGeometry, toFourcc, type Geometry } from '../formats.ts';

/** No two words are alike. The top byte is full, since a driver need not keep one that means nothing. */
function patternOf(bytes: number): Buffer {
  const words = new Uint32Array(Math.ceil(bytes / 4));
  for (let at = 0; at < words.length; at++) words[at] = 0xff000000 | Math.imul(at + 1, 0x3779b1);
  return Buffer.from(words.buffer, 0, bytes);
}

/** The way to a linear buffer that the driver will not import or map. */
function copyMapped({ fd, offset, stride }: Plane, ours: View, writing: boolean): void {
  const memory = pixels().map(fd, offset + stride * (ours.rows - 1) + ours.rowBytes);
  const theirs: View = { ...ours, memory, offset, stride };
  try {
    void gpu().bracketAccess(false, fd, false, writing);
    void pixels().copy(false, writing ? theirs : ours, writing ? ours : theirs, false);
    void gpu().bracketAccess(false, fd, true, writing);
  } finally {
    pixels().close(memory);
  }
}

/**
 * Makes a buffer, writes a pattern into it, and reads that back as it would from an app. Returns the
 * buffer's modifier, or a string that says what went wrong.
 */
export function tryLayout(device: Device, geometry: Geometry, layout: Layout): bigint | string {
  const { width, height } = geometry;
  const [format, { rowBytes }] = [toFourcc(geometry.format), checkGeometry(geometry)];
  const [pattern, found] = [patternOf(rowBytes * height), Buffer.alloc(rowBytes * height)];
  const cleanUps = [() => discard(pattern), () => discard(found)];
  const copy = (open: () => Image, planes: readonly Plane[], writing: boolean): void => {
    // Frames go in bands, and a driver that misplaces one must not cancel its own mistake.
    const [bytes, cut] = writing ? [pattern, height / 4] : [found, height / 2];
    try {
      const image = open();
      void gpu().transfer(false, image, bytes, rowBytes, rowBytes, writing, false, 0, cut);
      void gpu().transfer(false, image, bytes, rowBytes, rowBytes, writing, false, cut, height - cut);
    } catch (error) {
      if (layout !== 'linear' || planes.length > 1) throw error;
      try {
        copyMapped(
          planes[0],
          { memory: bytes, offset: 0, stride: rowBytes, rowBytes, rows: height },
          writing,
        );
      } catch (second) {
        throw new Error(`${(error as Error).message}, and mmap fails too: ${(second as Error).message}`);
      }
    }
  };
  try {
    const { image, modifier, planes } = gpu().create(device, width, height, format, layout);
    cleanUps.push(() => gpu().close(image));
    for (const { fd } of planes) cleanUps.push(() => closeSync(fd));
    const importAgain = (): Image => {
      const imported = gpu().import(device, width, height, format, modifier, planes);
      cleanUps.push(() => gpu().close(imported));
      return imported;
    };
    copy(() => image, planes, true);
    copy(importAgain, planes, false);
    return found.equals(pattern) ? modifier : 'what was written does not come back';
  } catch (error) {
    return (error as Error).message;
  } finally {
    for (const cleanUp of cleanUps.reverse()) cleanUp();
  }
}
