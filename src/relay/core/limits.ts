// How much the other half, or an app, can make a half hold. Each is far above real use, and the
// manual lists them. Those on a single picture are in picture/formats.ts.
import type { Charge } from '../../flow/meter.ts';
import { fdCapacity, memoryCapacity } from '../../os/capacity.ts';
import { MOST_OBJECTS } from '../../peer/id-map.ts';
import { displayError } from '../../wayland/errors.ts';

export const LIMITS = {
  /** Of one client. */
  sessions: 256,
  /** However large the machine. More of the smallest buffers would use up the process's mappings. */
  processBytes: 12 * 1024 * 1024 * 1024,
  /** Peers that have connected to a client and not yet greeted it. */
  handshakes: 64,
  /** Of one connection. */
  objects: MOST_OBJECTS,
  /** Requests that wait for a fence or a large frame, and their fds. */
  heldRequests: 20_000,
  heldFds: 256,
  /** In a named session, which keeps them. */
  regionSteps: 65_536,
  /** Those that have been removed count too. */
  globals: 65_536,
  /** The rest are of one session. */
  connections: 1024,
  /** Pictures and their buffers, the state of codecs, objects and queues. An 8K picture is 133 MB. */
  sessionBytes: 4096 * 1024 * 1024,
  /** The fds of clipboard transfers and security contexts. */
  transfers: 512,
} as const;

const MB = 1024 * 1024;
/** The fixed price of a connection or a transfer: its state, and the small change of its queues. */
const OPEN_BYTES = 256 * 1024;
/** A session may have this part of what the others leave, so that there is always some left for them. */
const SHARE = 3 / 4;
/** Refusing the link ends every app, so it may go on after they have been refused. */
const LINK_ALLOWANCE = 9 / 8;

/** What all sessions draw on. The system is not asked for its size while less than `surely` is used. */
export class Pool {
  used = 0;
  private size: number | undefined;

  constructor(
    private readonly measure: () => number,
    private readonly surely: number = 0,
  ) {}

  /** The most that a session may hold, if it holds `held` now and wants `more`. */
  shareFor(held: number, more: number): number {
    if (this.used + more < this.surely) return Infinity;
    this.size ??= this.measure();
    return Math.max(SHARE * (this.size - this.used + held), 0);
  }
}

/** The other half of the memory is for what is not counted, and for the rest of the machine. */
const processMemory = new Pool(() => Math.min(memoryCapacity() / 2, LIMITS.processBytes), 4 * MB);
const processFds = new Pool(fdCapacity, 32);

const NAMES = { connections: 'connections', transfers: 'open transfers' };

const overLimit = (what: string): Error => displayError('noMemory', `over the limit of ${what}`);

/** What one session holds. Each way to take more throws an error that names the limit. */
export class Budget {
  private readonly open = { connections: 0, transfers: 0 };
  private bytes = 0;

  constructor(
    private readonly memory: Pool = processMemory,
    private readonly fds: Pool = processFds,
  ) {}

  readonly charge: Charge = (bytes) => this.add(bytes, 1);
  readonly chargeLink: Charge = (bytes) => this.add(bytes, LINK_ALLOWANCE);

  /** Returns a function that gives the bytes back, once. */
  readonly reserve = (bytes: number): (() => void) => {
    this.charge(bytes);
    return () => {
      this.charge(-bytes);
      bytes = 0;
    };
  };

  /** Returns a function that gives it back, once. */
  take(what: keyof typeof NAMES): () => void {
    const { open, fds } = this;
    if (open[what] >= LIMITS[what]) throw overLimit(`${LIMITS[what]} ${NAMES[what]} in one session`);
    const held = open.connections + open.transfers;
    const share = Math.floor(fds.shareFor(held, 1));
    if (held >= share) throw overLimit(`${share} fds, which is this session's share of the process's`);
    const giveBack = this.reserve(OPEN_BYTES);
    let count = 1;
    open[what]++;
    fds.used++;
    return () => {
      giveBack();
      open[what] -= count;
      fds.used -= count;
      count = 0;
    };
  }

  private add(bytes: number, allowance: number): void {
    if (bytes > 0) {
      const share = this.memory.shareFor(this.bytes, bytes);
      if (this.bytes + bytes > allowance * Math.min(share, LIMITS.sessionBytes)) {
        throw overLimit(
          share < LIMITS.sessionBytes
            ? `${Math.floor(share / MB)} MB of memory, which is this session's share of the process's`
            : `${LIMITS.sessionBytes / MB} MB of picture memory and queues in one session`,
        );
      }
    }
    this.bytes += bytes;
    this.memory.used += bytes;
  }
}
