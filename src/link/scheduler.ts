// Which channel sends next, and when.
//
// A small write on a channel that has been quiet leaves at once. Busy channels take turns in chunks of a few
// milliseconds, as fast as the gauge says that the path takes them.
import { nowMs } from '../flow/clock.ts';
import type { Channel } from './channel.ts';
import { LONGEST_CHUNK } from './frames.ts';
import type { Gauge } from './gauge.ts';

export const CHUNK_MS = 3;
const SHORTEST_CHUNK = 1200;
/** A burst on a distant link starts with no more than this, so that even a short one shows the gauge a rate. */
const FIRST_CHUNK = 4096;
/** How much a quiet channel may send out of turn, and the share of the link at which it earns that back. */
const ALLOWANCE = { bytes: 6 * 1024, ms: 1, share: 0.25 };
/** Even small writes stop when so much is unacknowledged, and twice the window. */
const MOST_IN_FLIGHT = 512 * 1024;
/** A patient channel lets others have this many turns for each of its own. */
const PATIENT_TURNS = 9;

export interface SchedulerOwner {
  bytesInFlight(): number;
  /** A chunk is due. */
  flush(): void;
}

export class Scheduler {
  /** The frame that is being sent has waited for its turn. */
  isInTurn = false;
  /** Those that had nothing to send until now. */
  private readonly woken = new Set<Channel>();
  /** In the order of their turns. Those that were quiet have their first one ahead of the others. */
  private readonly fresh = new Set<Channel>();
  private readonly busy = new Set<Channel>();
  private readonly allowances = new WeakMap<Channel, { bytes: number; at: number }>();
  /** A channel that is written in small pieces may use the rest of its turn for the next one. */
  private turn: { channel: Channel; left: number } | undefined;
  private turnsSincePatient = 0;
  private timer: NodeJS.Timeout | undefined;
  private timerAt = Infinity;

  constructor(
    private readonly gauge: Gauge,
    private readonly owner: SchedulerOwner,
  ) {}

  get hasWork(): boolean {
    return this.woken.size + this.fresh.size + this.busy.size > 0;
  }

  add(channel: Channel): void {
    if (!this.fresh.has(channel) && !this.busy.has(channel)) this.woken.add(channel);
  }

  remove(channel: Channel): void {
    for (const set of [this.woken, this.fresh, this.busy]) set.delete(channel);
  }

  stop(): void {
    clearTimeout(this.timer);
    this.timerAt = Infinity;
  }

  /** Lets the small writes go, and then at most one chunk. Returns the channels that have sent. */
  serve(): Channel[] {
    const served: Channel[] = [];
    if (!this.hasWork) return served;
    const now = nowMs();
    for (const channel of this.woken) if (this.serveSmall(channel, now)) served.push(channel);
    const next = this.nextInTurn();
    if (next && this.serveInTurn(next, now)) served.push(next);
    return served;
  }

  private nextInTurn(): Channel | undefined {
    const line = this.fresh.size > 0 ? this.fresh : this.busy;
    const [first] = line;
    if (!first?.patient || this.turnsSincePatient >= PATIENT_TURNS) return first;
    return [...line].find(({ patient }) => !patient) ?? first;
  }

  private serveSmall(channel: Channel, now: number): boolean {
    const { bytesPerMs, window } = this.gauge;
    if (this.owner.bytesInFlight() >= Math.max(2 * window, MOST_IN_FLIGHT)) return false;
    this.woken.delete(channel);
    const most = Math.min(Math.max(ALLOWANCE.bytes, ALLOWANCE.ms * bytesPerMs), LONGEST_CHUNK);
    const left = this.allowances.get(channel);
    const bytes = left ? Math.min(left.bytes + (now - left.at) * ALLOWANCE.share * bytesPerMs, most) : most;
    if (channel.urgent) this.gauge.carriesSound = true;
    if (channel.sendable > (channel.urgent ? most : bytes)) {
      (bytes === most || channel === this.turn?.channel ? this.fresh : this.busy).add(channel);
      return false;
    }
    this.allowances.set(channel, { bytes: Math.max(bytes - channel.sendable, 0), at: now });
    channel.sendChunk(LONGEST_CHUNK);
    return true;
  }

  private serveInTurn(channel: Channel, now: number): boolean {
    const { gauge } = this;
    const waitMs = gauge.waitMs(this.owner.bytesInFlight(), now);
    if (waitMs > 0) {
      this.wakeAt(now + waitMs, now);
      return false;
    }
    // Until the rate is known, one chunk must not fill the window, or there would be no train to measure.
    const rate = Math.min(gauge.bytesPerMs, gauge.burstBytesPerMs);
    const chunk = Math.min(Math.max(Math.floor(rate * CHUNK_MS), SHORTEST_CHUNK), LONGEST_CHUNK);
    const left = channel === this.turn?.channel ? this.turn.left : chunk;
    const size = Math.min(!gauge.isNear && gauge.isIdle(now) ? FIRST_CHUNK : chunk, chunk, channel.sendable);
    this.turn = size === channel.sendable && left > 1.5 * size ? { channel, left: left - size } : undefined;
    this.remove(channel);
    this.turnsSincePatient = channel.patient ? 0 : this.turnsSincePatient + 1;
    this.allowances.set(channel, { bytes: 0, at: now });
    this.isInTurn = true;
    channel.sendChunk(size);
    this.isInTurn = false;
    if (channel.sendable > 0) this.busy.add(channel);
    return true;
  }

  private wakeAt(at: number, now: number): void {
    if (at >= this.timerAt - 1) return;
    this.stop();
    this.timerAt = at;
    this.timer = setTimeout(
      () => {
        this.timerAt = Infinity;
        this.owner.flush();
      },
      Math.ceil(at - now),
    );
  }
}
