// A game that changes the screen's mode changes it for itself alone. Xwayland then stretches the window of that size in
// the screen's corner over the whole screen, with a viewport. That viewport ends here, as each surface has one of ours.
import { HANDLED, type Hook, type MessageHooks } from '../../peer/hooks.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Size, Surface } from './surface.ts';

const FIXED_ONE = 256;

export function modeHooks(surfaceOf: (object: WlObject) => Surface | undefined): MessageHooks['requests'] {
  const viewports = new WeakMap<WlObject, { surface?: Surface; source?: Size }>();
  const setSource: Hook = (request) => {
    const [width, height] = [2, 3].map((at) => Math.floor(request.number(at) / FIXED_ONE));
    Object.assign(viewports.get(request.target) ?? {}, { source: width > 0 ? { width, height } : undefined });
    return HANDLED;
  };
  return {
    'wp_viewporter.get_viewport': (request) => {
      viewports.set(request.object(0), { surface: surfaceOf(request.object(1)) });
      return HANDLED;
    },
    'wp_viewport.set_source': setSource,
    'wp_viewport.set_destination': (request) => {
      const { surface, source } = viewports.get(request.target) ?? {};
      const screen = { width: request.number(0), height: request.number(1) };
      surface?.setMode(source && screen.width > 0 ? { source, screen } : undefined);
      return HANDLED;
    },
    'wp_viewport.destroy': ({ target }) => void viewports.get(target)?.surface?.setMode(undefined),
  };
}
