// The words that say what a run is to do. Each has its file in commands/.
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
  readonly options: 'nowhere' | 'among-ssh' | 'first' | 'anywhere';
}

export const MODES: Record<string, Mode> = {
  ssh: {
    usage: '[ssh options] destination [command...]',
    help: 'run a command on another host, and show its windows here',
    options: 'among-ssh',
  },
  exec: {
    usage: 'transport... -- command...',
    help: 'the same, through any command that gives a pipe',
    options: 'nowhere',
  },
  client: {
    usage: '',
    help: 'listen for servers, and show their windows',
    options: 'anywhere',
  },
  server: {
    usage: '[--] command...',
    help: "run a command, and send its windows to a client's socket",
    options: 'first',
  },
  bench: {
    usage: 'bandwidth',
    help: 'find the best compression for a link of that many MB/s',
    options: 'anywhere',
  },
  recon: {
    usage: 'pipe socket',
    help: 'move a server that has --control to a new socket',
    options: 'anywhere',
  },
  doctor: {
    usage: '[[ssh options] destination]',
    help: 'check this host, and the remote one, and say how to cure what is amiss',
    options: 'among-ssh',
  },
  ctl: {
    usage: 'status | watch | disconnect ID | detach | set NAME VALUE | exit',
    help: 'look at and steer a running half',
    options: 'anywhere',
  },
  sessions: {
    usage: '[--end NAME | --log NAME] [[ssh options] destination]',
    help: "list a host's named sessions, end one, or print its latest output",
    options: 'among-ssh',
  },
  apps: {
    usage: '[ssh options] destination [--add NAME... | --remove [NAME...] | --run ID]',
    help: "list a host's apps, and keep launchers for them on this desktop",
    options: 'among-ssh',
  },
  completion: {
    usage: '[bash | zsh | fish]',
    help: 'print a script for shell completion',
    options: 'anywhere',
  },
  manual: { usage: '', help: 'show the manual', options: 'anywhere' },
  bridge: { usage: '', options: 'anywhere' },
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
