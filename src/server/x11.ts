// Gives a session's apps an X display: the built-in one with --x11, or xwayland-satellite's with --xwls.
import { existsSync, readFileSync } from 'node:fs';
import type { GpuDevice } from '../picture/buffers/gpu-device.ts';
import type { Settings } from '../session/settings.ts';
import type { X11Display } from '../x11/display.ts';
import type { AppDisplay } from './app-display.ts';
import { awaitReady, type Services } from './services.ts';

const FIRST_SATELLITE_DISPLAY = 20;

async function startSatellite(services: Services, env: NodeJS.ProcessEnv): Promise<void> {
  const socketOf = (number: number): string => `/tmp/.X11-unix/X${number}`;
  let number = FIRST_SATELLITE_DISPLAY;
  // A server whose files have been cleaned away, or are in another /tmp, still has its abstract socket.
  const sockets = existsSync('/proc/net/unix') ? readFileSync('/proc/net/unix', 'latin1') : '';
  const isTaken = (): boolean =>
    existsSync(socketOf(number)) ||
    existsSync(`/tmp/.X${number}-lock`) ||
    sockets.includes(`@${socketOf(number)}\n`);
  while (isTaken()) number++;
  const running = await services.start(
    ['xwayland-satellite', `:${number}`],
    env,
    [],
    '--xwls needs it installed on the host of the apps',
  );
  await awaitReady('xwayland-satellite', running, () => existsSync(socketOf(number)));
  env.DISPLAY = `:${number}`;
}

export async function openX11(
  settings: Settings,
  path: string,
  gpu: GpuDevice | undefined,
): Promise<X11Display | undefined> {
  // Xwayland shows no window if it cannot render to our layouts, so it is then kept to shm.
  const hasGpu = gpu?.canRenderToOffered(settings.allowTiled) ?? false;
  return (await import('../x11/display.ts')).X11Display.open(settings, path, hasGpu);
}

/** Adds the X display, if the user has asked for one, to the environment of the Wayland one. */
export async function provideX11(
  services: Services,
  { env, path }: AppDisplay,
  settings: Settings,
  gpu: GpuDevice | undefined,
): Promise<void> {
  const { x11, xwls } = settings;
  if (!x11 && !xwls) return;
  if (x11 && xwls) throw new Error('--x11 and --xwls each give a DISPLAY; turn one off with =no');
  if (!path)
    throw new Error(
      `${x11 ? '--x11' : '--xwls'} needs a connection of its own, so it does not go with --oneshot`,
    );
  if (xwls) return startSatellite(services, env);
  services.x11 = await openX11(settings, path, gpu);
  await services.x11?.lookAtScreen();
  services.x11?.divert(env);
}
