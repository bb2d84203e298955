// When one surface may draw again, without a round trip for each frame.
//
// Frames are asked for at the display's rate while there is credit: a round trip's worth may be
// ahead of the last one that the compositor has really shown. A hidden window runs out of credit,
// and a slow link postpones the next frame until the last has nearly left. Times are in milliseconds.
import { nowMs } from '../flow/clock.ts';
import { Queue } from '../flow/queue.ts';
import { FeedbackWaits } from './feedback-waits.ts';

const DEFAULT_HERTZ = 60;
/** Beside the round trip, a frame spends about this long in decoding and in the compositor. */
const PIPELINE_MS = 30;
/** A hidden window is never shown, yet fifo promises that it makes progress. */
const HIDDEN_FIFO_MS = 100;
const LONGEST_LEAD_MS = 50;
const LONGEST_POLL_MS = 50;
const MOST_TIMED = 1024;
const MOST_FORETOLD = 64;
/** Timers have whole milliseconds, so half of one early is as near as they get. */
const SLACK_MS = 0.5;

export interface LinkState {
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
  /** The two halves of fifo: a commit that waits does so until a refresh after one that has set the barrier. */
  waitsForBarrier: boolean;
  setsBarrier: boolean;
  /** Its commit timestamp, or 0. */
  notBefore: number;
  madeAt: number;
  /** For presentation feedback: is told when the commit is likely to be seen, if the app may be waiting to know. */
  foretell?: (at: number, refreshMs: number) => void;
}

interface Waiting extends Commit {
  /** Counts the commits that the display half reports on. 0 for another. */
  count: number;
  /** Neither it nor an earlier commit is waiting for the barrier any more. */
  active: boolean;
}

const usesFifo = (commit: Commit): boolean => commit.waitsForBarrier || commit.setsBarrier;

