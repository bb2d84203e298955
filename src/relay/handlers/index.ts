// Every protocol that needs more than forwarding. Hooks on one message run in this order.
import { files } from '../file-crossing.ts';
import type { Handler } from '../handler.ts';
import { capture } from './capture.ts';
import { clipboard } from './clipboard.ts';
import { color } from './color.ts';
import { display } from './display.ts';
import { frames } from './frames.ts';
import { gpu } from './gpu.ts';
import { keymaps } from './keymaps.ts';
import { registry } from './registry.ts';
import { securityContext } from './security-context.ts';
import { shm } from './shm.ts';
import { streams } from './streams.ts';
import { surface } from './surface.ts';
import { timestamps } from './timestamps.ts';
import { titles } from './titles.ts';
import { twins } from './twins.ts';

export const handlers: readonly Handler[] = [
  display,
  registry,
  files,
  shm,
  gpu,
  frames,
  surface,
  timestamps,
  capture,
  twins,
  clipboard,
  streams,
  keymaps,
  color,
  securityContext,
  titles,
];
