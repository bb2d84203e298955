// Pools and their buffers stay in the app half, which stands in for the compositor and raises its errors.
import { errorCode } from '../../native/sys.ts';
import { HANDLED, type Hook } from '../../peer/hooks.ts';
import type { Message } from '../../peer/message.ts';
import { placesOf, PLANAR_SHM } from '../../picture/buffers/shm-planes.ts';
import { ShmPool } from '../../picture/buffers/shm.ts';
import { isConvertible } from '../../picture/conversion.ts';
import { isPlanar, rowBytesOf, UNIVERSAL_FORMATS } from '../../picture/formats.ts';
import { ProtocolError } from '../../wayland/errors.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import { perConnection, type Handler } from '../core/handler.ts';
import { reportFor } from '../registry/report.ts';
import { adoptBuffer } from '../scene/buffer-pixels.ts';

const ShmError = { invalidFormat: 0, invalidStride: 1, invalidFd: 2 } as const;

const offeredFormats = perConnection(() => new Set<number>());
const pools = new WeakMap<WlObject, ShmPool>();
const poolOf = (request: Message): ShmPool => pools.get(request.target) as ShmPool;

/** A named session's next desktop may lack a planar format, and nothing converts those. */
const canCross = ({ half }: Connection, format: number): boolean =>
  isPlanar(format)
    ? !half.detachable && half.link.capabilities.has(PLANAR_SHM)
    : rowBytesOf(format, 1) !== undefined;

/** For captures, which are only ever in one plane. */
export const hideUnpackedFormat: Hook = (event) => (rowBytesOf(event.number(0), 1) ? undefined : HANDLED);

function mapping<T>(request: Message, map: () => T): T {
  try {
    return map();
  } catch (error) {
    throw request.error(ShmError.invalidFd, `cannot map the pool: ${(error as Error).message}`);
  }
}

export const shm: Handler = {
  fds: { 'wl_shm.create_pool': 'hooked' },
  both: (connection) => ({
    events: { 'wl_shm.format': (event) => (canCross(connection, event.number(0)) ? undefined : HANDLED) },
  }),
  answersBind(connection, object) {
    if (object.type.name !== 'wl_shm') return false;
    const reported = reportFor(connection)?.formats;
    // In a named session, any desktop must be able to show them.
    const formats = connection.half.detachable
      ? [...UNIVERSAL_FORMATS, ...(reported ?? []).filter(isConvertible)]
      : reported;
    if (!formats) return false;
    for (const format of formats.filter((each) => canCross(connection, each))) {
      offeredFormats(connection).add(format);
      connection.emit(object, 'format', format);
    }
    return true;
  },
  app(connection) {
    const offered = offeredFormats(connection);
    return {
      events: { 'wl_shm.format': (event) => void offered.add(event.number(0)) },
      requests: {
        'wl_shm.create_pool'(request) {
          const size = request.number(2);
          if (size <= 0) throw request.error(ShmError.invalidStride, `invalid pool size ${size}`);
          const pool = mapping(request, () => new ShmPool(request.number(1), size));
          pools.set(request.object(0), pool);
          request.object(0).onDestroy(() => pool.release());
          return HANDLED;
        },
        'wl_shm_pool.resize'(request) {
          const pool = poolOf(request);
          const size = request.number(0);
          if (size < pool.size)
            throw request.error(
              ShmError.invalidFd,
              `a pool cannot shrink from ${pool.size} to ${size} bytes`,
            );
          mapping(request, () => pool.grow(size));
          return HANDLED;
        },
        'wl_shm_pool.create_buffer'(request) {
          const pool = poolOf(request);
          const object = request.object(0);
          const [offset, width, height, stride, format] = [1, 2, 3, 4, 5].map((index) =>
            request.number(index),
          );
          // Until the formats have arrived, the compositor is left to judge.
          const allowed = offered.size === 0 || offered.has(format) || UNIVERSAL_FORMATS.includes(format);
          if (!allowed || !canCross(connection, format))
            throw request.error(ShmError.invalidFormat, `invalid format 0x${format.toString(16)}`);
          const places = placesOf({ format, width, height }, offset, stride);
          if (
            offset < 0 ||
            width <= 0 ||
            height <= 0 ||
            stride < places[0].shape.rowBytes ||
            places.some(({ end }) => end > pool.size)
          ) {
            throw request.error(
              ShmError.invalidStride,
              `invalid buffer: ${width}x${height} with stride ${stride} at offset ${offset} in a pool of ${pool.size} bytes`,
            );
          }
          const explain = (error: unknown): unknown => {
            const fault = { EFAULT: 'its file is too short', EACCES: 'its file is read-only' }[
              errorCode(error) ?? ''
            ];
            return fault
              ? new ProtocolError(object.id, ShmError.invalidFd, `error accessing the shm buffer: ${fault}`)
              : error;
          };
          adoptBuffer(object, pool.createBuffer({ format, width, height }, offset, stride, explain));
          return HANDLED;
        },
      },
    };
  },
};
