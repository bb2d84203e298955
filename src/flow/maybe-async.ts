// Most work is small and done at once, and a promise would cost it a turn of the event loop. These
// chain steps that are sometimes promises, and stay synchronous when none is.

/** A result that is ready now, or later if the work had to wait or went to another thread. */
export type MaybeAsync<T> = T | Promise<T>;

export function after<T, U>(value: MaybeAsync<T>, next: (value: T) => MaybeAsync<U>): MaybeAsync<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** Calls `cleanUp` when the work has ended, in whatever way. */
export function withCleanUp<T>(work: () => MaybeAsync<T>, cleanUp: () => void): MaybeAsync<T> {
  let result: MaybeAsync<T> | undefined;
  try {
    result = work();
    return result instanceof Promise ? result.finally(cleanUp) : result;
  } finally {
    if (!(result instanceof Promise)) cleanUp();
  }
}

/** Replaces an error of the work by the one that `explain` makes of it. */
export function mapError<T>(work: () => MaybeAsync<T>, explain: (error: unknown) => unknown): MaybeAsync<T> {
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
  map: (item: T, index: number) => MaybeAsync<U>,
): MaybeAsync<U[]> {
  const results = new Array<U>(items.length);
  let next = 0;
  const work = (): MaybeAsync<void> => {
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
