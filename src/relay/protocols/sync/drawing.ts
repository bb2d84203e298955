// Which requests are mere drawing: they have no reply, can draw no error from the compositor, and change
// nothing that the app could then observe. Anything that is not listed here is not drawing.
import type { Arg, Message } from '../../../peer/message.ts';
import { sameGeometry } from '../../../picture/formats.ts';
import type { WlObject } from '../../../wayland/objects.ts';
import { pixelsOf } from '../../scene/buffer-pixels.ts';
import { SETTINGS } from '../../scene/scene.ts';
import { findSurface, surfaceOf, type Surface } from '../../scene/surface.ts';

const listed = (table: Record<string, string>): ReadonlySet<string> =>
  new Set(
    Object.entries(table).flatMap(([owner, names]) => names.split(' ').map((name) => `${owner}.${name}`)),
  );

const ALWAYS = listed({
  // The app half is the compositor for these, and raises their errors itself.
  wl_shm: 'create_pool release',
  wl_shm_pool: 'create_buffer resize destroy',
  wl_buffer: 'destroy',
  wl_drm: 'create_prime_buffer',
  wl_fixes: 'destroy_registry ack_global_remove',
  zwp_linux_dmabuf_v1: 'create_params',
  zwp_linux_buffer_params_v1: 'add create create_immed destroy',
  zwp_linux_surface_synchronization_v1: 'set_acquire_fence get_release',
  wp_linux_drm_syncobj_manager_v1: 'import_timeline',
  wp_linux_drm_syncobj_timeline_v1: 'destroy',
  wp_linux_drm_syncobj_surface_v1: 'set_acquire_point set_release_point',

  wl_surface: 'damage damage_buffer frame get_release set_opaque_region set_input_region',
  wl_compositor: 'create_region',
  wl_region: 'add subtract destroy',
  wl_subsurface: 'set_position set_sync',
  wp_presentation: 'feedback',
  wp_fifo_v1: 'set_barrier wait_barrier',
  xdg_wm_base: 'pong',
  wl_shell_surface: 'pong',
  // Apps describe the caret and its text at each key, or with each frame. An input method answers when it likes.
  zwp_text_input_v1:
    'set_cursor_rectangle set_surrounding_text set_content_type set_preferred_language commit_state',
  zwp_text_input_v2:
    'set_cursor_rectangle set_surrounding_text set_content_type set_preferred_language update_state',
  zwp_text_input_v3:
    'set_cursor_rectangle set_surrounding_text set_content_type set_text_change_cause commit',
  zwp_locked_pointer_v1: 'set_cursor_position_hint',
});

/** Toolkits say these, and a surface's settings, again with each frame. They are drawing while they say the same. */
const IF_REPEATED = listed({ wl_subsurface: 'place_above place_below', xdg_toplevel: 'set_app_id' });

const sameArgs = (last: readonly Arg[] | undefined, args: readonly Arg[]): boolean =>
  last !== undefined && last.every((arg, index) => arg === args[index]);

/** The cursor shapes that every version has are numbered from 1 to this. */
const LAST_SHAPE = 34;

/** Whoever has bound one of these is told of titles. */
const LISTS_WINDOWS = /foreign_toplevel|plasma_window_management/;

interface SurfaceState {
  timed?: boolean;
  /** It has been given as a cursor, and for no other role. */
  cursor?: boolean;
  /** The number of changes at its last commit. The next one applies any that have come since. */
  changes?: number;
}

/** Follows one connection's requests, all of which it must be given in order, and before the scene. */
export class DrawingJudge {
  private changes = 0;
  private seesTitles = false;
  private readonly surfaces = new WeakMap<Surface, SurfaceState>();
  private readonly lastArgs = new WeakMap<WlObject, Map<string, readonly Arg[]>>();

  isDrawing(request: Message): boolean {
    if (request.signature.fullName === 'wl_surface.commit') return this.commit(surfaceOf(request.target));
    const drawing = !findSurface(request.target)?.object.destroyed && this.judge(request);
    if (!drawing) this.noteChange(request);
    return drawing;
  }

  private judge(request: Message): boolean {
    const { target, signature, args } = request;
    if (ALWAYS.has(signature.fullName)) return true;
    if (IF_REPEATED.has(signature.fullName)) return this.isRepeated(request);
    if (SETTINGS.has(signature.fullName)) {
      const last = surfaceOf(target).setting(signature.fullName);
      return last?.target === target && sameArgs(last.args, args);
    }
    switch (signature.fullName) {
      case 'wl_surface.attach': {
        const buffer = request.optionalObject(0);
        const [shown, attached] = [surfaceOf(target).geometry, buffer && pixelsOf(buffer)?.geometry];
        return shown !== undefined && sameGeometry(shown, attached) && args[1] === 0 && args[2] === 0;
      }
      case 'wl_surface.offset':
        return args[0] === 0 && args[1] === 0;
      case 'wl_subsurface.set_desync': {
        // It applies what the surface has cached.
        const { parent } = surfaceOf(target);
        return parent !== undefined && this.stateOf(parent).changes === this.changes;
      }
      case 'wp_commit_timer_v1.set_timestamp': {
        const state = this.stateOf(surfaceOf(target));
        const twice = state.timed;
        state.timed = true;
        return !twice && request.number(2) < 1e9;
      }
      case 'wl_pointer.set_cursor':
      case 'zwp_tablet_tool_v2.set_cursor':
        return this.isCursorAgain(findSurface(request.optionalObject(1)));
      case 'wp_cursor_shape_device_v1.set_shape':
        return request.number(1) >= 1 && request.number(1) <= LAST_SHAPE;
      case 'xdg_toplevel.set_title':
        return !this.seesTitles;
      default:
        return false;
    }
  }

  private commit(surface: Surface): boolean {
    const state = this.stateOf(surface);
    const unchanged = state.changes === this.changes;
    state.timed = false;
    state.changes = this.changes;
    // A synchronized subsurface leaves the change to its parent's commit.
    if (!unchanged) for (const { parent } of surface.ancestry()) this.stateOf(parent).changes = undefined;
    return unchanged && surface.nextGeometry !== undefined && surface.hasRole;
  }

  private noteChange(request: Message): void {
    this.changes++;
    if (request.signature.fullName === 'wl_registry.bind')
      this.seesTitles ||= LISTS_WINDOWS.test(request.string(1));
  }

  /** Apps set the cursor as the pointer moves. Only a surface with another role draws an error. */
  private isCursorAgain(surface: Surface | undefined): boolean {
    if (!surface) return true;
    const state = this.stateOf(surface);
    const again = state.cursor === true && surface.isCursor;
    state.cursor = again || !surface.hasRole;
    return again;
  }

  private isRepeated({ target, signature, args }: Message): boolean {
    const all = this.lastArgs.get(target) ?? new Map<string, readonly Arg[]>();
    const last = all.get(signature.name);
    this.lastArgs.set(target, all.set(signature.name, [...args]));
    return sameArgs(last, args);
  }

  private stateOf(surface: Surface): SurfaceState {
    let state = this.surfaces.get(surface);
    if (!state) this.surfaces.set(surface, (state = {}));
    return state;
  }
}
