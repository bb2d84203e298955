// When one surface may draw again, without a round trip for each frame.
//
// Frames are asked for at the display's rate while there is credit: a round trip's worth may be
// ahead of the last one that the compositor has really shown. A hidden window runs out of credit,
// and a slow link postpones the next frame until the last has nearly left. Times are in milliseconds.
import { nowMs } from '../flow/clock.ts';

const DEFAULT_HERTZ = 60;
/** Beside the round trip, a frame spends about this long in decoding and in the compositor. */
const PIPELINE_MS = 30;
/** A hidden window is never shown, yet fifo promises that it makes progress. */
const HIDDEN_FIFO_MS = 100;
const LONGEST_LEAD_MS = 50;
const LONGEST_POLL_MS = 50;
const MOST_TIMED = 1024;

export interface LinkState {
  /** Pictures without a frame callback that the display half has yet to deal with. */
  unapplied: number;
  backlogMs(): number;
  roundTripMs(): number;
  maxFps(): number | undefined;
  /** The compositor has shown a frame this long after its commit. */
  noteLag(ms: number): void;
}

export interface Commit {
  /** Answers its frame callbacks, or with `due` false, drops them. */
  frame: ((due: boolean) => void) | undefined;
  release: (() => void) | undefined;
  /** It waits for a fifo barrier, so it is on screen for a whole refresh. */
  fifo: boolean;
  /** Its commit timestamp, or 0. */
  notBefore: number;
  madeAt: number;
}

interface Waiting extends Commit {
  /** Counts the commits that the display half reports on. 0 for another. */
  count: number;
  since: number;
}

