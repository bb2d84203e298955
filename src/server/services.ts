// Programs that run beside the command for as long as it needs them: an X server and a session bus.
import type { PrivateBus } from '../desktop/bus/private.ts';
import { atExit } from '../os/cleanup.ts';
import type { Log } from '../os/log.ts';
import { delay, start, type Running } from '../os/processes.ts';
import type { X11Display } from '../x11/display.ts';

const START_MS = 15_000;

/** Each service leads a session of its own, by which the programs that it starts are known too. */
export class Services {
  /** With --x11. Its Xwayland is known by our own pid, since it connects through the window manager. */
  x11: X11Display | undefined;
  bus: PrivateBus | undefined;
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
    this.x11?.close();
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
