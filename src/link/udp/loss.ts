// How much the path loses, and so how much parity it gets. Loss is no reason to slow down: the gauge sees to that,
// by the delay of a queue.
import type { Ack } from './packets.ts';

/** The estimate is over about so many datagrams. */
const MEMORY = 4000;
/** The first few say little. */
const FEWEST = 200;
const CLEAN = 0.0002;
const MOST_PARITY = 0.8;

export class Loss {
  private last = { highest: 0, lost: 0, losses: 0 };
  private sent = 0;
  private lost = 0;
  private losses = 0;

  /** From 0 to 1. */
  get share(): number {
    return Math.min(this.lost / Math.max(this.sent, FEWEST), 1);
  }

  /** In all. */
  get count(): number {
    return this.last.losses;
  }

  private get runLength(): number {
    return Math.max(this.lost / Math.max(this.losses, 0.01), 1);
  }

  get isClean(): boolean {
    return this.share < CLEAN;
  }

  /** For each segment. */
  get parity(): number {
    const { share } = this;
    const forRuns = 0.1 * (this.runLength - 1) * Math.min(share / 0.002, 1);
    return this.isClean ? 0 : Math.min(Math.min(0.05, 20 * share) + 2.5 * share + forRuns, MOST_PARITY);
  }

  /** For a burst that no other follows. */
  get lastParity(): number {
    return this.isClean ? 0 : Math.min(Math.ceil(2 * this.runLength + 10 * this.share - 1.5), 8);
  }

  take({ highest, lost, losses }: Ack): void {
    const { last } = this;
    const kept = Math.exp(-(highest - last.highest) / MEMORY);
    this.sent = kept * this.sent + highest - last.highest;
    // A datagram that was only late is taken off again.
    this.lost = Math.max(kept * this.lost + lost - last.lost, 0);
    this.losses = Math.max(kept * this.losses + losses - last.losses, 0);
    this.last = { highest, lost, losses };
  }
}
