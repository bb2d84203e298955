// Tells the toolkits that can scale their whole window to do so, and hides the scale from those that would only
// enlarge their fonts. The windows of those are scaled by the compositor.
import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { XConnection } from './connection.ts';
import { announceSettings, type XSettings } from './settings.ts';

const DPI = 96;
const MOST_DEFAULTS_BYTES = 200_000;

/** Xlib reads this file only while the display has no resources. */
function usersDefaults(): Buffer {
  try {
    return readFileSync(join(homedir(), '.Xdefaults')).subarray(0, MOST_DEFAULTS_BYTES);
  } catch {
    return Buffer.alloc(0);
  }
}

export const scaleSettings = (scale: number): XSettings => ({
  'Gdk/WindowScalingFactor': scale,
  'Gdk/UnscaledDPI': 1024 * DPI,
  'Xft/DPI': 1024 * DPI * scale,
});

export function announceScale(x: XConnection, scale: number, look: XSettings): void {
  const { atoms } = x;
  announceSettings(x, { ...scaleSettings(scale), ...look });
  // Qt 5 reads only a line with a tab. For Xlib, and so for xterm and Tk, the last line counts.
  const resources = Buffer.from(`Xft.dpi:\t${DPI * scale}\nXft.dpi: ${DPI}\n`);
  x.set(x.root, atoms.RESOURCE_MANAGER, atoms.STRING, Buffer.concat([resources, usersDefaults()]));
}
