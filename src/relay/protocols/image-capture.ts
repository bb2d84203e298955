// Screen capture: the compositor fills the mirror of the app's buffer, and the mirror's content goes
// back just ahead of the event that says that it is ready. Each thing captured is one stream, so only
// what changed since its last frame is sent, whichever buffer that went into.
import { each, HANDLED, type Hook } from '../../peer/hooks.ts';
import { IMPLICIT } from '../../picture/buffers/gpu-device.ts';
import { toFourcc } from '../../picture/formats.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import type { Handler } from '../core/handler.ts';
import type { Hooks } from '../core/hooks.ts';
import { appGpu } from '../pictures/gpu/device.ts';
import { sendContent, writtenByCompositor } from '../pictures/mirrored-buffers.ts';
import { formatsOf } from './linux-dmabuf-feedback.ts';
import { hideUnpackedFormat } from './shm.ts';

const GIVE_BUFFER = [
  'zwlr_screencopy_frame_v1.copy',
  'zwlr_screencopy_frame_v1.copy_with_damage',
  'ext_image_copy_capture_frame_v1.attach_buffer',
  'weston_capture_source_v1.capture',
];

const DMABUF_OFFERS = [
  'zwlr_screencopy_frame_v1.linux_dmabuf',
  'ext_image_copy_capture_session_v1.dmabuf_device',
  'ext_image_copy_capture_session_v1.dmabuf_format',
];

const READY = [
  'zwlr_screencopy_frame_v1.ready',
  'ext_image_copy_capture_frame_v1.ready',
  'weston_capture_source_v1.complete',
];

/** A mirror is always shm, so an app with a GPU is offered the shm formats as dma-bufs too. */
function dmabufOffers(connection: Connection): Hooks {
  const offers = new WeakMap<WlObject, number[][]>();
  const remember: Hook = ({ target, args }) =>
    void offers.set(target, [...(offers.get(target) ?? []), args as number[]]);
  const take = (target: WlObject): { format: number; size: number[]; modifiers: bigint[] }[] => {
    const taken = offers.get(target) ?? [];
    offers.delete(target);
    return taken
      .map(([format, width, height]) => ({
        format: toFourcc(format),
        size: [width, height],
        modifiers: formatsOf(connection).offer(format),
      }))
      .filter(({ modifiers }) => modifiers.includes(IMPLICIT));
  };
  return {
    events: {
      'zwlr_screencopy_frame_v1.buffer': remember,
      'zwlr_screencopy_frame_v1.buffer_done'({ target }) {
        for (const { format, size } of take(target)) connection.emit(target, 'linux_dmabuf', format, ...size);
      },
      'ext_image_copy_capture_session_v1.shm_format': remember,
      'ext_image_copy_capture_session_v1.done'({ target }) {
        const formats = take(target);
        if (formats.length > 0) connection.emit(target, 'dmabuf_device', formatsOf(connection).device.id);
        for (const { format, modifiers } of formats)
          connection.emit(
            target,
            'dmabuf_format',
            format,
            Buffer.from(BigUint64Array.from(modifiers).buffer),
          );
      },
    },
  };
}

export const imageCapture: Handler = {
  app: (connection) => [
    { requests: each(GIVE_BUFFER, (request) => void writtenByCompositor.add(request)) },
    appGpu(connection.half) ? dmabufOffers(connection) : {},
  ],

  display(connection) {
    const sources = new WeakMap<WlObject, number>();
    const buffers = new WeakMap<WlObject, WlObject>();
    const frameOfOutput: Hook = (request) => void sources.set(request.object(0), request.object(2).linkId);
    return {
      requests: {
        'zwlr_screencopy_manager_v1.capture_output': frameOfOutput,
        'zwlr_screencopy_manager_v1.capture_output_region': frameOfOutput,
        'ext_image_copy_capture_session_v1.create_frame': (request) =>
          void sources.set(request.object(0), request.target.linkId),
        ...each<Hook>(GIVE_BUFFER, (request) => void buffers.set(request.target, request.object(0))),
      },
      events: {
        'ext_image_copy_capture_session_v1.shm_format': hideUnpackedFormat,
        ...each<Hook>(DMABUF_OFFERS, () => HANDLED),
        ...each<Hook>(READY, ({ target }) => {
          const buffer = buffers.get(target);
          return buffer && sendContent(connection, buffer, sources.get(target) ?? target.linkId);
        }),
      },
    };
  },
};