export class Pacer {
  /** A compositor does not ask for frames of a surface that shows nothing, so it alone can say when. */
  hasContent = true;
  readonly feedbackWaits = new FeedbackWaits();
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
  /** The commit that has set it, and when. */
  private barrier: { count: number; setAt: number } | undefined;
  /** The refresh that clears it. */
  private latchAt = 0;
  /** When each picture was sent that the display half is to report on, and has not yet dealt with. */
  private readonly unapplied = new Queue<number>();
  private readonly throttled: (() => void)[] = [];
  /** The commits that have yet to be foretold, each with the refresh that latches it and when it will have left. */
  private foretelling: { entry: Waiting; latchAt: number; leftAt: number }[] = [];
  private lastForetold = -Infinity;
  private lastThrottleAt = -Infinity;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly link: LinkState) {}

  /** Call this once the commit's picture is queued. Returns whether `shown` must be reported for it. */
  commit(commit: Commit): boolean {
    const now = nowMs();
    const mayWait =
      commit.foretell && (commit.setsBarrier || this.feedbackWaits.committed(now, this.intervalMs));
    const foretell = mayWait && this.link.roundTripMs() > this.refreshMs / 4 ? commit.foretell : undefined;
    const watched = commit.frame !== undefined || commit.setsBarrier || foretell !== undefined;
    if (!watched && !commit.release && !commit.waitsForBarrier) return false;
    if (this.askedAt !== undefined)
      this.leadMs += (Math.min(now - this.askedAt, LONGEST_LEAD_MS) - this.leadMs) / 4;
    this.askedAt = undefined;
    if (this.waiting.length === 0) this.nextTick = this.tickAfter(now);
    const entry = { ...commit, foretell, count: watched ? ++this.watched : 0, active: false };
    // An app that waits for callbacks is paced by them, and can have its buffer back at once.
    if (entry.frame && !usesFifo(entry) && entry.notBefore <= now && this.waiting.at(-1)?.active !== false)
      this.release(entry);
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

  /** A picture has left that the display half will report on with `applied`. */
  sent(): void {
    this.unapplied.push(nowMs());
  }

  applied(): void {
    this.unapplied.shift();
    this.check();
  }

  /** Calls `proceed` when the buffers committed so far are released and there is room for another frame. */
  throttle(proceed: () => void): void {
    this.throttled.push(proceed);
    this.check();
  }

  setRefresh(hertz: number): void {
    this.refreshMs = 1000 / (hertz >= 1 ? Math.min(hertz, 1000) : DEFAULT_HERTZ);
  }

  /** No report will come for the commits so far, and the next ones are counted from 1. */
  restart(): void {
    this.watched = this.shownCount = this.commitTimes.length = 0;
    this.barrier = undefined;
    this.foretelling = [];
    for (const entry of this.waiting) entry.count = 0;
    while (this.unapplied.length > 0) this.unapplied.shift();
    this.check();
  }

  /** The surface is gone. */
  stop(): void {
    clearTimeout(this.timer);
    this.foretelling = [];
    for (const entry of this.waiting.splice(0)) {
      this.release(entry);
      entry.frame?.(false);
    }
    for (const proceed of this.throttled.splice(0)) proceed();
  }

  /** Lets go whatever may go now, and sets the timer for the rest. */
  check(): void {
    if (this.waiting.length + this.throttled.length + this.foretelling.length === 0) return;
    clearTimeout(this.timer);
    const now = nowMs();
    const linkReadyAt = now + Math.min(this.link.backlogMs() - this.leadMs - 1, LONGEST_POLL_MS);
    let wakeAt = this.passBarriers(now);
    const isDue = (at: number): boolean => {
      if (at > now + SLACK_MS) wakeAt = Math.min(wakeAt, at);
      return at <= now + SLACK_MS;
    };
    const roomAt = this.hasRoom(now) ? linkReadyAt : Infinity;
    const active = this.waiting.filter((entry) => entry.active);
    const framed = active.filter((entry) => entry.frame && isDue(this.frameAt(entry, linkReadyAt)));
    const released = active.filter(
      (entry) => entry.release && (framed.includes(entry) || isDue(this.releaseAt(entry, roomAt))),
    );
    const frames = framed.map(({ frame }) => frame);
    for (const entry of framed) entry.frame = undefined;
    for (const entry of released) this.release(entry);
    this.waiting = this.waiting.filter((entry) => !entry.active || entry.frame || entry.release);
    if (frames.length > 0 || (this.capMs > 0 && released.some((entry) => !usesFifo(entry)))) this.tick(now);
    else if (released.some(usesFifo)) this.askedAt = now;
    while (this.foretelling.length > 0 && isDue(this.foretellAt(linkReadyAt))) this.foretell();
    for (const frame of frames) frame?.(true);
    if (this.throttled.length > 0 && isDue(this.throttleAt(roomAt, now))) {
      this.lastThrottleAt = now;
      for (const proceed of this.throttled.splice(0)) proceed();
    }
    if (wakeAt < Infinity)
      this.timer = setTimeout(() => this.check(), Math.min(Math.round(wakeAt - now), 60_000));
  }

  private get capMs(): number {
    return 1000 / (this.link.maxFps() ?? Infinity);
  }

  private get intervalMs(): number {
    return Math.max(this.refreshMs, this.capMs);
  }

  /** How many frames may be on their way. */
  private get window(): number {
    return Math.ceil((this.link.roundTripMs() + PIPELINE_MS) / this.intervalMs) + 1;
  }

  /** An app that heeds no callbacks may be faster than the display, so its credit is a span of time too. */
  private hasRoom(now: number): boolean {
    const oldest = this.unapplied.peek() ?? now;
    return this.unapplied.length < this.window || now - oldest < this.link.roundTripMs() + PIPELINE_MS;
  }

  /** Makes commits active in their order. Returns when the barrier clears, if one has to wait for that. */
  private passBarriers(now: number): number {
    for (const entry of this.waiting) {
      if (entry.active) continue;
      if (entry.waitsForBarrier && this.barrier) {
        const hidden = this.barrier.count - this.shownCount >= this.window;
        const clearsAt = Math.max(this.latchAt, hidden ? this.barrier.setAt + HIDDEN_FIFO_MS : 0);
        if (clearsAt > now + SLACK_MS) return clearsAt;
        this.barrier = undefined;
      }
      entry.active = true;
      if (!entry.setsBarrier && !entry.foretell) continue;
      this.latchAt += (Math.floor((now + SLACK_MS - this.latchAt) / this.intervalMs) + 1) * this.intervalMs;
      if (entry.setsBarrier) this.barrier = { count: entry.count, setAt: now };
      if (!entry.foretell) continue;
      const latchAt = entry.frame && !entry.setsBarrier ? this.nextTick : this.latchAt;
      // One refresh shows one frame, and the compositor will say that the other was discarded.
      if (this.foretelling.at(-1)?.latchAt === latchAt) this.foretelling.pop();
      const leftAt = now + this.link.backlogMs();
      if (this.foretelling.push({ entry, latchAt, leftAt }) > MOST_FORETOLD) this.foretelling.shift();
    }
    return Infinity;
  }

  /** Without credit the window may be hidden, and only the compositor knows what has become of the frame. */
  private foretellAt(linkReadyAt: number): number {
    const [{ entry, latchAt }] = this.foretelling;
    if (entry.count - this.shownCount >= this.window) return Infinity;
    return Math.max(latchAt, linkReadyAt, this.timedAt(entry));
  }

  /**
   * The time comes from the model of the link. Apps make their next timestamp from it, so one that followed the
   * compositor's own reports would keep any delay for ever.
   */
  private foretell(): void {
    const { link, refreshMs } = this;
    const [{ entry, latchAt, leftAt }] = this.foretelling.splice(0, 1);
    const oneWayMs = link.roundTripMs() / 2;
    const earliest = Math.max(leftAt + oneWayMs, entry.notBefore, this.lastForetold + refreshMs / 2);
    const refreshes = Math.max(Math.ceil((earliest - latchAt - oneWayMs) / refreshMs), 0);
    this.lastForetold = latchAt + oneWayMs + refreshes * refreshMs;
    entry.foretell?.(this.lastForetold, refreshMs);
  }

  /** When the app must be let go, if its commit is to arrive a refresh before its timestamp. */
  private timedAt({ notBefore }: Waiting): number {
    return notBefore - this.link.roundTripMs() / 2 - this.refreshMs;
  }

  private frameAt(entry: Waiting, linkReadyAt: number): number {
    // The compositor itself has asked. On a short link this keeps the app in step with it.
    if (this.shownCount === this.watched) return Math.max(linkReadyAt, this.lastTick + this.capMs);
    if (entry.count - this.shownCount >= (this.hasContent ? this.window : 1)) return Infinity;
    return Math.max(linkReadyAt, this.timedAt(entry), this.nextTick);
  }

  private releaseAt(entry: Waiting, roomAt: number): number {
    return Math.max(roomAt, this.timedAt(entry), usesFifo(entry) ? 0 : this.lastTick + this.capMs);
  }

  private throttleAt(roomAt: number, now: number): number {
    // A compositor would not wait for a barrier or a timestamp before it answers either.
    if (this.waiting.some((entry) => entry.release && entry.active && this.timedAt(entry) <= now))
      return Infinity;
    // A release that came at once has not kept to the cap.
    return this.waiting.length > 0 ? Math.max(roomAt, this.lastThrottleAt + this.capMs) : roomAt;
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
