// What becomes of each interface when a named session moves to another desktop. A global that is not in the
// table is not offered in such a session, so supporting one more protocol means adding its rows.
//
// An object is replayed unless it is listed as ended: the request that made it is sent again, and then its
// state. The objects of a global that the next compositor lacks stay inert. Outputs are replaced (outputs.ts).
// State that a commit applies is listed in scene/scene.ts, and is replayed together with the picture.
import type { Arg } from '../../peer/message.ts';

/**
 * The globals, each with its highest version. wl_compositor stops at 5, because an app that has been told
 * a preferred scale would not look at the outputs of a compositor that is too old to tell it another.
 */
export const GLOBALS: ReadonlyMap<string, number> = new Map(
  Object.entries({
    wl_compositor: 5,
    wl_subcompositor: 1,
    wl_shm: 2,
    wl_output: 4,
    wl_seat: 9,
    wl_data_device_manager: 3,
    xdg_wm_base: 6,
    xdg_wm_dialog_v1: 1,
    xdg_activation_v1: 1,
    xdg_system_bell_v1: 1,
    zxdg_decoration_manager_v1: 1,
    zxdg_output_manager_v1: 3,
    wp_alpha_modifier_v1: 1,
    wp_content_type_manager_v1: 1,
    wp_cursor_shape_manager_v1: 1,
    wp_fractional_scale_manager_v1: 1,
    wp_presentation: 1,
    wp_tearing_control_manager_v1: 1,
    wp_viewporter: 1,
    zwp_idle_inhibit_manager_v1: 1,
    zwp_keyboard_shortcuts_inhibit_manager_v1: 1,
    zwp_pointer_constraints_v1: 1,
    zwp_pointer_gestures_v1: 3,
    zwp_primary_selection_device_manager_v1: 1,
    zwp_relative_pointer_manager_v1: 1,
    zwp_text_input_manager_v3: 1,
  }),
);

const namesOf = (table: Record<string, string>): string[] =>
  Object.entries(table).flatMap(([owner, names]) => names.split(' ').map((name) => `${owner}.${name}`));

/** The requests that set an object's state, each with its key. Only the latest with one key is kept. */
export const STATE: ReadonlyMap<string, string> = new Map(
  namesOf({
    wl_subsurface: 'set_position set_sync set_desync',
    xdg_toplevel: 'set_parent set_title set_app_id',
    xdg_positioner:
      'set_size set_anchor_rect set_anchor set_gravity set_constraint_adjustment set_offset set_reactive set_parent_size',
    xdg_dialog_v1: 'set_modal unset_modal',
    zxdg_toplevel_decoration_v1: 'set_mode unset_mode',
  }).map((name) => [name, name.replace('.unset_', '.set_').replace('desync', 'sync')]),
);

export type Event = readonly [name: string, ...args: Arg[]];

/** The objects that end with their compositor, each with the event that says so. Offers just become inert. */
export const ENDED: ReadonlyMap<string, Event> = new Map<string, Event>([
  ['wl_callback', ['done', 0]],
  ['xdg_popup', ['popup_done']],
  ['wl_data_source', ['cancelled']],
  ['zwp_primary_selection_source_v1', ['cancelled']],
  ['wp_presentation_feedback', ['discarded']],
  // A token that no compositor knows activates nothing.
  ['xdg_activation_token_v1', ['done', 'expired']],
]);

/** The bit of a seat's capabilities without which asking for the device is an error. */
export const DEVICES: ReadonlyMap<string, number> = new Map(
  Object.entries({ wl_pointer: 1, wl_keyboard: 2, wl_touch: 4 }),
);

/** An app may count on getting these only once for an object. */
export const SAID_ONCE: readonly string[] = ['wl_seat.name', 'wp_presentation.clock_id'];

/** Serials that come from one counter. */
export interface SerialKind {
  /** The events whose first argument is such a serial. */
  readonly events: readonly string[];
  /** The requests that give one back, each with its place among the arguments. */
  readonly requests: Readonly<Partial<Record<string, number>>>;
}

export const INPUT_SERIALS: SerialKind = {
  events: namesOf({
    wl_pointer: 'enter leave button',
    wl_keyboard: 'enter leave key modifiers',
    wl_touch: 'down up',
    wl_data_device: 'enter',
    zwp_pointer_gesture_swipe_v1: 'begin end',
    zwp_pointer_gesture_pinch_v1: 'begin end',
    zwp_pointer_gesture_hold_v1: 'begin end',
  }),
  requests: {
    'wl_pointer.set_cursor': 0,
    'wp_cursor_shape_device_v1.set_shape': 0,
    'wl_data_device.start_drag': 3,
    'wl_data_device.set_selection': 1,
    'wl_data_offer.accept': 0,
    'zwp_primary_selection_device_v1.set_selection': 1,
    'xdg_toplevel.show_window_menu': 1,
    'xdg_toplevel.move': 1,
    'xdg_toplevel.resize': 1,
    'xdg_popup.grab': 1,
    'xdg_activation_token_v1.set_serial': 0,
  },
};

/** mutter counts these apart from the others. */
export const CONFIGURE_SERIALS: SerialKind = {
  events: ['xdg_surface.configure'],
  requests: { 'xdg_surface.ack_configure': 0, 'xdg_positioner.set_parent_configure': 0 },
};
