// Where a window is, as the compositor has it.
import type { Rect, Size } from '../../../picture/formats.ts';
import type { Surface } from '../../scene/surface.ts';

const MOST_SCALE = 4;

export interface Extent {
  /** In the coordinates of its main surface. */
  readonly rect: Rect;
  /** The whole number of pixels to a unit at which text is as sharp as the window. */
  readonly scale: number;
}

/** `buffer` is the size of the committed buffer, if it is a picture. */
export function extentOf(surface: Surface, buffer: Size | undefined): Extent {
  const setting = (name: string): number[] | undefined => {
    const request = surface.committed.settings.get(name);
    return request?.target.destroyed === false ? (request.args as number[]) : undefined;
  };
  const sides = [buffer?.width ?? 0, buffer?.height ?? 0];
  if ((setting('wl_surface.set_buffer_transform')?.[0] ?? 0) % 2 === 1) sides.reverse();
  const bufferScale = Math.max(setting('wl_surface.set_buffer_scale')?.[0] ?? 1, 1);
  const [width, height] = [
    setting('wp_viewport.set_destination'),
    setting('wp_viewport.set_source')
      ?.slice(2)
      .map((fixed) => fixed / 256),
  ].find((size) => size && size[0] > 0) ?? [sides[0] / bufferScale, sides[1] / bufferScale];
  const geometry = setting('xdg_surface.set_window_geometry') as Rect | undefined;
  return {
    rect: geometry ?? [0, 0, Math.floor(width), Math.floor(height)],
    scale: Math.min(Math.ceil(sides[0] / width) || 1, MOST_SCALE),
  };
}
