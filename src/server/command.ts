// Starts the user's command.
import type { SpawnOptions } from 'node:child_process';
import { closeSync } from 'node:fs';
import { userInfo } from 'node:os';
import { basename } from 'node:path';
import { sys } from '../native/sys.ts';
import { start, type Running } from '../os/processes.ts';
import type { Half } from '../relay/core/half.ts';
import type { Settings } from '../session/settings.ts';
import type { CarriedTerminal } from '../session/terminal/app-side.ts';

/** With --oneshot, the app's one connection is its fd 3. */
export async function startCommand(
  command: readonly string[],
  env: NodeJS.ProcessEnv,
  half: Half,
  settings: Settings,
  fds: readonly number[] | undefined,
  terminal: CarriedTerminal | undefined,
): Promise<Running> {
  const shell = (): string => env.SHELL || userInfo().shell || '/bin/sh';
  const words = command.length > 0 ? command : [shell()];
  const argv0 = command.length === 0 && settings.loginShell ? `-${basename(words[0])}` : undefined;
  const stdio = terminal ? Array<number>(3).fill(terminal.pty.slave) : [...(fds ?? [0, 1, 2])];
  // Node makes a pipe non-blocking when it first opens stderr, which loading the logger does. Starting a
  // child undoes that, so it must happen now and not under the running app.
  void process.stderr;
  const run = async (options: SpawnOptions): Promise<Running> => {
    if (!terminal) return start(words, { ...options, argv0 });
    const running = await start(terminal.pty.wrap(words, argv0), {
      ...options,
      env: { ...options.env, ...terminal.env },
    });
    terminal.started(running);
    return running;
  };
  if (!settings.oneshot) return run({ env, stdio });
  const [ours, theirs] = sys().socketPair();
  half.serve(ours);
  try {
    const app = await run({ env: { ...env, WAYLAND_SOCKET: '3' }, stdio: [...stdio, theirs] });
    half.oneshotApp = app.child;
    return app;
  } finally {
    closeSync(theirs);
  }
}
