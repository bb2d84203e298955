// The command behind each mode. Its file is loaded only if it is used.
import type { Invocation } from '../modes.ts';

interface Command {
  /** Resolves with the exit status. */
  run(invocation: Invocation): Promise<number>;
}

export const COMMANDS: Record<string, () => Promise<Command>> = {
  ssh: () => import('./ssh.ts'),
  exec: () => import('./exec.ts'),
  client: () => import('./client.ts'),
  server: () => import('./server.ts'),
  bench: () => import('./bench.ts'),
  recon: () => import('./recon.ts'),
  doctor: () => import('./doctor.ts'),
  ctl: () => import('./ctl.ts'),
  sessions: () => import('./sessions.ts'),
  apps: () => import('./apps.ts'),
  completion: () => import('./completion.ts'),
  manual: () => import('./manual.ts'),
  bridge: () => import('./bridge.ts'),
};
