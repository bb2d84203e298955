// Which wl_buffers have pixels that a half can reach.
import type { PixelBuffer } from '../../picture/buffers/pixel-buffer.ts';
import type { WlObject } from '../../wayland/objects.ts';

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
