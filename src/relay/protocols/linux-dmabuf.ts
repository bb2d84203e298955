// linux-dmabuf and wl_drm. Like shm pools, an app's dma-bufs stay in the app half, which stands in for
// the compositor and raises its errors. Only pixels cross, so the display needs no GPU.
import { closeSync } from 'node:fs';
import { after } from '../../flow/maybe-async.ts';
import { gpu, type Plane } from '../../native/gpu.ts';
import { each, HANDLED, type Hook } from '../../peer/hooks.ts';
import type { Message } from '../../peer/message.ts';
import { importDmabuf } from '../../picture/buffers/dmabuf.ts';
import { IMPLICIT, LINEAR } from '../../picture/buffers/gpu-device.ts';
import type { DmabufLayout, PixelBuffer } from '../../picture/buffers/pixel-buffer.ts';
import { fromFourcc, planesOf, toFourcc, type Geometry } from '../../picture/formats.ts';
import { ProtocolError } from '../../wayland/errors.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { toWireString } from '../../wayland/wire.ts';
import type { Connection } from '../core/connection.ts';
import type { Handler } from '../core/handler.ts';
import type { Hooks } from '../core/hooks.ts';
import { appGpu, DMABUF, GPU_GLOBALS } from '../pictures/gpu/device.ts';
import { halvesOf, joinHalves } from '../pictures/gpu/tranches.ts';
import { adoptBuffer } from '../scene/buffer-pixels.ts';
import { formatsOf } from './linux-dmabuf-feedback.ts';

const ParamsError = {
  alreadyUsed: 0,
  planeIndex: 1,
  planeSet: 2,
  incomplete: 3,
  invalidFormat: 4,
  invalidDimensions: 5,
  outOfBounds: 6,
  invalidBuffer: 7,
  deviceSize: 8,
} as const;
const DrmError = { invalidFormat: 1, invalidName: 2 } as const;
const Y_INVERT = 1;
const PRIME = 1;
const MOST_PLANES = 4;

interface Params {
  planes: (Plane & { modifier: bigint })[];
  used: boolean;
}

/** Throws the protocol's error for what is plainly the app's fault. */
function checkLayout(
  request: Message,
  geometry: Geometry,
  planes: readonly (Plane | undefined)[],
  modifier: bigint,
): void {
  const { width, height } = geometry;
  if (width <= 0 || height <= 0)
    throw request.error(ParamsError.invalidDimensions, `invalid size ${width}x${height}`);
  const shapes = planesOf(geometry) ?? [];
  const plain = modifier === LINEAR || modifier === IMPLICIT;
  if (planes.length < shapes.length || (plain && shapes.length > 0 && planes.length > shapes.length))
    throw request.error(
      ParamsError.incomplete,
      `the format has ${shapes.length} planes, not ${planes.length}`,
    );
  for (const [index, plane] of planes.entries()) {
    const { fd, offset, stride } = plane as Plane;
    // Under a tiled layout, only the driver knows the size of planes after the first.
    const { rows, rowBytes } = (plain || index === 0 ? shapes[index] : undefined) ?? { rows: 0, rowBytes: 0 };
    const [size, end] = [gpu().sizeOf(fd), offset + stride * rows];
    if (end > 0xffffffff || (size >= 0 && (end > size || offset >= size)) || (plain && stride < rowBytes))
      throw request.error(
        ParamsError.outOfBounds,
        `plane ${index}, with stride ${stride} at offset ${offset}, does not fit ${width}x${height} into ${size} bytes`,
      );
  }
}

