// Tells the toolkits that can scale their whole window to do so, and hides the scale from those that would only
// enlarge their fonts. The windows of those are scaled by the compositor.
import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { XConnection } from './connection.ts';
import { claim } from './identity.ts';

const DPI = 96;
const MOST_DEFAULTS_BYTES = 200_000;

/** Integers only, in the XSETTINGS format, little-endian. */
function encodeSettings(serial: number, settings: Record<string, number>): Buffer {
  const words = (...values: number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer);
  const entries = Object.entries(settings).flatMap(([name, value]) => [
    words(name.length << 16),
    Buffer.from(name.padEnd(name.length + (-name.length & 3), '\0')),
    words(serial, value),
  ]);
  return Buffer.concat([words(0, serial, Object.keys(settings).length), ...entries]);
}

/** Xlib reads this file only while the display has no resources. */
function usersDefaults(): Buffer {
  try {
    return readFileSync(join(homedir(), '.Xdefaults')).subarray(0, MOST_DEFAULTS_BYTES);
  } catch {
    return Buffer.alloc(0);
  }
}

let changes = 0;

export function announceScale(x: XConnection, scale: number): void {
  const { atoms } = x;
  const settings = {
    'Gdk/WindowScalingFactor': scale,
    'Gdk/UnscaledDPI': 1024 * DPI,
    'Xft/DPI': 1024 * DPI * scale,
  };
  x.set(x.own, atoms._XSETTINGS_SETTINGS, atoms._XSETTINGS_SETTINGS, encodeSettings(++changes, settings));
  claim(x, atoms._XSETTINGS_S0);
  // Qt 5 reads only a line with a tab. For Xlib, and so for xterm and Tk, the last line counts.
  const resources = Buffer.from(`Xft.dpi:\t${DPI * scale}\nXft.dpi: ${DPI}\n`);
  x.set(x.root, atoms.RESOURCE_MANAGER, atoms.STRING, Buffer.concat([resources, usersDefaults()]));
}
