// What a half says that it can do. Whatever a released half would not understand is behind one of these.
import { compressionCapabilities } from '../link/compression.ts';
import { UDP } from '../link/ways.ts';
import { PLANAR_SHM } from '../picture/buffers/shm-planes.ts';
import { PLANAR_VIDEO } from '../picture/encodings/video-coders.ts';
import { MASKED_VIDEO, PASTE_AHEAD, PIECES, PREVIEWS } from './core/records.ts';
import type { RelaySettings } from './core/settings.ts';
import { GPU_GLOBALS } from './pictures/gpu/device.ts';
import { FILE_LISTS } from './protocols/file-lists/file-lists.ts';
import { FORCE_QUIT } from './protocols/force-quit.ts';
import { GLOBALS_REPORT } from './registry/report.ts';
import { refusalOf } from './registry/trust.ts';

/** What this build can do with these settings, for the handshake. */
export function capabilitiesOf(settings: RelaySettings): string[] {
  const gpuGlobals = settings.gpu ? GPU_GLOBALS.filter((name) => !refusalOf(settings, name)) : [];
  return [
    ...compressionCapabilities(),
    ...gpuGlobals,
    GLOBALS_REPORT,
    FORCE_QUIT,
    PASTE_AHEAD,
    FILE_LISTS,
    PREVIEWS,
    PLANAR_VIDEO,
    PLANAR_SHM,
    PIECES,
    MASKED_VIDEO,
    UDP,
  ];
}
