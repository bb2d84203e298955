// Which GPU a half uses, if any.
import { openGpu, renderNodes, type GpuDevice } from '../../../picture/buffers/gpu-device.ts';
import type { Offerer } from '../../core/half.ts';
import type { RelaySettings } from '../../core/settings.ts';

export const DMABUF = 'zwp_linux_dmabuf_v1';
export const EXPLICIT_SYNC = 'zwp_linux_explicit_synchronization_v1';
export const SYNCOBJ = 'wp_linux_drm_syncobj_manager_v1';
/** The app half answers for these itself. Each is a capability, so that the display half can refuse it. */
export const GPU_GLOBALS: readonly string[] = [DMABUF, 'wl_drm', EXPLICIT_SYNC, SYNCOBJ];

const told = new Set<string>();

/** A string says why there is none. `preferred` is tried first, unless the user has chosen. */
export function chooseGpu({ gpu, drmNode, log }: RelaySettings, preferred?: string): GpuDevice | string {
  const choice = gpu
    ? openGpu(drmNode ? [drmNode] : [...new Set([preferred ?? [], renderNodes()].flat())])
    : '--no-gpu';
  const failed = typeof choice === 'string';
  const why = drmNode
    ? 'as asked'
    : !failed && choice.path === preferred
      ? "which is the compositor's"
      : 'the first that is usable';
  const text = failed ? `using no GPU: ${choice}` : `using the GPU ${choice.path}, ${why}`;
  if (!told.has(text)) log[failed && gpu && drmNode ? 'warn' : 'debug'](text);
  told.add(text);
  return choice;
}

/** In the app half: the device that apps are to use, if they are to use one. */
export function appGpu({ link, settings }: Offerer): GpuDevice | undefined {
  if (!link?.capabilities.has(DMABUF)) {
    if (!told.has(DMABUF)) settings.log.debug('offering no dma-bufs: a half has --no-gpu, or denies them');
    told.add(DMABUF);
    return undefined;
  }
  const choice = chooseGpu(settings);
  return typeof choice === 'string' ? undefined : choice;
}
