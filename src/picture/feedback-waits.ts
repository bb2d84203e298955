// Finds out whether an app waits for each frame's presentation feedback before it commits the next.
//
// A player that is slower than the link looks the same, so a suspect is answered early for a few frames. If that
// does not make it faster, it has the compositor's own answers again.
const FIRST_STREAK = 4;
const TRIAL_FRAMES = 8;
/** After a trial that fails, the streak for the next must be this many times longer. */
const BACK_OFF = 32;

export class FeedbackWaits {
  private isOwed = false;
  private answeredAt = -Infinity;
  private neededStreak = FIRST_STREAK;
  /** The frames of the present streak or trial, and when that began. */
  private run = { frames: 0, since: 0 };
  /** The time between its frames while it had the compositor's answers. */
  private slowMs: number | undefined;

  /** The compositor has answered for the latest commit. */
  answered(now: number): void {
    this.isOwed = false;
    this.answeredAt = now;
  }

  /** Call this for each commit with feedback. Returns whether that should be answered early. */
  committed(now: number, refreshMs: number): boolean {
    const followsAnswer = !this.isOwed && now - this.answeredAt < 2 * refreshMs;
    this.isOwed = true;
    const frames = ++this.run.frames;
    const meanMs = (now - this.run.since) / frames;
    if (this.slowMs !== undefined) {
      if (frames !== TRIAL_FRAMES || meanMs < 0.75 * this.slowMs) return true;
      this.slowMs = undefined;
      this.neededStreak *= BACK_OFF;
    } else if (followsAnswer) {
      if (frames < this.neededStreak) return false;
      if (meanMs > 1.5 * refreshMs) this.slowMs = meanMs;
    }
    this.run = { frames: 0, since: now };
    return this.slowMs !== undefined;
  }
}
