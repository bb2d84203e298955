import type { OwnClient } from '../../peer/own-client.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { makeSurface } from '../wayland/drawing.ts';

export interface Subsurface {
  readonly surface: WlObject;
  destroy(): void;
}

/** Next to its parent in the stack, and by default below it. Its commits show without the parent's. */
export function addSubsurface(
  client: OwnClient,
  parent: WlObject,
  x: number,
  y: number,
  order: 'place_below' | 'place_above' = 'place_below',
): Subsurface {
  const surface = makeSurface(client);
  const role = client.make(client.bind('wl_subcompositor') as WlObject, 'get_subsurface', surface, parent);
  client.request(role, 'set_position', x, y);
  client.request(role, order, parent);
  client.request(role, 'set_desync');
  return { surface, destroy: () => [role, surface].forEach((object) => client.request(object, 'destroy')) };
}
