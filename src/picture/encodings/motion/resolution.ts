// Halves the resolution of a region whose frames the processor cannot encode in time.

/** From the comparison to the packet. With the rest of a frame's way, this leaves 30 frames a second. */
const LONGEST_MS = 25;
/** One slow frame may be the fault of another process. */
const TELLING_FRAMES = 12;
/** Nothing is gained below this, and two halvings are the most that a stream can have. */
const [SMALLEST_AREA, MOST_SHIFT] = [1280 * 720, 2];

/** The most pixels that this host has been able to encode in time. Until that is known, 1440p just fits. */
let mostArea = 2560 * 1472;

export class Resolution {
  /** By how many powers of two each side is divided. */
  shift = 0;
  private times: number[] = [];

  constructor(
    private readonly area: number,
    private readonly mayLower: boolean,
  ) {
    while (this.codedArea > mostArea && this.lower());
  }

  /** A frame has taken so long. Returns whether the resolution has changed, which costs a key frame. */
  took(ms: number): boolean {
    if (this.times.push(ms) < TELLING_FRAMES) return false;
    const usualMs = this.times.splice(0).sort((a, b) => a - b)[TELLING_FRAMES / 2];
    // The next region on a quick host starts with more.
    mostArea = Math.max(mostArea, (this.codedArea * LONGEST_MS) / usualMs);
    return usualMs > LONGEST_MS * (this.shift === 0 ? 1.2 : 1) && this.lower();
  }

  private get codedArea(): number {
    return this.area / 4 ** this.shift;
  }

  private lower(): boolean {
    const may = this.mayLower && this.shift < MOST_SHIFT && this.codedArea > SMALLEST_AREA;
    if (may) this.shift++;
    return may;
  }
}
