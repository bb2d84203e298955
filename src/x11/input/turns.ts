// X delivers a key to the window with the focus, and a click to the window on top. The window manager changes both over
// one socket while input reaches Xwayland over another, so each change takes its turn between two input events.
import type { Bridge } from '../wayland/bridge.ts';
import type { XConnection } from '../x/connection.ts';

/** A client that has grabbed the server may be waiting for the very input that is held up. */
const LONGEST_WAIT_MS = 250;
/** Xwayland reads at least this much of its events each time that it answers a request. */
const BYTES_A_TRIP = 2048;
const MOST_TRIPS = 32;

export class Turns {
  private last: Promise<unknown> = Promise.resolve();
  private readBytes = 0;

  constructor(
    private readonly x: XConnection,
    private readonly bridge: Bridge,
  ) {}

  /** Makes the change after the input so far has been delivered. Later input should wait for the promise. */
  take(change: () => unknown): Promise<void> {
    const { x, bridge } = this;
    const trips = Math.min(Math.ceil((bridge.eventBytes - this.readBytes) / BYTES_A_TRIP), MOST_TRIPS);
    this.readBytes = bridge.eventBytes;
    bridge.flush();
    const made = this.last.then(async () => {
      for (let trip = 0; trip < trips; trip++) await x.sync();
      await change();
      await x.sync();
    });
    this.last = made.catch(x.onFault);
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, LONGEST_WAIT_MS);
      void this.last.then(() => (clearTimeout(timer), resolve()));
    });
  }
}
