// What must not outlive the process, however it ends.

const tasks = new Set<() => void>();
let registered = false;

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
  if (!registered) process.on('exit', () => [...tasks].reverse().forEach((each) => each()));
  registered = true;
  tasks.add(once);
  return once;
}
