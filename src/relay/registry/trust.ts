// Which globals the user has refused. `--untrusted` lists what is offered and not what is hidden, so a
// protocol that is new to wlproxy is hidden until somebody has judged it.
import type { RelaySettings } from '../core/settings.ts';

/** What an ordinary window needs. Each acts only on the app's own surfaces, or while one has the focus. */
const ORDINARY = new Set(
  `wl_compositor wl_subcompositor wl_shm wl_output wl_seat wl_shell wl_fixes wl_data_device_manager wl_drm
  xdg_wm_base xdg_wm_dialog_v1 xdg_activation_v1 xdg_system_bell_v1 xdg_toplevel_drag_manager_v1
  xdg_toplevel_icon_manager_v1 xdg_toplevel_tag_manager_v1 zxdg_decoration_manager_v1 zxdg_output_manager_v1
  zxdg_exporter_v1 zxdg_exporter_v2 zxdg_importer_v1 zxdg_importer_v2
  wp_alpha_modifier_v1 wp_color_manager_v1 wp_color_representation_manager_v1 wp_commit_timing_manager_v1
  wp_content_type_manager_v1 wp_cursor_shape_manager_v1 wp_fifo_manager_v1 wp_fractional_scale_manager_v1
  wp_presentation wp_single_pixel_buffer_manager_v1 wp_tearing_control_manager_v1 wp_viewporter
  wp_linux_drm_syncobj_manager_v1 zwp_linux_dmabuf_v1 zwp_linux_explicit_synchronization_v1
  zwp_idle_inhibit_manager_v1 zwp_input_timestamps_manager_v1 zwp_pointer_constraints_v1 zwp_pointer_gestures_v1
  zwp_primary_selection_device_manager_v1 zwp_relative_pointer_manager_v1 zwp_tablet_manager_v2
  zwp_text_input_manager_v1 zwp_text_input_manager_v2 zwp_text_input_manager_v3
  gtk_shell1 ext_background_effect_manager_v1 org_kde_kwin_blur_manager org_kde_kwin_contrast_manager
  org_kde_kwin_server_decoration_manager org_kde_kwin_server_decoration_palette_manager org_kde_kwin_shadow_manager`.split(
    /\s+/,
  ),
);

/** Why a global may not be offered, or nothing if it may. */
export function refusalOf({ allowed, untrusted }: RelaySettings, name: string): string | undefined {
  if (allowed.has(name)) return allowed.get(name) ? undefined : '--deny names it';
  return untrusted && !ORDINARY.has(name)
    ? '--untrusted offers only what an ordinary window needs'
    : undefined;
}
