// Most work is small and done at once, and a promise would cost it a turn of the event loop. These
// chain steps that are sometimes promises, and stay synchronous when none is.
import type { Eventually } from '../native/load.ts';

export type { Eventually };

export function after<T, U>(value: Eventually<T>, next: (value: T) => Eventually<U>): Eventually<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** Calls `cleanUp` when the work has ended, in whatever way. */
export function lastly<T>(work: () => Eventually<T>, cleanUp: () => void): Eventually<T> {
  let result: Eventually<T> | undefined;
  try {
    result = work();
    return result instanceof Promise ? result.finally(cleanUp) : result;
  } finally {
    if (!(result instanceof Promise)) cleanUp();
  }
}

/** Replaces an error of the work by the one that `explain` makes of it. */
export function explained<T>(work: () => Eventually<T>, explain: (error: unknown) => unknown): Eventually<T> {
  const rethrow = (error: unknown): never => {
    throw explain(error);
  };
  try {
    const result = work();
    return result instanceof Promise ? result.catch(rethrow) : result;
  } catch (error) {
    return rethrow(error);
  }
}

/** Maps in order of starting, with at most `atOnce` promises pending. */
export function mapLimited<T, U>(
  items: readonly T[],
  atOnce: number,
  map: (item: T, index: number) => Eventually<U>,
): Eventually<U[]> {
  const results = new Array<U>(items.length);
  let next = 0;
  const work = (): Eventually<void> => {
    while (next < items.length) {
      const index = next++;
      const result = map(items[index], index);
      if (result instanceof Promise) {
        return result.then((value) => {
          results[index] = value;
          return work();
        });
      }
      results[index] = result;
    }
  };
  const workers: Promise<void>[] = [];
  while (next < items.length && workers.length < atOnce) {
    try {
      const worker = work();
      if (worker) workers.push(worker);
    } catch (error) {
      if (workers.length === 0) throw error;
      workers.push(Promise.reject(error));
      break;
    }
  }
  return workers.length === 0 ? results : Promise.all(workers).then(() => results);
}
