// Programs that run beside the command for as long as it needs them: an X server and a session bus.
import { existsSync } from 'node:fs';
import { atExit } from '../os/cleanup.ts';
import { delay, start, type Running } from '../os/processes.ts';
import type { Relay } from '../relay/relay.ts';
import type { Settings } from '../session/settings.ts';

const START_MS = 15_000;
const FIRST_X_DISPLAY = 20;

async function awaitReady(name: string, running: Running, isReady: () => boolean): Promise<void> {
  for (let waited = 0; !isReady(); waited += 10) {
    if (running.ended)
      throw new Error(`${name} ended with status ${await running.status} before it was ready`);
    if (waited > START_MS) throw new Error(`${name} was not ready within ${START_MS / 1000} s`);
    await delay(10);
  }
}

async function startX11(env: NodeJS.ProcessEnv, { log, oneshot }: Settings): Promise<() => void> {
  if (oneshot) throw new Error('--xwls needs a connection of its own, so it does not go with --oneshot');
  const socketOf = (number: number): string => `/tmp/.X11-unix/X${number}`;
  let number = FIRST_X_DISPLAY;
  while (existsSync(socketOf(number)) || existsSync(`/tmp/.X${number}-lock`)) number++;
  const running = await start(
    ['xwayland-satellite', `:${number}`],
    { env, detached: true, stdio: ['ignore', 'ignore', log.debugging ? 'inherit' : 'ignore'] },
    '--xwls needs it installed on the host of the apps',
  );
  const stop = atExit(() => process.kill(-(running.child.pid as number), 'SIGTERM'));
  await awaitReady('xwayland-satellite', running, () => existsSync(socketOf(number)));
  env.DISPLAY = `:${number}`;
  return stop;
}

/** The services that the bus starts get its environment, and so our display. */
async function startBus(env: NodeJS.ProcessEnv, { log }: Settings): Promise<() => void> {
  const running = await start(
    ['dbus-daemon', '--session', '--nofork', '--print-address=3'],
    { env, detached: true, stdio: ['ignore', 'ignore', log.debugging ? 'inherit' : 'ignore', 'pipe'] },
    '--private-bus needs it installed on the host of the apps (on Debian, the package dbus-daemon)',
  );
  const stop = atExit(() => process.kill(-(running.child.pid as number), 'SIGTERM'));
  let printed = '';
  running.child.stdio[3]?.on('data', (bytes: Buffer) => (printed += bytes.toString()));
  await awaitReady('dbus-daemon', running, () => printed.includes('\n'));
  env.DBUS_SESSION_BUS_ADDRESS = printed.trim();
  return stop;
}

/** Adds their addresses to `env`, and returns a way to stop each. */
export async function startServices(env: NodeJS.ProcessEnv, settings: Settings): Promise<(() => void)[]> {
  const stops = [];
  if (settings.xwls) stops.push(await startX11(env, settings));
  if (settings.privateBus) stops.push(await startBus(env, settings));
  return stops;
}

/** Services hold connections of their own, so once the command has ended they go with the last window. */
export async function stopWhenWindowless(half: Relay, stops: readonly (() => void)[]): Promise<void> {
  for (let quiet = 0; half.busy && quiet < 5; await delay(200)) quiet = half.windowCount > 0 ? 0 : quiet + 1;
  for (const stop of stops) stop();
}
