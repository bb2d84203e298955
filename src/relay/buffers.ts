// Which wl_buffers have pixels that a half can reach, and the display half's way of making them.
import { closeSync } from 'node:fs';
import { sys } from '../native/sys.ts';
import type { PixelBuffer } from '../picture/buffer.ts';
import { checkGeometry, naturalStride, type Geometry } from '../picture/formats.ts';
import { ShmPool } from '../picture/shm.ts';
import { displayError } from '../wayland/errors.ts';
import type { WlObject } from '../wayland/objects.ts';
import type { Connection, Listener } from './connection.ts';
import { perConnection } from './handler.ts';
import { ownRegistry } from './handlers/registry.ts';

const buffers = new WeakMap<WlObject, PixelBuffer>();

/** The object takes over the caller's reference to the pixels. */
export function adoptBuffer(object: WlObject, buffer: PixelBuffer): void {
  buffers.set(object, buffer);
  object.onDestroy(() => {
    buffers.delete(object);
    buffer.release();
  });
}

/** Nothing for a buffer that the compositor made, such as a single-pixel one. */
export const pixelsOf = (object: WlObject): PixelBuffer | undefined => buffers.get(object);

const ownShm = perConnection((connection) => ownRegistry(connection).bind('wl_shm', 1, () => {}));

/** In the display half. Without a listener, the buffer's events go to the app. */
export function createShmBuffer(
  connection: Connection,
  geometry: Geometry,
  listener?: Listener,
  stride?: number,
): WlObject {
  checkGeometry(geometry);
  const shm = ownShm(connection);
  if (!shm) throw displayError('implementation', 'the compositor has no wl_shm');
  stride ??= naturalStride(geometry);
  const size = stride * geometry.height;
  if (size > 0x7fffffff)
    throw displayError('noMemory', `a buffer of ${size} bytes is over the limit of wl_shm`);
  const fd = sys().memfd(size);
  let pool: ShmPool;
  try {
    pool = new ShmPool(fd, size);
  } catch (error) {
    closeSync(fd);
    throw error;
  }
  const poolObject = connection.create('wl_shm_pool', 1);
  const object = connection.create('wl_buffer', 1, listener);
  connection.emit(shm, 'create_pool', poolObject, fd, size);
  connection.emit(
    poolObject,
    'create_buffer',
    object,
    0,
    geometry.width,
    geometry.height,
    stride,
    geometry.format,
  );
  connection.emit(poolObject, 'destroy');
  adoptBuffer(object, pool.createBuffer(geometry, 0, stride));
  pool.release();
  return object;
}
