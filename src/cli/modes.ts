// The words that say what a run is to do. Each has its file, which is loaded only if it is used.
import type { Given } from './options.ts';

export interface Invocation {
  /** From the command line alone. */
  readonly given: readonly Given[];
  /** What follows the mode word and is not our option. */
  readonly words: readonly string[];
}

interface Mode {
  readonly usage: string;
  /** A mode without help is for the halves' own use. */
  readonly help?: string;
  /** Where our options may stand after the mode word. */
  readonly options: 'nowhere' | 'first' | 'anywhere';
  /** `run` resolves with the exit status. */
  load(): Promise<{ run(invocation: Invocation): Promise<number> }>;
}

export const MODES: Record<string, Mode> = {
  ssh: {
    usage: '[ssh options] destination [command...]',
    help: 'run a command on another host, and show its windows here',
    options: 'nowhere',
    load: () => import('./commands/ssh.ts'),
  },
  exec: {
    usage: 'transport... -- command...',
    help: 'the same, through any command that gives a pipe',
    options: 'nowhere',
    load: () => import('./commands/exec.ts'),
  },
  client: {
    usage: '',
    help: 'listen for servers, and show their windows',
    options: 'anywhere',
    load: () => import('./commands/client.ts'),
  },
  server: {
    usage: '[--] command...',
    help: "run a command, and send its windows to a client's socket",
    options: 'first',
    load: () => import('./commands/server.ts'),
  },
  bench: {
    usage: 'bandwidth',
    help: 'find the best compression for a link of that many MB/s',
    options: 'anywhere',
    load: () => import('./commands/bench.ts'),
  },
  recon: {
    usage: 'pipe socket',
    help: 'move a server that has --control to a new socket',
    options: 'anywhere',
    load: () => import('./commands/recon.ts'),
  },
  doctor: {
    usage: '[[ssh options] destination]',
    help: 'check this host, and the remote one, and say how to cure what is amiss',
    options: 'nowhere',
    load: () => import('./commands/doctor.ts'),
  },
  ctl: {
    usage: 'status | watch | disconnect ID | set NAME VALUE | exit',
    help: 'look at and steer a running half',
    options: 'anywhere',
    load: () => import('./commands/ctl.ts'),
  },
  completion: {
    usage: '[bash | zsh | fish]',
    help: 'print a script for shell completion',
    options: 'anywhere',
    load: () => import('./commands/completion.ts'),
  },
  bridge: { usage: '', options: 'anywhere', load: () => import('./commands/bridge.ts') },
};

export const PUBLIC_MODES: readonly string[] = Object.keys(MODES).filter((name) => MODES[name].help);

export function expectWords(
  mode: string,
  words: readonly string[],
  least: number,
  most: number = least,
): void {
  if (words.length >= least && words.length <= most) return;
  const fault = words.length > most ? `unexpected "${words[most]}"` : 'something is missing';
  throw new Error(`${fault}; usage: wlproxy [options] ${mode} ${MODES[mode].usage}`.trimEnd());
}
