// What a half knows of surfaces' roles: which surface an object extends, and the tree of subsurfaces.
import { each, type Hook } from '../../peer/hooks.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Handler } from '../core/handler.ts';

export interface Subsurface {
  readonly object: WlObject;
  readonly parent: WlObject;
  /** Its own mode, whatever its parent's. */
  synchronized: boolean;
}

const surfaceOfRole = new WeakMap<WlObject, WlObject>();
const roles = new WeakMap<WlObject, WlObject>();
const subsurfaces = new WeakMap<WlObject, Subsurface>();

/** The surface of a role object. Any other object stands for itself. */
export const surfaceOf = (role: WlObject): WlObject => surfaceOfRole.get(role) ?? role;

/** With a buffer, such a surface is mapped. */
export const hasRole = (surface: WlObject): boolean => roles.get(surface)?.destroyed === false;

export const isCursor = (surface: WlObject): boolean =>
  ['wl_pointer', 'zwp_tablet_tool_v2'].includes(roles.get(surface)?.type.name ?? '');

/** The links from a surface up to its main surface, its own first. */
export function ancestry(surface: WlObject): Subsurface[] {
  const chain: Subsurface[] = [];
  for (
    let entry = subsurfaces.get(surface);
    entry && !entry.object.destroyed && !chain.includes(entry);
    entry = subsurfaces.get(entry.parent)
  )
    chain.push(entry);
  return chain;
}

/** Its commits wait for one of its parent's, by its own mode or by an ancestor's. */
export const isSynchronized = (surface: WlObject): boolean =>
  ancestry(surface).some(({ synchronized }) => synchronized);

function assign(role: WlObject, surface: WlObject): void {
  surfaceOfRole.set(role, surface);
  roles.set(surface, role);
}

export const surfaceRoles: Handler = {
  both: () => ({
    requests: {
      'wl_subcompositor.get_subsurface'(request) {
        const [object, surface, parent] = [request.object(0), request.object(1), request.object(2)];
        assign(object, surface);
        subsurfaces.set(surface, { object, parent, synchronized: true });
      },
      ...each<Hook>(['wl_subsurface.set_sync', 'wl_subsurface.set_desync'], ({ target, signature }) => {
        const entry = subsurfaces.get(surfaceOf(target));
        if (entry) entry.synchronized = signature.name === 'set_sync';
      }),
      ...each<Hook>(
        [
          'xdg_wm_base.get_xdg_surface',
          'zxdg_shell_v6.get_xdg_surface',
          'wl_shell.get_shell_surface',
          'zwlr_layer_shell_v1.get_layer_surface',
          'ext_session_lock_v1.get_lock_surface',
          'xwayland_shell_v1.get_xwayland_surface',
        ],
        (request) => assign(request.object(0), request.object(1)),
      ),
      ...each<Hook>(['xdg_surface.get_toplevel', 'xdg_surface.get_popup'], (request) =>
        assign(request.object(0), surfaceOf(request.target)),
      ),
      ...each<Hook>(['wl_pointer.set_cursor', 'zwp_tablet_tool_v2.set_cursor'], (request) => {
        const surface = request.optionalObject(1);
        if (surface) roles.set(surface, request.target);
      }),
    },
  }),
};
