// What must not outlive the process, however it ends.
import { closeSync, fstatSync } from 'node:fs';

const tasks = new Set<() => void>();
let registered = false;

/**
 * As it exits, Node gives a terminal the modes that it had at the start, whoever has changed them since, and
 * even from the background. It passes over an fd that is closed.
 */
function letGoOfTerminal(): void {
  for (const fd of [0, 1, 2]) {
    try {
      if (fstatSync(fd).isCharacterDevice()) closeSync(fd);
    } catch {
      // It is closed already.
    }
  }
}

/** From now on, an exit does the tasks and leaves the terminal's modes as they are. */
export function prepareExit(): void {
  if (registered) return;
  registered = true;
  process.on('exit', () => {
    for (const task of [...tasks].reverse()) task();
    letGoOfTerminal();
  });
}

/** Returns a function that does the task at once instead. Later tasks are done first. */
export function atExit(task: () => void): () => void {
  const once = (): void => {
    if (!tasks.delete(once)) return;
    try {
      task();
    } catch {
      // Somebody else has removed it already.
    }
  };
  prepareExit();
  tasks.add(once);
  return once;
}
