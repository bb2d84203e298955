// Readiness of raw fds, on the event loop. The process stays alive while any watcher wants events.
import { currentPart } from '../flow/faults.ts';
import { sys } from './sys.ts';

export const READABLE = 0x1;
export const WRITABLE = 0x4;
/** An error or a closed other end. It is reported along with any interest, and can be one alone. */
export const BROKEN = 0x18;

export interface Watcher {
  /** Replaces the events wanted. Pass 0 to pause, and always before closing the fd. */
  want(events: number): void;
}

/** A listener that throws may have left its fd ready, and would be called again at once. */
const REST_AFTER_FAULT_MS = 1000;

const active = new Map<number, (events: number) => void>();
let lastId = 0;

/** Level-triggered. One fd takes one watcher, and regular files take none (EPERM). */
export function watch(fd: number, events: number, onReady: (events: number) => void): Watcher {
  // Ids, unlike fds, are never reused, so an event that is already fetched cannot go astray.
  if (lastId === 0) sys().startPoller((id, ready) => active.get(id)?.(ready));
  const id = ++lastId;
  const part = currentPart();
  let [current, wanted, isResting] = [0, 0, false];
  const update = (): void => {
    const next = isResting ? 0 : wanted;
    if (next === current) return;
    sys().setInterest(fd, id, current, next);
    current = next;
    if (next) active.set(id, call);
    else active.delete(id);
    sys().keepAlive(active.size > 0);
  };
  const call = (ready: number): void => {
    if (part.attempt(() => onReady(ready))) return;
    isResting = true;
    setTimeout(() => ((isResting = false), update()), REST_AFTER_FAULT_MS);
    update();
  };
  const want = (next: number): void => ((wanted = next), update());
  sys().keepAlive(active.size > 0);
  want(events);
  return { want };
}
