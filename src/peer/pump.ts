import type { MaybeAsync } from '../flow/maybe-async.ts';

/** So that one busy connection cannot keep the others waiting. */
const STEPS_PER_TURN = 64;

/**
 * A message pump for one direction of a connection: does its steps one after another, waiting for those
 * that take time.
 */
export class Pump {
  /** A step is under way. */
  busy = false;

  /** `step` returns false when it has nothing to do. `onRest` is called each time the pump stops or waits. */
  constructor(
    private readonly step: () => false | MaybeAsync<void>,
    private readonly onRest: () => void,
    private readonly onError: (error: unknown) => void,
  ) {}

  run(): void {
    if (this.busy) return;
    this.busy = true;
    let result: false | MaybeAsync<void> = undefined;
    try {
      for (let steps = 0; result === undefined; steps++) {
        result = steps < STEPS_PER_TURN ? this.step() : new Promise<void>((resolve) => setImmediate(resolve));
      }
    } catch (error) {
      this.onError(error);
    }
    if (result instanceof Promise) {
      void result.catch(this.onError).then(() => {
        this.busy = false;
        this.run();
      });
    } else {
      this.busy = false;
    }
    this.onRest();
  }
}
