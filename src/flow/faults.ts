// Keeps a bug in one part of a process from ending the others. What a part starts belongs to it: its timers, promises,
// streams and watchers, and whatever those start. An error that none of them catches is told, and goes to the part's
// remedy. Until `containFaults` is called, parts do nothing and cost nothing.
import type { AsyncLocalStorage } from 'node:async_hooks';
import { nowMs } from './clock.ts';

/** This many faults, with no long pause between them, show that a part does not recover. */
const PERSISTENT_FAULTS = 3;
const LONG_PAUSE_MS = 10_000;
/** A fault is told only once, unless this many others have come since. */
const MOST_REMEMBERED = 100;

/** Closes or restarts a part. It may be called when the part has ended already. */
export type Remedy = (error: Error, persists: boolean) => void;

let owners: AsyncLocalStorage<Part> | undefined;
let tell: (text: string) => void = () => {};
const told = new Set<string>();

function report(name: string, error: Error): void {
  const place = /^ +at .*/m.exec(String(error.stack))?.[0].trim();
  const text = `a fault in ${name}: ${error.message}${place ? `, ${place}` : ''}`;
  if (told.has(text)) return;
  if (told.size >= MOST_REMEMBERED) told.clear();
  told.add(text);
  tell(text);
}

const asError = (thrown: unknown): Error =>
  thrown instanceof Error ? thrown : new Error(typeof thrown === 'string' ? thrown : 'no reason was given');

export class Part {
  private faults = 0;
  private lastFaultAt = -Infinity;

  /** `name` follows "a fault in". */
  constructor(
    private readonly name: string,
    private readonly remedy: Remedy,
  ) {}

  /** What the task starts belongs to this part. What it throws is the caller's. */
  run<T>(task: () => T): T {
    return owners ? owners.run(this, task) : task();
  }

  /** For a call from outside the part, whose caller must go on. Returns false if the task has thrown. */
  attempt(task: () => void): boolean {
    try {
      this.run(task);
      return true;
    } catch (error) {
      if (!owners) throw error;
      this.fail(error);
      return false;
    }
  }

  fail(thrown: unknown): void {
    const [error, now] = [asError(thrown), nowMs()];
    this.faults = now - this.lastFaultAt < LONG_PAUSE_MS ? this.faults + 1 : 1;
    this.lastFaultAt = now;
    report(this.name, error);
    try {
      // If the remedy's own work fails later, that must not call for the remedy again.
      REST.run(() => this.remedy(error, this.faults >= PERSISTENT_FAULTS));
    } catch (further) {
      report(this.name, asError(further));
    }
  }
}

const REST = new Part('the session', () => {});

/** The part whose code is running. */
export const currentPart = (): Part => owners?.getStore() ?? REST;

/** From now on no error ends the process. `warn` gets a line for each. */
export async function containFaults(warn: (text: string) => void): Promise<void> {
  owners = new (await import('node:async_hooks')).AsyncLocalStorage();
  tell = (text) => {
    try {
      warn(text);
    } catch {
      // The fault may be in the log itself.
    }
  };
  const blame = (thrown: unknown): void => currentPart().fail(thrown);
  process.removeAllListeners('uncaughtException');
  process.on('uncaughtException', blame).on('unhandledRejection', blame);
}
