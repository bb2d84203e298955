// How far a window and its compositor have got in agreeing on the window's size and state.
import { nowMs } from '../../flow/clock.ts';

/**
 * A configure that keeps the size is safe to commit for the app, which may never do so itself. Most do
 * within this.
 */
const CONFIGURE_MS = 250;

export class Configure {
  /** A toplevel asks for a configure with its first commit, and must ask again once it has been unmapped. */
  phase: 'unasked' | 'asked' | 'mapped' = 'unasked';
  /** What a toplevel has last been told or has asked for, whichever came later. */
  maximized = false;
  fullscreen = false;
  /** The last size and states that the compositor gave, and whether the app has yet to acknowledge a change. */
  private shape: string | undefined;
  private changed = false;
  private unsettledUntil = 0;

  /** The old picture could now be an error: the app has agreed to a new size, or has destroyed the role. */
  get isUnsettled(): boolean {
    return nowMs() < this.unsettledUntil;
  }

  startToplevel(): void {
    this.phase = 'unasked';
    this.maximized = this.fullscreen = false;
  }

  propose(width: number, height: number, maximized: boolean = false, fullscreen: boolean = false): void {
    const shape = String([width, height, maximized, fullscreen]);
    this.changed ||= shape !== this.shape;
    this.shape = shape;
    this.maximized = maximized;
    this.fullscreen = fullscreen;
  }

  acknowledge(): void {
    this.unsettle(this.changed ? Infinity : CONFIGURE_MS);
    this.changed = false;
  }

  /** Until the next commit, or for so long. */
  unsettle(ms: number = CONFIGURE_MS): void {
    this.unsettledUntil = Math.max(this.unsettledUntil, nowMs() + ms);
  }

  commit(hasContent: boolean): void {
    this.unsettledUntil = 0;
    if (hasContent) this.phase = 'mapped';
    else this.phase = this.phase === 'mapped' ? 'unasked' : 'asked';
  }
}
