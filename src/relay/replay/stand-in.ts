// What a compositor would do for the globals that the present one lacks, or has in too old a version.
import { after } from '../../flow/maybe-async.ts';
import { HANDLED } from '../../peer/hooks.ts';
import type { Message } from '../../peer/message.ts';
import { keptBuffer } from '../../picture/buffers/kept.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import type { Hooks } from '../core/hooks.ts';
import { CLOCK_MONOTONIC } from '../pictures/presentation-clock.ts';
import { adoptBuffer } from '../scene/buffer-pixels.ts';
import { surfaceOf } from '../scene/surface.ts';
import type { Event } from './table.ts';

/** In both protocols for decorations. */
export const CLIENT_SIDE = 1;
const ARGB8888 = 0;
const [PREMULTIPLIED, IDENTITY, FULL_RANGE] = [0, 1, 1];
const [DOUBLE_CLICK, RIGHT_CLICK] = [1, 2];
const [DEFAULT_SHAPE, LAST_SHAPE_OF_V1] = [1, 34];
const WM_CAPABILITIES_SINCE = 5;
/** The window menu, maximizing, full screen and minimizing. */
const ALL_CAPABILITIES = Buffer.from(Uint32Array.of(1, 2, 3, 4).buffer);

/** What a global says when it is bound. */
const GREETINGS: Readonly<Partial<Record<string, readonly Event[]>>> = {
  wl_seat: [['capabilities', 0]],
  wp_presentation: [['clock_id', CLOCK_MONOTONIC]],
  // This is what a buffer means anyway.
  wp_color_representation_manager_v1: [
    ['supported_alpha_mode', PREMULTIPLIED],
    ['supported_coefficients_and_ranges', IDENTITY, FULL_RANGE],
    ['done'],
  ],
  xdg_toplevel_icon_manager_v1: [['done']],
  ext_background_effect_manager_v1: [['capabilities', 0]],
  gtk_shell1: [['capabilities', 0]],
  org_kde_kwin_server_decoration_manager: [['default_mode', CLIENT_SIDE]],
};

export class StandIn {
  private readonly greeted = new WeakSet<WlObject>();
  /** Toplevels that have yet to be told what the compositor can do. */
  private readonly incapable = new WeakSet<WlObject>();
  /** In 256ths of a pixel. */
  private pointer = [0, 0];

  constructor(private readonly connection: Connection) {}

  hooks(): Hooks {
    const { connection } = this;
    return {
      requests: {
        'wp_single_pixel_buffer_manager_v1.create_u32_rgba_buffer': (request) => {
          const buffer = keptBuffer(
            { format: ARGB8888, width: 1, height: 1 },
            connection.half.budget.reserve,
          );
          adoptBuffer(request.object(0), buffer);
          const bytes = [3, 2, 1, 4].map((index) => Math.round(request.number(index) / 0x01010101));
          return after(
            buffer.write(({ memory }) => (memory as Uint8Array).set(bytes)),
            () => HANDLED,
          );
        },
        'wp_cursor_shape_device_v1.set_shape': ({ target, args }) => {
          if (target.linkVersion < 2 && (args[1] as number) > LAST_SHAPE_OF_V1) args[1] = DEFAULT_SHAPE;
        },
        'xdg_surface.get_toplevel': (request) => {
          const { version } = request.target;
          if (version >= WM_CAPABILITIES_SINCE) this.incapable.add(request.object(0));
        },
      },
      events: {
        'xdg_toplevel.wm_capabilities': ({ target }) => void this.incapable.delete(target),
        'xdg_toplevel.configure': ({ target }) => {
          if (this.incapable.delete(target) && target.linkVersion < WM_CAPABILITIES_SINCE)
            connection.emit(target, 'wm_capabilities', ALL_CAPABILITIES);
        },
        'wl_pointer.motion': ({ args }) => void (this.pointer = args.slice(1) as number[]),
        // GTK decides once who decorates a window, and the next desktop may be one that never does.
        'org_kde_kwin_server_decoration_manager.default_mode': (event) => void (event.args[0] = CLIENT_SIDE),
      },
    };
  }

  /** For a global that has been bound, and that no compositor will greet now. */
  greet(object: WlObject): void {
    if (this.greeted.has(object)) return;
    this.greeted.add(object);
    for (const event of GREETINGS[object.type.name] ?? []) this.connection.inject(object, ...event);
  }

  /** For a request that the present compositor lacks. Its serial is the compositor's, if there is one. */
  answer(request: Message, toplevelOf: (object: WlObject) => WlObject | undefined): void {
    const { connection } = this;
    const { target, signature } = request;
    if (signature.fullName === 'org_kde_kwin_server_decoration_manager.create')
      connection.emit(request.object(0), 'mode', CLIENT_SIDE);
    if (signature.fullName !== 'gtk_surface1.titlebar_gesture') return;
    // GTK leaves it to the compositor what a click on a title bar does.
    const [toplevel, seat] = [toplevelOf(target), request.object(1)];
    if (!toplevel?.linkId || !seat.linkId) return;
    if (request.number(2) === DOUBLE_CLICK)
      connection.send(toplevel, surfaceOf(target).configure.maximized ? 'unset_maximized' : 'set_maximized');
    if (request.number(2) === RIGHT_CLICK)
      connection.send(
        toplevel,
        'show_window_menu',
        seat,
        request.number(0),
        ...this.pointer.map((at) => at >> 8),
      );
  }
}
