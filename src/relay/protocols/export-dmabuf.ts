// wlr-export-dmabuf. The display half reads the compositor's buffer and sends it as a capture is
// sent. The app half gives the app a new linear dma-buf with those pixels.
import { closeSync } from 'node:fs';
import { gpu, type Plane } from '../../native/gpu.ts';
import { sys } from '../../native/sys.ts';
import { HANDLED } from '../../peer/hooks.ts';
import type { Message } from '../../peer/message.ts';
import { createDmabuf, importDmabuf } from '../../picture/buffers/dmabuf.ts';
import { LINEAR, type GpuDevice } from '../../picture/buffers/gpu-device.ts';
import { fromFourcc, type Geometry } from '../../picture/formats.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import type { Handler } from '../core/handler.ts';
import type { Hooks } from '../core/hooks.ts';
import { compositorGpu } from '../pictures/gpu/compositor-gpu.ts';
import { appGpu, chooseGpu } from '../pictures/gpu/device.ts';
import { joinHalves } from '../pictures/gpu/tranches.ts';
import { sendContent } from '../pictures/mirrored-buffers.ts';
import { adoptBuffer, pixelsOf } from '../scene/buffer-pixels.ts';

const FRAME = 'zwlr_export_dmabuf_frame_v1';
const PERMANENT = 1;
const MOST_PLANES = 4;

const geometryOf = (frame: Message): Geometry => ({
  width: frame.number(0),
  height: frame.number(1),
  format: fromFourcc(frame.number(6)),
});

function displayHooks(connection: Connection): Hooks {
  const frames = new WeakMap<WlObject, { output: number; frame?: Message; planes: Plane[] }>();
  return {
    requests: {
      async 'zwlr_export_dmabuf_manager_v1.capture_output'(request) {
        const planes: Plane[] = [];
        frames.set(request.object(0), { output: request.object(2).linkId, planes });
        request.object(0).onDestroy(() => planes.splice(0).forEach(({ fd }) => closeSync(fd)));
        await compositorGpu(connection).ready;
      },
    },
    events: {
      [`${FRAME}.frame`](event) {
        Object.assign(frames.get(event.target) ?? {}, { frame: event });
      },
      [`${FRAME}.object`](event) {
        const [planes, index] = [frames.get(event.target)?.planes, event.number(5)];
        if (planes && index < MOST_PLANES && !planes[index])
          planes[index] = { fd: event.takeFd(1), offset: event.number(3), stride: event.number(4) };
        return HANDLED;
      },
      async [`${FRAME}.ready`]({ target }) {
        const { output = 0, frame, planes = [] } = frames.get(target) ?? {};
        const { device } = compositorGpu(connection);
        try {
          if (!frame || !device)
            throw new Error(frame ? 'there is no GPU' : 'it came without its description');
          // Its flags go to the app as they are, so the rows are not turned over.
          const layout = { planes, modifier: joinHalves(frame.number(7), frame.number(8)), flipped: false };
          adoptBuffer(target, importDmabuf(device, geometryOf(frame), layout, connection.awaitFd));
          await sendContent(connection, target, output);
        } catch (error) {
          connection.debug(`cannot read an exported frame: ${(error as Error).message}`);
          if (!target.destroyed) connection.send(target, 'cancel', PERMANENT);
          return HANDLED;
        }
      },
    },
  };
}

function appHooks(connection: Connection): Hooks {
  const cancelled = new WeakSet<WlObject>();
  return {
    events: {
      [`${FRAME}.frame`](event) {
        try {
          const buffer = createDmabuf(
            appGpu(connection.half) as GpuDevice,
            geometryOf(event),
            [LINEAR],
            connection.awaitFd,
          );
          adoptBuffer(event.target, buffer);
          event.args.splice(7, 3, 0, 0, buffer.dmabuf.planes.length);
        } catch (error) {
          connection.debug(`cannot make a buffer for an exported frame: ${(error as Error).message}`);
          connection.emit(event.target, 'cancel', PERMANENT);
          cancelled.add(event.target);
          return HANDLED;
        }
      },
      [`${FRAME}.ready`]({ target }) {
        if (cancelled.has(target)) return HANDLED;
        pixelsOf(target)?.dmabuf?.planes.forEach(({ fd, offset, stride }, index) =>
          connection.emit(
            target,
            'object',
            index,
            sys().duplicate(fd),
            gpu().sizeOf(fd),
            offset,
            stride,
            index,
          ),
        );
      },
      [`${FRAME}.cancel`]: ({ target }) => (cancelled.has(target) ? HANDLED : undefined),
    },
  };
}

export const exportDmabuf: Handler = {
  fds: { [`${FRAME}.object`]: 'hooked' },
  hides: {
    zwlr_export_dmabuf_manager_v1: (half) =>
      (half.role === 'app' ? appGpu(half) : typeof chooseGpu(half.settings) !== 'string')
        ? undefined
        : 'it needs a GPU on both hosts',
  },
  app: appHooks,
  display: displayHooks,
};
