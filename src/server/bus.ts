// A D-Bus session for the command. The services that it starts get its environment, and so our display.
import { closeSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { randomName } from '../native/random.ts';
import { sys } from '../native/sys.ts';
import { READABLE, watch } from '../native/watch.ts';
import { packageName } from '../os/packages.ts';
import { findOnPath } from '../os/processes.ts';
import { removeAtExit } from '../os/sockets.ts';
import { keepReachable, keptFolder } from '../os/upkeep.ts';
import type { Settings } from '../session/settings.ts';
import { configWithFolder } from './bus-config.ts';
import { awaitReady, type Services } from './services.ts';

/** dbus-broker will not do: it has systemd start its services, and they would get the login's display. */
const DAEMON = 'dbus-daemon';

const daemonCure = (): string => `install ${packageName('dbusDaemon')} on the host of the apps`;

export const hasBus = ({
  DBUS_SESSION_BUS_ADDRESS: address,
  XDG_RUNTIME_DIR: folder,
}: NodeJS.ProcessEnv): boolean => (address ? true : folder !== undefined && existsSync(join(folder, 'bus')));

interface Plan {
  words: string[];
  folder?: string;
}

/** A named session may get the desktop's services at any time. */
function planFor(daemon: string | undefined, forDesktop: boolean): Plan {
  const config = daemon && (forDesktop || keptFolder()) ? configWithFolder(daemon) : undefined;
  const choice = config ? `--config-file=${config.file}` : '--session';
  return { words: [DAEMON, choice, '--nofork'], folder: config?.folder };
}

export const socketIn = (folder: string): string => join(folder, `wlproxy-bus-${randomName()}`);

export function addressOf(path: string): string {
  const escaped = [...Buffer.from(path)].map((byte) => {
    const character = String.fromCharCode(byte);
    return /[\w/.-]/.test(character) ? character : `%${byte.toString(16).padStart(2, '0')}`;
  });
  return `unix:path=${escaped.join('')}`;
}

async function startNow(plan: Plan, services: Services, env: NodeJS.ProcessEnv): Promise<void> {
  // The daemon would choose /tmp, which does for all but a named session.
  const folder = keptFolder();
  const path = folder && socketIn(folder);
  const running = await services.start(
    [...plan.words, '--print-address=3', ...(path ? [`--address=${addressOf(path)}`] : [])],
    env,
    ['pipe'],
    `--private-bus needs it; ${daemonCure()}`,
  );
  let printed = '';
  running.child.stdio[3]?.on('data', (bytes: Buffer) => (printed += bytes.toString()));
  await awaitReady('dbus-daemon', running, () => printed.includes('\n'));
  env.DBUS_SESSION_BUS_ADDRESS = printed.trim();
  services.bus = { address: printed.trim(), folder: plan.folder };
  if (path) keepReachable(path);
}

/** Most commands never use a bus, so the daemon is handed the socket when the first of them connects. */
function startOnDemand(
  plan: Plan,
  services: Services,
  env: NodeJS.ProcessEnv,
  onError: (error: Error) => void,
): void {
  const path = socketIn(env.XDG_RUNTIME_DIR as string);
  const fd = sys().listenUnix(path);
  removeAtExit(path);
  keepReachable(path);
  env.DBUS_SESSION_BUS_ADDRESS = addressOf(path);
  services.bus = { address: addressOf(path), folder: plan.folder };
  const watcher = watch(fd, READABLE, () => {
    watcher.want(0);
    const script = 'export LISTEN_PID=$$ LISTEN_FDS=1; exec "$@"';
    void services
      .start(['/bin/sh', '-c', script, 'sh', ...plan.words, '--address=systemd:'], env, [fd])
      .catch(onError)
      .finally(() => closeSync(fd));
  });
}

/** Only a daemon that was built with systemd's library takes over a socket. systemd need not be running. */
const takesSocket = (daemon: string): boolean => readFileSync(daemon).includes('libsystemd.so');

/**
 * Starts a bus if the user has asked for one, if the host has none, or for the desktop's services. Puts its address in
 * `env` and in `services`.
 */
export async function provideBus(
  services: Services,
  env: NodeJS.ProcessEnv,
  { privateBus, log }: Settings,
  forDesktop: boolean = false,
): Promise<void> {
  if (privateBus) return startNow(planFor(findOnPath(DAEMON), forDesktop), services, env);
  if (hasBus(env) && !forDesktop) return;
  const daemon = findOnPath(DAEMON);
  if (!daemon) {
    // Only a named session takes away a bus that plain ssh would give. `--desktop` speaks for itself.
    const isLoss = !hasBus(env) && hasBus(process.env);
    return log[isLoss ? 'warn' : 'debug'](`no session bus: ${DAEMON} is not installed; ${daemonCure()}`);
  }
  // Nobody has asked for this bus, so the command runs without it too.
  const goWithout = (error: Error): void => log.info(`the command gets no session bus: ${error.message}`);
  try {
    const plan = planFor(daemon, forDesktop);
    if (takesSocket(daemon)) startOnDemand(plan, services, env, goWithout);
    else await startNow(plan, services, env);
  } catch (error) {
    goWithout(error as Error);
  }
}
