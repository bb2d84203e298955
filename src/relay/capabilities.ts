// What a half says that it can do. Whatever a released half would not understand is behind one of these.
import { compressionCapabilities } from '../link/compression.ts';
import { PLANAR_VIDEO } from '../picture/encodings/video-coders.ts';
import { GPU_GLOBALS } from './gpu/device.ts';
import { FORCE_QUIT } from './handlers/force-quit.ts';
import { refusalOf } from './policy/trust.ts';
import { PASTE_AHEAD, PREVIEWS } from './records.ts';
import { GLOBALS_REPORT } from './registry/report.ts';
import type { RelaySettings } from './settings.ts';

/** What this build can do with these settings, for the handshake. */
export function capabilitiesOf(settings: RelaySettings): string[] {
  const gpuGlobals = settings.gpu ? GPU_GLOBALS.filter((name) => !refusalOf(settings, name)) : [];
  return [
    ...compressionCapabilities(),
    ...gpuGlobals,
    GLOBALS_REPORT,
    FORCE_QUIT,
    PASTE_AHEAD,
    PREVIEWS,
    PLANAR_VIDEO,
  ];
}
