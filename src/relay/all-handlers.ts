// Everything that needs more than forwarding. Hooks on one message run in this order.
import { files } from './fds/files.ts';
import type { Handler } from './handler.ts';
import { colorManagement } from './handlers/color-management.ts';
import { dataDevice } from './handlers/data-device.ts';
import { dismissedPopups } from './handlers/dismissed-popups.ts';
import { display } from './handlers/display.ts';
import { explicitSynchronization } from './handlers/explicit-synchronization.ts';
import { exportDmabuf } from './handlers/export-dmabuf.ts';
import { forceQuit } from './handlers/force-quit.ts';
import { gammaControl } from './handlers/gamma-control.ts';
import { gtkShell } from './handlers/gtk-shell.ts';
import { imageCapture } from './handlers/image-capture.ts';
import { keyboard } from './handlers/keyboard.ts';
import { lateDragAnswers } from './handlers/late-drag-answers.ts';
import { linuxDmabufFeedback } from './handlers/linux-dmabuf-feedback.ts';
import { linuxDmabuf } from './handlers/linux-dmabuf.ts';
import { plasmaWindowManagement } from './handlers/plasma-window-management.ts';
import { presentationTime } from './handlers/presentation-time.ts';
import { registry } from './handlers/registry.ts';
import { securityContext } from './handlers/security-context.ts';
import { shm } from './handlers/shm.ts';
import { westonDebug } from './handlers/weston-debug.ts';
import { xdgShell } from './handlers/xdg-shell.ts';
import { pasteAhead } from './paste/paste-ahead.ts';
import { appSurfaces } from './surfaces/app-surface.ts';
import { displaySurfaces } from './surfaces/display-surface.ts';
import { frameCallbacks } from './surfaces/frame-callbacks.ts';
import { mirroredBuffers } from './surfaces/mirrored-buffers.ts';
import { ownCommits } from './surfaces/own-commits.ts';
import { surfaceRoles } from './surfaces/roles.ts';
import { videoReceiver } from './surfaces/video-receiver.ts';
import { localSync } from './sync/local-sync.ts';

const others: readonly Handler[] = [
  display,
  localSync,
  files,
  surfaceRoles,
  dismissedPopups,
  shm,
  linuxDmabuf,
  linuxDmabufFeedback,
  explicitSynchronization,
  frameCallbacks,
  appSurfaces,
  displaySurfaces,
  ownCommits,
  videoReceiver,
  presentationTime,
  imageCapture,
  exportDmabuf,
  mirroredBuffers,
  dataDevice,
  lateDragAnswers,
  pasteAhead,
  westonDebug,
  plasmaWindowManagement,
  keyboard,
  colorManagement,
  gammaControl,
  gtkShell,
  securityContext,
  forceQuit,
  xdgShell,
];

/** The registry offers only the globals that the others can relay. */
export const handlers: readonly Handler[] = [registry(others), ...others];
