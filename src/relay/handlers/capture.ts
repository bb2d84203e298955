// Screen capture: the compositor fills the twin of the app's buffer, and the twin's content goes
// back just ahead of the event that says that it is ready. Each thing captured is one stream, so only
// what changed since its last frame is sent, whichever buffer that went into.
import type { WlObject } from '../../wayland/objects.ts';
import { each, type Handler, type Hook } from '../handler.ts';
import { hideUnpackedFormat } from './shm.ts';
import { sendContent, writtenByCompositor } from './twins.ts';

const GIVE_BUFFER = [
  'zwlr_screencopy_frame_v1.copy',
  'zwlr_screencopy_frame_v1.copy_with_damage',
  'ext_image_copy_capture_frame_v1.attach_buffer',
  'weston_capture_source_v1.capture',
];

const READY = [
  'zwlr_screencopy_frame_v1.ready',
  'ext_image_copy_capture_frame_v1.ready',
  'weston_capture_source_v1.complete',
];

export const capture: Handler = {
  app: () => ({ requests: each(GIVE_BUFFER, (request) => void writtenByCompositor.add(request)) }),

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
        ...each<Hook>(READY, ({ target }) => {
          const buffer = buffers.get(target);
          return buffer && sendContent(connection, buffer, sources.get(target) ?? target.linkId);
        }),
      },
    };
  },
};
