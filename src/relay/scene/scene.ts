// Follows the messages that change a surface, and keeps the model in surface.ts up to date.
//
// The request gate and `watchRequests` see the scene as it was before a request. This handler is the first in
// the list, so every other handler's hooks see it as the request leaves it.
import { each, type Hook } from '../../peer/hooks.ts';
import type { Handler } from '../core/handler.ts';
import type { Hooks } from '../core/hooks.ts';
import { pixelsOf } from './buffer-pixels.ts';
import { noteExtensions, surfaceOf } from './surface.ts';

/** The requests whose state a surface's next commit applies, and which holds until it is set again. */
export const SETTINGS: ReadonlySet<string> = new Set([
  'wl_surface.set_opaque_region',
  'wl_surface.set_input_region',
  'wl_surface.set_buffer_transform',
  'wl_surface.set_buffer_scale',
  'xdg_surface.set_window_geometry',
  'xdg_toplevel.set_min_size',
  'xdg_toplevel.set_max_size',
  'wp_viewport.set_source',
  'wp_viewport.set_destination',
  'wp_alpha_modifier_surface_v1.set_multiplier',
  'wp_content_type_v1.set_content_type',
  'wp_tearing_control_v1.set_presentation_hint',
  'ext_background_effect_surface_v1.set_blur_region',
]);

const GIVE_ROLES = [
  'xdg_wm_base.get_xdg_surface',
  'xdg_surface.get_toplevel',
  'xdg_surface.get_popup',
  'zxdg_shell_v6.get_xdg_surface',
  'wl_shell.get_shell_surface',
  'zwlr_layer_shell_v1.get_layer_surface',
  'ext_session_lock_v1.get_lock_surface',
  'xwayland_shell_v1.get_xwayland_surface',
];
/** Their configure has a serial, a width and a height. */
const SIZED_ROLES = ['zwlr_layer_surface_v1', 'ext_session_lock_surface_v1'];
const [MAXIMIZED, FULLSCREEN] = [1, 2];

const roleHooks: Hooks = {
  watchRequests: noteExtensions,
  requests: {
    ...each<Hook>(GIVE_ROLES, (request) => void (surfaceOf(request.object(0)).role = request.object(0))),
    ...each<Hook>(['wl_pointer.set_cursor', 'zwp_tablet_tool_v2.set_cursor'], (request) => {
      if (request.optionalObject(1)) surfaceOf(request.object(1)).role = request.target;
    }),
    'wl_subcompositor.get_subsurface': (request) =>
      surfaceOf(request.object(1)).join(surfaceOf(request.object(2)), request.object(0)),
    ...each<Hook>(['wl_subsurface.set_sync', 'wl_subsurface.set_desync'], ({ target, signature }) => {
      const { subsurface } = surfaceOf(target);
      if (subsurface) subsurface.synchronized = signature.name === 'set_sync';
    }),
    ...each<Hook>(['wl_subsurface.place_above', 'wl_subsurface.place_below'], (request) =>
      surfaceOf(request.target).place(surfaceOf(request.object(0)), request.signature.name === 'place_above'),
    ),
  },
};

const attachHooks: Hooks = {
  requests: {
    'wl_surface.attach'(request) {
      const [object, x, y] = [request.optionalObject(0), request.number(1), request.number(2)];
      surfaceOf(request.target).attach({ object, buffer: object && pixelsOf(object), x, y });
    },
  },
};

/** The display half adds these only where it needs them. */
export const settingHooks: Hooks = {
  requests: {
    ...each<Hook>(
      [...SETTINGS],
      (request) => void surfaceOf(request.target).pending.settings.set(request.signature.fullName, request),
    ),
    'wl_surface.commit': ({ target }) => surfaceOf(target).commit(),
  },
};

const configureHooks: Hooks = {
  requests: {
    'xdg_surface.get_toplevel': ({ target }) => surfaceOf(target).configure.startToplevel(),
    'xdg_toplevel.set_maximized': ({ target }) => void (surfaceOf(target).configure.maximized = true),
    'xdg_toplevel.unset_maximized': ({ target }) => void (surfaceOf(target).configure.maximized = false),
    'xdg_toplevel.set_fullscreen': ({ target }) => void (surfaceOf(target).configure.fullscreen = true),
    'xdg_toplevel.unset_fullscreen': ({ target }) => void (surfaceOf(target).configure.fullscreen = false),
    'xdg_surface.set_window_geometry': ({ target }) => surfaceOf(target).configure.unsettle(),
    ...each<Hook>(
      ['xdg_surface', ...SIZED_ROLES].map((name) => `${name}.ack_configure`),
      ({ target }) => surfaceOf(target).configure.acknowledge(),
    ),
    ...each<Hook>(
      ['xdg_toplevel', 'xdg_popup', ...SIZED_ROLES].map((name) => `${name}.destroy`),
      ({ target }) => surfaceOf(target).configure.unsettle(Infinity),
    ),
  },
  events: {
    'xdg_toplevel.configure'(event) {
      const has = (state: number): boolean =>
        (event.args[2] as Buffer).some((byte, at) => at % 4 === 0 && byte === state);
      const { configure } = surfaceOf(event.target);
      configure.propose(event.number(0), event.number(1), has(MAXIMIZED), has(FULLSCREEN));
    },
    ...each<Hook>(
      SIZED_ROLES.map((name) => `${name}.configure`),
      (event) => surfaceOf(event.target).configure.propose(event.number(1), event.number(2)),
    ),
  },
};

export const scene: Handler = {
  both: () => roleHooks,
  app: () => [attachHooks, settingHooks, configureHooks],
};