export class Pacer {
  private refreshMs = 1000 / DEFAULT_HERTZ;
  private watched = 0;
  private shownCount = 0;
  private waiting: Waiting[] = [];
  /** Of the watched commits that are not yet shown. */
  private readonly commitTimes: number[] = [];
  /** When the app was last let draw, on the grid of refreshes. */
  private lastTick = -Infinity;
  private nextTick = 0;
  /** How long the app and the encoder take, from being asked to having bytes for the link. */
  private leadMs = 0;
  private askedAt: number | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly link: LinkState) {}

  /** Call this once the commit's picture is queued. Returns whether `shown` must be reported for it. */
  commit(commit: Commit): boolean {
    const now = nowMs();
    const watched = commit.frame !== undefined || commit.fifo;
    if (!watched && !commit.release) return false;
    if (this.askedAt !== undefined)
      this.leadMs += (Math.min(now - this.askedAt, LONGEST_LEAD_MS) - this.leadMs) / 4;
    this.askedAt = undefined;
    if (this.waiting.length === 0) this.nextTick = this.tickAfter(now);
    const entry = { ...commit, count: watched ? ++this.watched : 0, since: now };
    // An app that waits for callbacks is paced by them, and can have its buffer back at once.
    if (entry.frame && !entry.fifo && entry.notBefore <= now) this.release(entry);
    if (watched && this.commitTimes.length < MOST_TIMED) this.commitTimes.push(commit.madeAt);
    this.waiting.push(entry);
    this.check();
    return watched;
  }

  shown(count: number): void {
    const before = this.shownCount;
    this.shownCount = Math.min(Math.max(before, count), this.watched);
    const committedAt = this.commitTimes.splice(0, this.shownCount - before).at(-1);
    if (committedAt) this.link.noteLag(Math.max(nowMs() - committedAt - this.link.roundTripMs() / 2, 0));
    this.check();
  }

  setRefresh(hertz: number): void {
    this.refreshMs = 1000 / (hertz >= 1 ? Math.min(hertz, 1000) : DEFAULT_HERTZ);
  }

  /** The surface is gone. */
  stop(): void {
    clearTimeout(this.timer);
    for (const entry of this.waiting.splice(0)) {
      this.release(entry);
      entry.frame?.(false);
    }
  }

  /** Lets go whatever may go now, and sets the timer for the rest. */
  check(): void {
    if (this.waiting.length === 0) return;
    clearTimeout(this.timer);
    const now = nowMs();
    const linkReadyAt = now + Math.min(this.link.backlogMs() - this.leadMs - 1, LONGEST_POLL_MS);
    let wakeAt = Infinity;
    let ticked = false;
    let fifoDone = false;
    const due: Waiting[] = [];
    this.waiting = this.waiting.filter((entry) => {
      const at = entry.fifo && fifoDone ? now + this.intervalMs : this.dueAt(entry, linkReadyAt);
      fifoDone ||= entry.fifo;
      // A hidden window's callback may wait for ever, but fifo promises its buffer back.
      if (entry.fifo && entry.frame && entry.release && at > now + 0.5) {
        const releaseAt = Math.max(entry.since + HIDDEN_FIFO_MS, entry.notBefore, linkReadyAt);
        if (releaseAt <= now + 0.5) this.release(entry);
        else wakeAt = Math.min(wakeAt, releaseAt);
      }
      // Timers have whole milliseconds, so half of one early is as near as they get.
      if (at > now + 0.5) wakeAt = Math.min(wakeAt, at);
      else due.push(entry);
      return at > now + 0.5;
    });
    for (const entry of due) {
      ticked ||= entry.count > 0 || this.capMs > 0;
      this.release(entry);
    }
    if (ticked) this.tick(now);
    for (const entry of due) entry.frame?.(true);
    if (wakeAt < Infinity)
      this.timer = setTimeout(() => this.check(), Math.min(Math.round(wakeAt - now), 60_000));
  }

  private get capMs(): number {
    return 1000 / (this.link.maxFps() ?? Infinity);
  }

  private get intervalMs(): number {
    return Math.max(this.refreshMs, this.capMs);
  }

  private dueAt(entry: Waiting, linkReadyAt: number): number {
    const roundTrip = this.link.roundTripMs();
    const window = Math.ceil((roundTrip + PIPELINE_MS) / this.intervalMs) + 1;
    const capAt = this.lastTick + this.capMs;
    // The compositor itself has asked. On a short link this keeps the app in step with it.
    if (entry.count > 0 && this.shownCount === this.watched) return Math.max(linkReadyAt, capAt);
    const readyAt = Math.max(linkReadyAt, entry.notBefore - roundTrip / 2 - this.refreshMs);
    if (entry.count === 0) return this.link.unapplied < window ? Math.max(readyAt, capAt) : Infinity;
    if (entry.count - this.shownCount < window) return Math.max(readyAt, this.nextTick);
    return entry.fifo && !entry.frame
      ? Math.max(readyAt, this.lastTick + HIDDEN_FIFO_MS, entry.since)
      : Infinity;
  }

  /** The first time on the grid that is after the last tick and not in the past. */
  private tickAfter(now: number): number {
    if (this.lastTick === -Infinity) return now + this.intervalMs;
    // An app that is only a little slower than the display is not made to skip a whole refresh.
    if (now - this.lastTick < 4 * this.intervalMs && this.leadMs > this.intervalMs / 2)
      return this.lastTick + this.intervalMs;
    return this.lastTick + Math.max(Math.ceil((now - this.lastTick) / this.intervalMs), 1) * this.intervalMs;
  }

  private tick(now: number): void {
    // Keeping to the grid stops a timer's lateness from adding up.
    const planned = this.capMs > 0 && this.nextTick > now + 1 ? this.lastTick + this.capMs : this.nextTick;
    this.lastTick =
      Math.abs(now - planned) < this.intervalMs / 4 && (this.capMs > 0 || this.shownCount < this.watched)
        ? planned
        : now;
    this.nextTick = this.lastTick + this.intervalMs;
    this.askedAt = now;
  }

  private release(entry: Waiting): void {
    entry.release?.();
    entry.release = undefined;
  }
}
