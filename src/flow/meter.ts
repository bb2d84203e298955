/** Counts that many more bytes as held, or throws an error that names a limit. Fewer is never refused. */
export type Charge = (bytes: number) => void;

/** What is left over is part of the fixed price of a connection or a transfer. */
const STEP = 64 * 1024;

/** Charges for an amount that changes all the time, in steps, so that most changes cost a comparison. */
export class Meter {
  private charged = 0;

  constructor(private charge?: Charge) {}

  set(bytes: number): void {
    if (bytes >= this.charged && bytes < this.charged + STEP) return;
    const wanted = bytes - (bytes % STEP);
    this.charge?.(wanted - this.charged);
    this.charged = wanted;
  }

  /** Gives everything back, and charges no more. */
  close(): void {
    this.set(0);
    this.charge = undefined;
  }
}
