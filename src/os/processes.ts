// Starting and ending other programs.
import { spawn, type ChildProcess, type SpawnOptions } from 'node:child_process';
import { accessSync, constants, readdirSync, readFileSync, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { ignoring, isIgnored, statusOfSignal } from '../native/signals.ts';
import { errorCode } from '../native/sys.ts';

export interface Running {
  readonly child: ChildProcess;
  /** The exit status, as a shell would give it. */
  readonly status: Promise<number>;
  readonly ended: boolean;
}

export const delay = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

/** `cure` is what to do if the program is not there. */
export async function start(
  [program, ...args]: readonly string[],
  options: SpawnOptions,
  cure: string = 'check its name, and that it is installed on this host',
): Promise<Running> {
  // What nohup has asked of us goes for the programs that share our terminal. sh cannot pass on an `argv0`.
  const shielded = isIgnored('SIGHUP') && !options.detached && !options.argv0 && isOnPath(program);
  const [file, ...rest] = shielded ? ignoring(['SIGHUP'], [program, ...args]) : [program, ...args];
  const child = spawn(file, rest, options);
  if (child.pid === undefined) {
    const error = await new Promise<Error>((resolve) => child.once('error', resolve));
    const reason = { ENOENT: `not found; ${cure}`, EACCES: 'it is not an executable file' }[
      errorCode(error) ?? ''
    ];
    throw new Error(`cannot run ${program}: ${reason ?? error.message}`);
  }
  // A signal may find that the process has become another user's.
  child.on('error', () => {});
  child.stdin?.on('error', () => {});
  return {
    child,
    status: new Promise((resolve) =>
      child.once('exit', (code, signal) => resolve(signal ? statusOfSignal(signal) : (code ?? 1))),
    ),
    get ended() {
      return child.exitCode !== null || child.signalCode !== null;
    },
  };
}

export function findOnPath(program: string): string | undefined {
  const folders = program.includes('/') ? [''] : (process.env.PATH ?? '/usr/bin:/bin').split(delimiter);
  return folders
    .map((folder) => join(folder, program))
    .find((file) => {
      try {
        accessSync(file, constants.X_OK);
        return statSync(file).isFile();
      } catch {
        return false;
      }
    });
}

export const isOnPath = (program: string): boolean => findOnPath(program) !== undefined;

export interface ProcessFacts {
  readonly pid: number;
  readonly name: string;
  readonly zombie: boolean;
  readonly parent: number;
  readonly session: number;
  /** In clock ticks since boot. */
  readonly started: number;
  /** It is in the middle of an exec. */
  readonly loading: boolean;
}

export const allPids = (): number[] => readdirSync('/proc').map(Number).filter(Number.isInteger);

/** Nothing if the process has gone. */
export function factsOf(pid: number): ProcessFacts | undefined {
  let stat: string;
  try {
    stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  } catch {
    return undefined;
  }
  const nameEnd = stat.lastIndexOf(')');
  const fields = stat.slice(nameEnd + 2).split(' ');
  // As proc(5) numbers them.
  const field = (number: number): number => Number(fields[number - 3]);
  return {
    pid,
    name: stat.slice(stat.indexOf('(') + 1, nameEnd),
    zombie: fields[0] === 'Z',
    parent: field(4),
    session: field(6),
    started: field(22),
    // It has memory, and the end of its environment is not set or the start of its code is not.
    loading: field(23) > 0 && (field(51) === 0 || field(26) === 0),
  };
}

/** The parent of each process that is not a zombie. */
function parents(): Map<number, number> {
  const found = new Map<number, number>();
  for (const facts of allPids().map(factsOf)) if (facts && !facts.zombie) found.set(facts.pid, facts.parent);
  return found;
}

/** The command shares our process group, for the terminal's sake, so its family is found by descent. */
function familyOf(roots: readonly number[]): number[] {
  const all = parents();
  const family = new Set(roots.filter((pid) => all.has(pid)));
  for (const member of family) for (const [pid, parent] of all) if (parent === member) family.add(pid);
  return [...family];
}

function signalAll(pids: readonly number[], signal: NodeJS.Signals): void {
  for (const pid of pids) {
    try {
      process.kill(pid, signal);
    } catch {
      // It has ended, or is not ours.
    }
  }
}

const startTimeOf = (pid: number): number | undefined => factsOf(pid)?.started;

/** A way to signal the process that has this pid now, and never a later one that gets the same. */
export function signallerOf(pid: number): (signal: NodeJS.Signals) => void {
  const started = startTimeOf(pid);
  return (signal) => {
    if (started !== undefined && started === startTimeOf(pid)) signalAll([pid], signal);
  };
}

const rootOf = ({ child, ended }: Running): number[] => (ended ? [] : [child.pid as number]);

/** As a terminal does: to the program and all that it has started. */
export const signalFamily = (running: Running, signal: NodeJS.Signals): void =>
  signalAll(familyOf(rootOf(running)), signal);

/** Hangs up on a program and its family, and insists if they stay. */
export async function endFamily(running: Running): Promise<void> {
  let family = rootOf(running);
  for (const signal of ['SIGHUP', 'SIGTERM', 'SIGKILL'] as const) {
    signalAll((family = familyOf(family)), signal);
    for (let waited = 0; waited < 1500 && (family = familyOf(family)).length > 0; waited += 30)
      await delay(30);
  }
}
