// How much the other half, or an app, can make a half hold. Each is far above real use, and the
// manual lists them. Those on a single picture are in picture/formats.ts.
import { displayError } from '../../wayland/errors.ts';

export const LIMITS = {
  /** Of one client. */
  sessions: 256,
  /** Peers that have connected to a client and not yet greeted it. */
  handshakes: 64,
  /** Of one connection. */
  objects: 200_000,
  /** Requests that wait for a fence, and their fds. */
  heldRequests: 20_000,
  heldFds: 256,
  /** Those that have been removed count too. */
  globals: 65_536,
  /** The rest are of one session. */
  connections: 1024,
  /** Pictures, the buffers that show them, tile caches and video decoders. An 8K picture is 133 MB. */
  pictureBytes: 4096 * 1024 * 1024,
  /** The fds of clipboard transfers and security contexts. */
  transfers: 512,
} as const;

const NAMES = {
  connections: `${LIMITS.connections} connections`,
  pictureBytes: `${LIMITS.pictureBytes / 1024 / 1024} MB of picture memory`,
  transfers: `${LIMITS.transfers} open transfers`,
};

/** What one session holds. */
export class Budget {
  private readonly used = { connections: 0, pictureBytes: 0, transfers: 0 };

  readonly reserve = (bytes: number): (() => void) => this.take('pictureBytes', bytes);

  /** Throws an error that names the limit, or returns a function that gives the amount back, once. */
  take(what: keyof typeof NAMES, amount: number = 1): () => void {
    if (this.used[what] + amount > LIMITS[what])
      throw displayError('noMemory', `over the limit of ${NAMES[what]} in one session`);
    this.used[what] += amount;
    return () => {
      this.used[what] -= amount;
      amount = 0;
    };
  }
}