function appHooks(connection: Connection): Hooks {
  const all = new WeakMap<WlObject, Params>();
  const closePlanes = (params: Params): void => params.planes.splice(0).forEach(({ fd }) => closeSync(fd));
  const unusedParams = (request: Message): Params => {
    const params = all.get(request.target) as Params;
    if (params.used)
      throw request.error(ParamsError.alreadyUsed, 'these parameters have made a buffer already');
    return params;
  };

  /** A string says why not. */
  const tryImport = (geometry: Geometry, layout: DmabufLayout): PixelBuffer | string => {
    try {
      return importDmabuf(formatsOf(connection).device, geometry, layout, connection.awaitFd);
    } catch (error) {
      if (error instanceof ProtocolError) throw error;
      connection.debug(`cannot import a dma-buf: ${(error as Error).message}`);
      return (error as Error).message;
    }
  };

  const build = (
    request: Message,
    params: Params,
    [width, height, code, flags]: number[],
  ): PixelBuffer | string => {
    const planes = [...params.planes];
    if (planes.length === 0 || planes.includes(undefined as never))
      throw request.error(ParamsError.incomplete, 'a plane is missing');
    const geometry = { format: fromFourcc(code), width, height };
    const [{ modifier }] = planes;
    const offered = code > 1 && formatsOf(connection).offered.get(geometry.format)?.includes(modifier);
    const unknown = `format 0x${code.toString(16)} with modifier 0x${modifier.toString(16)} was not offered`;
    if (!offered && (request.target.version >= 4 || !planesOf(geometry)))
      throw request.error(ParamsError.invalidFormat, unknown);
    checkLayout(request, geometry, planes, modifier);
    if (!offered) return unknown;
    if (planes.some((plane) => plane.modifier !== modifier)) return 'the planes have different modifiers';
    if (flags & ~Y_INVERT) return 'interlaced buffers are not supported';
    return tryImport(geometry, { planes, modifier, flipped: flags === Y_INVERT });
  };

  const create: Hook = (request) => {
    const params = unusedParams(request);
    params.used = true;
    const immediate = request.optionalObject(0);
    return after(formatsOf(connection).known(), () => {
      const buffer = build(request, params, request.args.slice(immediate ? 1 : 0) as number[]);
      closePlanes(params);
      if (typeof buffer === 'string') {
        // The protocol allows this after create_immed too. Attaching such a buffer then shows nothing.
        connection.emit(request.target, 'failed');
        return HANDLED;
      }
      const object = immediate ?? connection.create('wl_buffer', 1);
      adoptBuffer(object, buffer);
      if (!immediate) connection.emit(request.target, 'created', object);
      return HANDLED;
    });
  };

  const createPrime: Hook = (request) =>
    after(formatsOf(connection).known(), () => {
      const [fd, width, height, code, ...rest] = request.args.slice(1) as number[];
      const geometry = { format: fromFourcc(code), width, height };
      const shapes = planesOf(geometry);
      if (!shapes || !formatsOf(connection).offered.has(geometry.format))
        throw request.error(DrmError.invalidFormat, `format 0x${code.toString(16)} was not offered`);
      const planes = shapes.map((_, index) => ({
        fd,
        offset: rest[2 * index] >>> 0,
        stride: rest[2 * index + 1] >>> 0,
      }));
      try {
        checkLayout(request, geometry, planes, IMPLICIT);
      } catch (error) {
        throw request.error(DrmError.invalidName, (error as Error).message);
      }
      const buffer = tryImport(geometry, { planes, modifier: IMPLICIT, flipped: false });
      if (typeof buffer === 'string')
        throw request.error(DrmError.invalidName, `cannot import the buffer: ${buffer}`);
      adoptBuffer(request.object(0), buffer);
      return HANDLED;
    });

  return {
    requests: {
      'zwp_linux_dmabuf_v1.create_params'(request) {
        const params: Params = { planes: [], used: false };
        all.set(request.object(0), params);
        request.object(0).onDestroy(() => closePlanes(params));
      },
      'zwp_linux_buffer_params_v1.add'(request) {
        const { planes } = unusedParams(request);
        const [index, offset, stride, high, low] = request.args.slice(1) as number[];
        const modifier = joinHalves(high, low);
        if (index >= MOST_PLANES) throw request.error(ParamsError.planeIndex, `there is no plane ${index}`);
        if (planes[index]) throw request.error(ParamsError.planeSet, `plane ${index} is set already`);
        if (request.target.version >= 5 && planes.some((plane) => plane.modifier !== modifier))
          throw request.error(ParamsError.invalidFormat, 'the planes have different modifiers');
        planes[index] = { fd: request.takeFd(0), offset, stride, modifier };
        return HANDLED;
      },
      'zwp_linux_buffer_params_v1.set_sampling_device'(request) {
        unusedParams(request);
        if ((request.args[0] as Buffer).length !== formatsOf(connection).device.id.length)
          throw request.error(ParamsError.deviceSize, 'that is not the size of a dev_t');
      },
      'zwp_linux_buffer_params_v1.create': create,
      'zwp_linux_buffer_params_v1.create_immed': create,
      // A render node needs no authentication.
      'wl_drm.authenticate': (request) => connection.emit(request.target, 'authenticated'),
      'wl_drm.create_prime_buffer': createPrime,
      ...each<Hook>(['wl_drm.create_buffer', 'wl_drm.create_planar_buffer'], (request) => {
        throw request.error(DrmError.invalidName, 'GEM names are not supported; use create_prime_buffer');
      }),
    },
  };
}

function bindDmabuf(connection: Connection, object: WlObject): void {
  formatsOf(connection).whenKnown((formats) => {
    for (const [format, modifiers] of object.version < 4 && !object.destroyed ? formats : []) {
      if (object.version >= 3 || modifiers.includes(IMPLICIT))
        connection.emit(object, 'format', toFourcc(format));
      for (const modifier of object.version >= 3 ? modifiers : [])
        connection.emit(object, 'modifier', toFourcc(format), ...halvesOf(modifier));
    }
  });
}

function bindDrm(connection: Connection, object: WlObject): void {
  connection.emit(object, 'device', toWireString(formatsOf(connection).device.path));
  if (object.version >= 2) connection.emit(object, 'capabilities', PRIME);
  formatsOf(connection).whenKnown((formats) => {
    for (const [format, modifiers] of formats)
      if (modifiers.includes(IMPLICIT)) connection.emit(object, 'format', toFourcc(format));
  });
}

export const linuxDmabuf: Handler = {
  fds: each(['zwp_linux_buffer_params_v1.add', 'wl_drm.create_prime_buffer'], 'hooked' as const),
  hides: {
    ...each(GPU_GLOBALS, 'the app half offers its own in its place, if it has a GPU'),
    ...each(
      ['wl_eglstream_controller', 'weston_direct_display_v1', 'weston_restricted_buffer_v1'],
      'it needs buffers that stay on one GPU',
    ),
  },
  provides: (half) => (appGpu(half) ? { [DMABUF]: bindDmabuf, wl_drm: bindDrm } : undefined),
  app: appHooks,
};
