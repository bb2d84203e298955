// Programs that run beside the command for as long as it needs them: an X server and a session bus.
import { existsSync } from 'node:fs';
import { atExit } from '../os/cleanup.ts';
import type { Log } from '../os/log.ts';
import { delay, start, type Running } from '../os/processes.ts';
import type { Settings } from '../session/settings.ts';

const START_MS = 15_000;
const FIRST_X_DISPLAY = 20;

/** Each service leads a session of its own, by which the programs that it starts are known too. */
export class Services {
  private readonly stops = new Map<number, () => void>();

  constructor(private readonly log: Log) {}

  /** `fds` follow stderr, and `cure` is what to do if the program is not there. */
  async start(
    words: readonly string[],
    env: NodeJS.ProcessEnv,
    fds: readonly (number | 'pipe')[],
    cure?: string,
  ): Promise<Running> {
    const stderr = this.log.debugging ? 'inherit' : 'ignore';
    const running = await start(
      words,
      { env, detached: true, stdio: ['ignore', 'ignore', stderr, ...fds] },
      cure,
    );
    const pid = running.child.pid as number;
    this.stops.set(
      pid,
      atExit(() => process.kill(-pid, 'SIGTERM')),
    );
    return running;
  }

  hasSession(session: number): boolean {
    return this.stops.has(session);
  }

  stop(): void {
    for (const stop of this.stops.values()) stop();
  }
}

export async function awaitReady(name: string, running: Running, isReady: () => boolean): Promise<void> {
  for (let waited = 0; !isReady(); waited += 10) {
    if (running.ended)
      throw new Error(`${name} ended with status ${await running.status} before it was ready`);
    if (waited > START_MS) throw new Error(`${name} was not ready within ${START_MS / 1000} s`);
    await delay(10);
  }
}

/** Adds its display to `env`. */
export async function startX11(
  services: Services,
  env: NodeJS.ProcessEnv,
  { oneshot }: Settings,
): Promise<void> {
  if (oneshot) throw new Error('--xwls needs a connection of its own, so it does not go with --oneshot');
  const socketOf = (number: number): string => `/tmp/.X11-unix/X${number}`;
  let number = FIRST_X_DISPLAY;
  while (existsSync(socketOf(number)) || existsSync(`/tmp/.X${number}-lock`)) number++;
  const running = await services.start(
    ['xwayland-satellite', `:${number}`],
    env,
    [],
    '--xwls needs it installed on the host of the apps',
  );
  await awaitReady('xwayland-satellite', running, () => existsSync(socketOf(number)));
  env.DISPLAY = `:${number}`;
}
