// The display half's way of making buffers in shared memory.
import { closeSync, writeSync } from 'node:fs';
import { sys } from '../../native/sys.ts';
import { ShmPool } from '../../picture/buffers/shm.ts';
import { checkGeometry, naturalStride, type Geometry } from '../../picture/formats.ts';
import { displayError } from '../../wayland/errors.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection, Listener } from '../core/connection.ts';
import { perConnection } from '../core/handler.ts';
import { ownRegistry } from '../registry/own-registry.ts';
import { adoptBuffer } from '../scene/buffer-pixels.ts';

/** A process can have only some 65,000 mappings, so even the least buffer counts for this much. */
export const LEAST_BYTES = 256 * 1024;

/** The display half's wl_shm, and the formats that it has announced so far. */
export const ownShm: (connection: Connection) => { object: WlObject | undefined; formats: Set<number> } =
  perConnection((connection) => {
    const formats = new Set([0, 1]);
    return {
      object: ownRegistry(connection).bind('wl_shm', 1, (event) => formats.add(event.number(0))),
      formats,
    };
  });

/** In the display half. Without a listener, the buffer's events go to the app. */
export function createShmBuffer(
  connection: Connection,
  geometry: Geometry,
  listener?: Listener,
  stride?: number,
  content?: Buffer,
): WlObject {
  const { rows } = checkGeometry(geometry);
  const shm = ownShm(connection).object;
  if (!shm) throw displayError('implementation', 'the compositor has no wl_shm');
  stride ??= naturalStride(geometry);
  const size = stride * rows;
  if (size > 0x7fffffff)
    throw displayError('noMemory', `a buffer of ${size} bytes is over the limit of wl_shm`);
  const object = connection.create('wl_buffer', 1, listener);
  object.onDestroy(connection.half.budget.reserve(Math.max(size, LEAST_BYTES)));
  let fd: number | undefined;
  try {
    const pool = new ShmPool((fd = sys().memfd(size)), size);
    if (content) writeSync(fd, content);
    adoptBuffer(object, pool.createBuffer(geometry, 0, stride));
    pool.release();
    const poolObject = connection.create('wl_shm_pool', 1);
    connection.emit(shm, 'create_pool', poolObject, sys().duplicate(fd), size);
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
    return object;
  } catch (error) {
    object.destroy();
    throw error;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
