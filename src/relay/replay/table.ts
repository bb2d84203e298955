// What becomes of each interface when a named session moves to another desktop. A global that is not in the
// table is not offered in such a session, so supporting one more protocol means adding its rows.
//
// An object is replayed unless it is listed as ended: the request that made it is sent again, and then its
// state. The objects of a global that the next compositor lacks stay inert, or get stand-in.ts's answers. Outputs are replaced (outputs.ts).
// State that a commit applies is listed in scene/scene.ts, and is replayed together with the picture.
import type { Arg } from '../../peer/message.ts';

/**
 * Apps do not expect a global to come or go, so an app's globals are settled when it connects. Each of these is
 * among them whatever the desktop has, and is given with its highest version. stand-in.ts answers for one that the
 * present desktop lacks.
 */
const ALWAYS = {
  wl_compositor: 7,
  wl_subcompositor: 1,
  wl_shm: 3,
  wl_seat: 11,
  wl_fixes: 2,
  wl_data_device_manager: 4,
  xdg_wm_base: 7,
  xdg_wm_dialog_v1: 1,
  xdg_activation_v1: 1,
  xdg_system_bell_v1: 1,
  xdg_toplevel_icon_manager_v1: 1,
  xdg_toplevel_tag_manager_v1: 1,
  // Version 2 may decorate a window that is already drawn, which is an error at a compositor with version 1.
  zxdg_decoration_manager_v1: 1,
  zxdg_exporter_v1: 1,
  zxdg_exporter_v2: 1,
  zxdg_importer_v1: 1,
  zxdg_importer_v2: 1,
  wp_color_representation_manager_v1: 1,
  wp_commit_timing_manager_v1: 1,
  wp_content_type_manager_v1: 1,
  wp_fifo_manager_v1: 1,
  wp_fractional_scale_manager_v1: 1,
  wp_presentation: 2,
  wp_single_pixel_buffer_manager_v1: 1,
  wp_tearing_control_manager_v1: 1,
  zwp_idle_inhibit_manager_v1: 1,
  zwp_keyboard_shortcuts_inhibit_manager_v1: 1,
  zwp_pointer_gestures_v1: 3,
  zwp_primary_selection_device_manager_v1: 1,
  zwp_tablet_manager_v2: 2,
  zwp_text_input_manager_v3: 2,
  ext_background_effect_manager_v1: 1,
  gtk_shell1: 7,
  org_kde_kwin_appmenu_manager: 1,
  org_kde_kwin_blur_manager: 1,
  org_kde_kwin_contrast_manager: 2,
  org_kde_kwin_server_decoration_manager: 1,
  org_kde_kwin_server_decoration_palette_manager: 1,
  org_kde_kwin_shadow_manager: 2,
  org_kde_kwin_slide_manager: 1,
};

/**
 * An app has these only if the desktop has them when it connects. It has a better way to do without them than we
 * have: it draws its own cursor, scales or blends its own pixels, or picks another protocol for input methods.
 */
const IF_PRESENT = {
  wl_output: 4,
  zxdg_output_manager_v1: 3,
  xdg_session_manager_v1: 1,
  xx_session_manager_v1: 1,
  xdg_toplevel_drag_manager_v1: 1,
  wp_alpha_modifier_v1: 1,
  wp_color_manager_v1: 3,
  wp_cursor_shape_manager_v1: 2,
  wp_pointer_warp_v1: 1,
  wp_viewporter: 1,
  zwp_input_timestamps_manager_v1: 1,
  zwp_pointer_constraints_v1: 1,
  zwp_relative_pointer_manager_v1: 1,
  zwp_text_input_manager_v1: 1,
  zwp_text_input_manager_v2: 1,
  ext_idle_notifier_v1: 2,
};

export const GLOBALS: ReadonlyMap<string, number> = new Map(Object.entries({ ...ALWAYS, ...IF_PRESENT }));
export const STANDING_GLOBALS: readonly string[] = Object.keys(ALWAYS);

/** These are never bound at a compositor. */
export const OWN_GLOBALS: readonly string[] = [
  'wp_single_pixel_buffer_manager_v1',
  'wp_color_representation_manager_v1',
];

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
    xdg_toplevel_icon_manager_v1: 'set_icon',
    xdg_toplevel_icon_v1: 'set_name',
    xdg_toplevel_tag_manager_v1: 'set_toplevel_tag set_toplevel_description',
    zxdg_toplevel_decoration_v1: 'set_mode unset_mode',
    zxdg_imported_v1: 'set_parent_of',
    zxdg_imported_v2: 'set_parent_of',
    gtk_surface1: 'set_dbus_properties set_modal unset_modal',
    org_kde_kwin_appmenu: 'set_address',
    org_kde_kwin_blur: 'set_region commit',
    org_kde_kwin_contrast:
      'set_region set_contrast set_intensity set_saturation set_frost unset_frost commit',
    org_kde_kwin_server_decoration: 'request_mode',
    org_kde_kwin_server_decoration_palette: 'set_palette',
    org_kde_kwin_shadow: [
      'attach_left attach_top_left attach_top attach_top_right attach_right attach_bottom_right attach_bottom',
      'attach_bottom_left set_left_offset set_top_offset set_right_offset set_bottom_offset commit',
    ].join(' '),
    org_kde_kwin_slide: 'set_location set_offset commit',
  }).map((name) => [name, name.replace('.unset_', '.set_').replace('desync', 'sync')]),
);

/** What a request takes from such an object it takes at once, and the app may then change or destroy it. */
export const VALUES: readonly string[] = ['wl_region', 'xdg_toplevel_icon_v1'];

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
  ['xdg_session_v1', ['replaced']],
  ['xx_session_v1', ['replaced']],
  ['zwp_tablet_v2', ['removed']],
  ['zwp_tablet_tool_v2', ['removed']],
  ['zwp_tablet_pad_v2', ['removed']],
]);

/** The bit of a seat's capabilities without which asking for the device is an error. */
export const DEVICES: ReadonlyMap<string, number> = new Map(
  Object.entries({ wl_pointer: 1, wl_keyboard: 2, wl_touch: 4 }),
);

/** An app may count on getting these only once for an object. */
export const SAID_ONCE: readonly string[] = [
  'wl_seat.name',
  'wp_presentation.clock_id',
  'xdg_toplevel_icon_manager_v1.done',
];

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
    zwp_tablet_tool_v2: 'proximity_in down button',
    zwp_tablet_pad_v2: 'enter leave',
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
    'zwp_tablet_tool_v2.set_cursor': 0,
    'wp_pointer_warp_v1.warp_pointer': 4,
    'gtk_surface1.titlebar_gesture': 0,
  },
};

/** mutter counts these apart from the others. */
export const CONFIGURE_SERIALS: SerialKind = {
  events: ['xdg_surface.configure'],
  requests: { 'xdg_surface.ack_configure': 0, 'xdg_positioner.set_parent_configure': 0 },
};
