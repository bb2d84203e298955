// dma-bufs, fences and leases do not cross. Most of their globals are hidden by their fds alone.
import { each, HANDLED, type Handler } from '../handler.ts';

export const gpu: Handler = {
  hides: each(
    ['wl_eglstream_controller', 'weston_direct_display_v1', 'weston_restricted_buffer_v1'],
    'it needs buffers that stay on one GPU',
  ),
  display: () => ({
    events: each(
      [
        'zwlr_screencopy_frame_v1.linux_dmabuf',
        'ext_image_copy_capture_session_v1.dmabuf_device',
        'ext_image_copy_capture_session_v1.dmabuf_format',
      ],
      () => HANDLED,
    ),
  }),
};
