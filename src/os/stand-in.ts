// A compositor knows an app by the process that connected: it groups windows by that pid, and kills
// it on Force Quit. So each app's connection is opened by a tiny child, which lives as long as it does.
//
// No message passes through the child. It has a session of its own, out of reach of the terminal's Ctrl-C and
// Ctrl-Z. An app with several connections has a child for each, and an inherited WAYLAND_SOCKET has none.
import { closeSync } from 'node:fs';
import { resolve } from 'node:path';
import { builtFile } from '../native/load.ts';
import { sys } from '../native/sys.ts';
import { BROKEN, watch } from '../native/watch.ts';
import type { Log } from './log.ts';

/** Within the package. */
export const STAND_IN_PROGRAM = 'wlproxy-app';

/** A way to the compositor. It returns a connected fd, and uses `connect` if it has a path to connect to. */
export type Route = (connect?: (path: string) => number) => number;

export const routeTo =
  (path: string): Route =>
  (connect = sys().connectUnix) =>
    connect(path);

export class StandIn {
  /** Somebody else has ended the child, with the signal of this number or else 0. */
  onKilled: ((signal: number) => void) | undefined;
  /** Until the child is reaped, its pid cannot pass to another process. */
  pid: number | undefined;

  constructor(private readonly log: Pick<Log, 'debug'>) {}

  /** For one use. If the child cannot do it, this process connects, or throws the reason. */
  readonly connect = (path: string): number => this.start(resolve(path)) ?? sys().connectUnix(path);

  /** Instead of `connect`, for a child that stands in for no app. */
  startUnconnected(): void {
    const socket = this.start();
    if (socket !== undefined) closeSync(socket);
  }

  end(): void {
    this.onKilled = undefined;
    if (this.pid !== undefined) process.kill(this.pid, 'SIGKILL');
  }

  private start(path?: string): number | undefined {
    let started;
    try {
      started = sys().startStandIn(builtFile(STAND_IN_PROGRAM), path);
    } catch (error) {
      this.log.debug(`connecting without ${STAND_IN_PROGRAM}: ${(error as Error).message}`);
      return undefined;
    }
    const { pid, socket, lifeline } = started;
    this.pid = pid;
    const watcher = watch(lifeline, BROKEN, () => {
      watcher.want(0);
      closeSync(lifeline);
      this.reap(pid);
    });
    return socket;
  }

  private reap(pid: number): void {
    const signal = sys().reap(pid);
    // A process closes its fds a moment before it can be reaped.
    if (signal < 0) return void setTimeout(() => this.reap(pid), 2);
    this.pid = undefined;
    this.onKilled?.(signal);
  }
}
