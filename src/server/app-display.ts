// The Wayland socket that a server's apps connect to, and the environment that leads them there.
import { openSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { randomName } from '../native/random.ts';
import { sys } from '../native/sys.ts';
import { privateFolder, runtimeFolder, stableFolder } from '../os/folders.ts';
import type { Log } from '../os/log.ts';
import { listenOn, reasonOf, removeAtExit, type Listener } from '../os/sockets.ts';
import { keepUp } from '../os/upkeep.ts';
import type { Settings } from '../session/settings.ts';

export interface AppDisplay {
  readonly env: NodeJS.ProcessEnv;
  /** Nothing if the one app gets a connected socket instead. */
  readonly listener?: Listener;
  readonly path?: string;
}

/** What toolkits look at: for Wayland alone, and with X11 to fall back on. */
const TOOLKITS: Record<string, [alone: string, withX11?: string]> = {
  XDG_SESSION_TYPE: ['wayland'],
  GDK_BACKEND: ['wayland', 'wayland,x11'],
  QT_QPA_PLATFORM: ['wayland', 'wayland;xcb'],
  SDL_VIDEODRIVER: ['wayland', 'wayland,x11'],
  MOZ_ENABLE_WAYLAND: ['1'],
  ELECTRON_OZONE_PLATFORM_HINT: ['wayland'],
};

function ownRuntimeFolder(log: Log): string {
  try {
    return stableFolder();
  } catch (error) {
    log.warn(`${(error as Error).message}, so this run gets a new XDG_RUNTIME_DIR; set that to choose one`);
    return privateFolder();
  }
}

/** snapd and AppArmor let apps open only `wayland-[0-9]*`. */
const freshDisplayName = (): string => `wayland-${parseInt(randomName(), 16)}`;

export function appEnvironment(
  { x11, xwls, log }: Settings,
  hasGpu: boolean,
  inherited: NodeJS.ProcessEnv,
): NodeJS.ProcessEnv {
  const env = { ...inherited };
  delete env.WAYLAND_SOCKET;
  delete env.WAYLAND_DISPLAY;
  delete env.WLPROXY_ON_TERMINAL;
  // logind sets these for every ssh login, so they are no choice of the user's.
  if (env.XDG_SESSION_TYPE === 'tty' || env.XDG_SESSION_TYPE === 'unspecified') delete env.XDG_SESSION_TYPE;
  for (const [name, [alone, withX11 = alone]] of Object.entries(TOOLKITS))
    env[name] ??= x11 || xwls || env.DISPLAY ? withX11 : alone;
  // Without dma-bufs, Mesa's hardware Vulkan drivers lose the surface unless they are told to use shm.
  if (!hasGpu) env.MESA_VK_WSI_DEBUG ??= 'sw';
  env.XDG_RUNTIME_DIR = runtimeFolder(env) ?? ownRuntimeFolder(log);
  return env;
}

/** A compositor takes a socket whose lock is free for a stale one. The fd stays open until exit. */
function lockDisplay(path: string): void {
  let locked: boolean;
  try {
    locked = sys().tryLock(openSync(`${path}.lock`, 'a', 0o600));
  } catch (error) {
    throw new Error(`cannot listen on ${path}: ${reasonOf(error)}; choose another with --display`);
  }
  if (!locked) throw new Error(`the display ${path} is in use; choose another with --display`);
  removeAtExit(`${path}.lock`);
}

export function openAppDisplay(
  settings: Settings,
  hasGpu: boolean,
  inherited: NodeJS.ProcessEnv = process.env,
): AppDisplay {
  const { display, oneshot, log } = settings;
  const env = appEnvironment(settings, hasGpu, inherited);
  if (oneshot) return { env };
  const name = (env.WAYLAND_DISPLAY = display ?? freshDisplayName());
  const path = isAbsolute(name) ? name : join(env.XDG_RUNTIME_DIR as string, name);
  if (display) {
    lockDisplay(path);
    keepUp(`${path}.lock`, () => lockDisplay(path));
  }
  log.debug(`apps connect to ${path}`);
  return { env, path, listener: listenOn({ path }, '--display', log) };
}
