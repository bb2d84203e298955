// Whether a driver can really do with a layout what we will ask of it.
import { closeSync } from 'node:fs';
import { gpu, type Device, type Image, type Layout } from '../../native/gpu.ts';
import { discard } from '../../native/sys.ts';
import { checkGeometry, toFourcc, type Geometry } from '../formats.ts';

/** No two words are alike. The top byte is full, since a driver need not keep one that means nothing. */
function patternOf(bytes: number): Buffer {
  const words = new Uint32Array(Math.ceil(bytes / 4));
  for (let at = 0; at < words.length; at++) words[at] = 0xff000000 | Math.imul(at + 1, 0x3779b1);
  return Buffer.from(words.buffer, 0, bytes);
}

/**
 * Makes a buffer, writes a pattern into it, and reads that back as it would from an app. Returns the
 * buffer's modifier, or a string that says what went wrong.
 */
export function tryLayout(device: Device, geometry: Geometry, layout: Layout): bigint | string {
  const { width, height } = geometry;
  const [format, { rowBytes }] = [toFourcc(geometry.format), checkGeometry(geometry)];
  const [pattern, found] = [patternOf(rowBytes * height), Buffer.alloc(rowBytes * height)];
  // Frames go in bands, and a driver that misplaces one must not cancel its own mistake.
  const copy = (image: Image, bytes: Buffer, writing: boolean, cut: number): void => {
    void gpu().transfer(false, image, bytes, rowBytes, rowBytes, writing, false, 0, cut);
    void gpu().transfer(false, image, bytes, rowBytes, rowBytes, writing, false, cut, height - cut);
  };
  const cleanUps = [() => discard(pattern), () => discard(found)];
  try {
    const { image, modifier, planes } = gpu().create(device, width, height, format, layout);
    cleanUps.push(() => gpu().close(image));
    for (const { fd } of planes) cleanUps.push(() => closeSync(fd));
    copy(image, pattern, true, height / 4);
    const imported = gpu().import(device, width, height, format, modifier, planes);
    cleanUps.push(() => gpu().close(imported));
    copy(imported, found, false, height / 2);
    return found.equals(pattern) ? modifier : 'what was written does not come back';
  } catch (error) {
    return (error as Error).message;
  } finally {
    for (const cleanUp of cleanUps.reverse()) cleanUp();
  }
}
