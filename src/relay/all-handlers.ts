// Every protocol that needs more than forwarding. Hooks on one message run in this order.
import { files } from './fds/files.ts';
import type { Handler } from './handler.ts';
import { capture } from './handlers/image-capture.ts';
import { clipboard } from './handlers/data-device.ts';
import { color } from './handlers/color-management.ts';
import { display } from './handlers/display.ts';
import { dmabufFeedback } from './handlers/linux-dmabuf-feedback.ts';
import { dmabuf } from './handlers/linux-dmabuf.ts';
import { explicitSync } from './handlers/explicit-synchronization.ts';
import { exportDmabuf } from './handlers/export-dmabuf.ts';
import { frames } from './surfaces/frame-callbacks.ts';
import { keymaps } from './handlers/keymaps.ts';
import { registry } from './handlers/registry.ts';
import { repaint } from './surfaces/own-commits.ts';
import { securityContext } from './handlers/security-context.ts';
import { shm } from './handlers/shm.ts';
import { stalls } from './handlers/keyboard.ts';
import { streams } from './handlers/weston-debug.ts';
import { surface } from './surfaces/app-surface.ts';
import { swapchains } from './surfaces/display-surface.ts';
import { timestamps } from './handlers/presentation-time.ts';
import { titles } from './handlers/xdg-shell.ts';
import { twins } from './surfaces/mirrored-buffers.ts';
import { videoStreams } from './surfaces/video-receiver.ts';

export const handlers: readonly Handler[] = [
  display,
  registry,
  files,
  shm,
  dmabuf,
  dmabufFeedback,
  explicitSync,
  frames,
  surface,
  swapchains,
  repaint,
  videoStreams,
  timestamps,
  capture,
  exportDmabuf,
  twins,
  clipboard,
  streams,
  keymaps,
  color,
  securityContext,
  stalls,
  titles,
];
