// The large frames of one connection that are on their way. Each writes a piece only when the channel has nearly
// run dry, so whatever else the app sends waits for one piece at most. They take turns.
import { nowMs } from '../../../flow/clock.ts';
import { after, type MaybeAsync } from '../../../flow/maybe-async.ts';
import type { WlObject } from '../../../wayland/objects.ts';

/** So that a stream of small updates cannot starve them, a piece also goes after this long, unless the link is stuck. */
const LONGEST_WAIT_MS = 25;
const MOST_QUEUED_PIECES = 16;

export interface OutgoingFrame {
  readonly surface: WlObject;
  /** An estimate. */
  readonly bytesLeft: number;
  /** Writes the next piece, and returns whether that was the last. */
  step(): MaybeAsync<boolean>;
}

export interface Outlet {
  queuedBytes(): number;
  pieceBytes(): number;
}

/** Something to write once certain frames have gone. */
interface Follower {
  readonly frames: Set<OutgoingFrame>;
  write(): void;
}

export class Outbox {
  /** In their turns. `sent` is false if the frame was dropped. */
  private readonly frames = new Map<OutgoingFrame, (sent: boolean) => void>();
  private readonly followers: Follower[] = [];
  private lastPieceAt = 0;

  constructor(private readonly outlet: Outlet) {}

  get size(): number {
    return this.frames.size;
  }

  add(frame: OutgoingFrame, onEnd: (sent: boolean) => void): void {
    if (this.frames.size === 0) this.lastPieceAt = nowMs();
    this.frames.set(frame, onEnd);
  }

  frameOf(surface: WlObject): OutgoingFrame | undefined {
    for (const frame of this.frames.keys()) if (frame.surface === surface) return frame;
    return undefined;
  }

  /** About how many bytes will have been written by the time that the surface's frame has. */
  bytesBefore(surface: WlObject): number {
    const own = this.frameOf(surface)?.bytesLeft ?? 0;
    let bytes = 0;
    if (own > 0) for (const { bytesLeft } of this.frames.keys()) bytes += Math.min(bytesLeft, own);
    return bytes;
  }

  /** Calls `write` when all the present frames have ended. There must be some. */
  follow(write: () => void): void {
    this.followers.push({ frames: new Set(this.frames.keys()), write });
  }

  /** Writes a piece, or returns false if it is not the time for one. */
  step(): false | MaybeAsync<void> {
    if (this.frames.size === 0) return false;
    const pieces = nowMs() - this.lastPieceAt > LONGEST_WAIT_MS ? MOST_QUEUED_PIECES : 1;
    if (this.outlet.queuedBytes() >= pieces * this.outlet.pieceBytes()) return false;
    const [[frame, onEnd]] = this.frames;
    this.frames.delete(frame);
    this.frames.set(frame, onEnd);
    this.lastPieceAt = nowMs();
    return after(frame.step(), (last) => void (last && this.end(frame, true)));
  }

  drop(frame: OutgoingFrame): void {
    this.end(frame, false);
  }

  /** Nothing more is written. */
  clear(): void {
    this.followers.length = 0;
    for (const frame of [...this.frames.keys()]) this.drop(frame);
  }

  private end(frame: OutgoingFrame, sent: boolean): void {
    const onEnd = this.frames.get(frame);
    if (!onEnd) return;
    this.frames.delete(frame);
    onEnd(sent);
    for (const { frames } of this.followers) frames.delete(frame);
    while (this.followers[0]?.frames.size === 0) this.followers.shift()?.write();
  }
}
