// Everything that needs more than forwarding. Hooks on one message run in this order.
import type { Handler } from './core/handler.ts';
import { files } from './fds/files.ts';
import { appSurfaces } from './pictures/app-surface.ts';
import { displaySurfaces } from './pictures/display-surface.ts';
import { frameCallbacks } from './pictures/frame-callbacks.ts';
import { noteParts } from './pictures/large-frame.ts';
import { mirroredBuffers } from './pictures/mirrored-buffers.ts';
import { videoReceiver } from './pictures/video-receiver.ts';
import { colorManagement } from './protocols/color-management.ts';
import { dataDevice } from './protocols/data-device.ts';
import { dismissedPopups } from './protocols/dismissed-popups.ts';
import { display } from './protocols/display.ts';
import { explicitSynchronization } from './protocols/explicit-synchronization.ts';
import { exportDmabuf } from './protocols/export-dmabuf.ts';
import { fileLists } from './protocols/file-lists/file-lists.ts';
import { forceQuit } from './protocols/force-quit.ts';
import { gammaControl } from './protocols/gamma-control.ts';
import { gtkShell } from './protocols/gtk-shell.ts';
import { imageCapture } from './protocols/image-capture.ts';
import { keyboard } from './protocols/keyboard.ts';
import { lateDragAnswers } from './protocols/late-drag-answers.ts';
import { linuxDmabufFeedback } from './protocols/linux-dmabuf-feedback.ts';
import { linuxDmabuf } from './protocols/linux-dmabuf.ts';
import { pasteAhead } from './protocols/paste/paste-ahead.ts';
import { plasmaWindowManagement } from './protocols/plasma-window-management.ts';
import { presentationTime } from './protocols/presentation-time.ts';
import { raising } from './protocols/raising.ts';
import { registry } from './protocols/registry.ts';
import { securityContext } from './protocols/security-context.ts';
import { shm } from './protocols/shm.ts';
import { localSync } from './protocols/sync/local-sync.ts';
import { textInputV2 } from './protocols/text-input-v2.ts';
import { deadLink } from './protocols/veil/dead-link.ts';
import { westonDebug } from './protocols/weston-debug.ts';
import { xdgShell } from './protocols/xdg-shell.ts';
import { scene } from './scene/scene.ts';

const others: readonly Handler[] = [
  display,
  localSync,
  files,
  dismissedPopups,
  shm,
  linuxDmabuf,
  linuxDmabufFeedback,
  explicitSynchronization,
  frameCallbacks,
  appSurfaces,
  displaySurfaces,
  videoReceiver,
  noteParts,
  presentationTime,
  imageCapture,
  exportDmabuf,
  mirroredBuffers,
  dataDevice,
  lateDragAnswers,
  fileLists,
  pasteAhead,
  westonDebug,
  plasmaWindowManagement,
  textInputV2,
  keyboard,
  colorManagement,
  gammaControl,
  gtkShell,
  securityContext,
  forceQuit,
  raising,
  xdgShell,
  // It holds events back that the others have passed.
  deadLink,
];

/** All of them read the scene, so it comes first. The registry offers only the globals that the others can relay. */
export const handlers: readonly Handler[] = [scene, registry(others), ...others];
