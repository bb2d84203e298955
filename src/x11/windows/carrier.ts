// An invisible popup at a toplevel's corner, for subsurfaces that lie outside that toplevel. KWin takes a click on a
// toplevel's own for one on its frame.
import type { OwnClient } from '../../peer/own-client.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { CLEAR_PIXEL, ignorePointer, makeSurface, shellOf, showImage } from '../wayland/drawing.ts';
import type { Role } from './window.ts';

const [TOP_LEFT, BOTTOM_RIGHT] = [5, 8];

export interface Carrier {
  readonly surface: WlObject;
  destroy(): void;
}

export function makeCarrier(client: OwnClient, family: Role): Carrier {
  const shell = shellOf(client) as WlObject;
  const positioner = client.make(shell, 'create_positioner');
  client.request(positioner, 'set_size', 1, 1);
  client.request(positioner, 'set_anchor_rect', 0, family.barHeight, 1, 1);
  client.request(positioner, 'set_anchor', TOP_LEFT);
  client.request(positioner, 'set_gravity', BOTTOM_RIGHT);
  const surface = makeSurface(client);
  ignorePointer(client, surface);
  const xdgSurface = client.make(shell, 'get_xdg_surface', surface);
  const popup = client.listen(client.make(xdgSurface, 'get_popup', family.xdgSurface, positioner), {});
  client.request(positioner, 'destroy');
  client.request(surface, 'commit');
  client.listen(xdgSurface, {
    configure(event) {
      client.request(xdgSurface, 'ack_configure', event.number(0));
      client.request(xdgSurface, 'set_window_geometry', 0, 0, 1, 1);
      showImage(client, surface, CLEAR_PIXEL);
    },
  });
  return {
    surface,
    destroy: () => [popup, xdgSurface, surface].forEach((object) => client.request(object, 'destroy')),
  };
}
