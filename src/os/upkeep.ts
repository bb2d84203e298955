// A process that lives for weeks may have its files removed by a cleaner or by mistake. Whoever makes a file says here
// how to make it again. Only a named session's keeper turns this on, and it decides when to look.
import { closeSync, lstatSync, openSync, symlinkSync } from 'node:fs';

const O_PATH = 0o10000000;

const repairs = new Set<() => void>();
let folder: string | undefined;

/** From now on, files are kept up, and private folders are made inside this one. */
export function startUpkeep(inside: string): void {
  folder = inside;
}

export const keptFolder = (): string | undefined => folder;

export const isMissing = (path: string): boolean => !lstatSync(path, { throwIfNoEntry: false });

/** `make` is called whenever nothing is at `path`, in the order of these calls. Returns a way to end that. */
export function keepUp(path: string, make: () => void): () => void {
  const repair = (): void => void (isMissing(path) && make());
  if (folder) repairs.add(repair);
  return () => void repairs.delete(repair);
}

/**
 * For a socket on which another program accepts, and which cannot be bound a second time. The kernel finds a socket by
 * its inode, so a link to an fd of that leads there even when it has no name left.
 */
export function keepReachable(path: string): () => void {
  if (!folder || isMissing(path)) return () => {};
  const fd = openSync(path, O_PATH);
  const stop = keepUp(path, () => symlinkSync(`/proc/${process.pid}/fd/${fd}`, path));
  return () => (stop(), closeSync(fd));
}

/** One that fails does not hold up the others, and is tried again the next time. */
export function repairAll(onFailure: (error: Error) => void): void {
  for (const repair of repairs) {
    try {
      repair();
    } catch (error) {
      onFailure(error as Error);
    }
  }
}
