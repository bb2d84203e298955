// The look for GTK where it does not read GSettings: on X11, and on a host without GNOME's schemas.
import type { XSettings } from '../../sides.ts';
import type { Look } from '../keys.ts';
import { iniOf } from './files.ts';

/** GTK 3 has this theme built in, but finds it by no name. */
export const DARK_THEME = '@import url("resource:///org/gtk/libgtk/theme/Adwaita/gtk-contained-dark.css");\n';

type Value = string | number | boolean | undefined;

function settingsOf(look: Look): [xsetting: string, property: string, value: Value][] {
  const { 'font-antialiasing': smoothing, 'font-hinting': hinting } = look;
  const order = look['font-rgba-order']?.replace('rgba', 'rgb') ?? 'rgb';
  return [
    ['Net/ThemeName', 'gtk-theme-name', look['gtk-theme']],
    ['Net/IconThemeName', 'gtk-icon-theme-name', look['icon-theme']],
    ['Gtk/CursorThemeName', 'gtk-cursor-theme-name', look['cursor-theme']],
    ['Gtk/CursorThemeSize', 'gtk-cursor-theme-size', look['cursor-size']],
    ['Gtk/FontName', 'gtk-font-name', look['font-name']],
    ['Gtk/DecorationLayout', 'gtk-decoration-layout', look['button-layout']],
    ['Gtk/EnableAnimations', 'gtk-enable-animations', look['enable-animations']],
    ['Xft/Antialias', 'gtk-xft-antialias', smoothing && Number(smoothing !== 'none')],
    ['Xft/RGBA', 'gtk-xft-rgba', smoothing && (smoothing === 'rgba' ? order : 'none')],
    ['Xft/Hinting', 'gtk-xft-hinting', hinting && Number(hinting !== 'none')],
    ['Xft/HintStyle', 'gtk-xft-hintstyle', hinting && `hint${hinting}`],
  ];
}

export const settingsIni = (look: Look): string =>
  iniOf({ Settings: Object.fromEntries(settingsOf(look).map(([, property, value]) => [property, value])) });

export function xSettingsOf(look: Look): XSettings {
  const settings: Record<string, string | number> = {};
  for (const [name, , value] of settingsOf(look))
    if (value !== undefined) settings[name] = typeof value === 'string' ? value : Number(value);
  const scale = look['text-scaling-factor'];
  if (scale) settings['Gdk/UnscaledDPI'] = Math.round(1024 * 96 * scale);
  return settings;
}
