// Every protocol that needs more than forwarding. Hooks on one message run in this order.
import { files } from '../file-crossing.ts';
import type { Handler } from '../handler.ts';
import { capture } from './capture.ts';
import { clipboard } from './clipboard.ts';
import { color } from './color.ts';
import { display } from './display.ts';
import { dmabufFeedback } from './dmabuf-feedback.ts';
import { dmabuf } from './dmabuf.ts';
import { explicitSync } from './explicit-sync.ts';
import { exportDmabuf } from './export-dmabuf.ts';
import { frames } from './frames.ts';
import { keymaps } from './keymaps.ts';
import { registry } from './registry.ts';
import { repaint } from './repaint.ts';
import { securityContext } from './security-context.ts';
import { shm } from './shm.ts';
import { stalls } from './stalls.ts';
import { streams } from './streams.ts';
import { surface } from './surface.ts';
import { swapchains } from './swapchains.ts';
import { timestamps } from './timestamps.ts';
import { titles } from './titles.ts';
import { twins } from './twins.ts';
import { videoStreams } from './video.ts';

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
