// A surface's picture in memory of our own, for as long as there is no display to send it to.
import { withCleanUp, type MaybeAsync } from '../../flow/maybe-async.ts';
import type { View } from '../../native/pixels.ts';
import { discard } from '../../native/sys.ts';
import { checkGeometry, type Geometry } from '../formats.ts';
import type { PixelBuffer } from './pixel-buffer.ts';

/** The caller has its one reference. `reserve` is asked for the memory, and returns a way to give it back. */
export function keptBuffer(geometry: Geometry, reserve: (bytes: number) => () => void): PixelBuffer {
  const { rowBytes, rows } = checkGeometry(geometry);
  const stride = 4 * Math.ceil(rowBytes / 4);
  const giveBack = reserve(stride * rows);
  const view = { memory: Buffer.alloc(stride * rows), offset: 0, stride, rowBytes, rows };
  let references = 1;
  const retain = (): void => void references++;
  const release = (): void => {
    if (--references > 0) return;
    discard(view.memory);
    giveBack();
  };
  const access = <T>(use: (view: View) => MaybeAsync<T>): MaybeAsync<T> => {
    retain();
    return withCleanUp(() => use(view), release);
  };
  return { geometry, stride, read: access, write: access, retain, release };
}
