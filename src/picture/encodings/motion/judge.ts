// Which part of a surface moves, and whether video pays there. This is what every judge has in common: the
// rhythm of the motion, and what the link can carry.
import { nowMs } from '../../../flow/clock.ts';
import type { Geometry, Rect } from '../../formats.ts';
import type { Spent } from '../lossless/spending.ts';
import type { PictureStream } from '../lossless/stream.ts';
import type { Frame, Region, VideoFrame, VideoTerms } from './region.ts';

export const TILE_AREA = 64 * 16;
/** Cursors and spinners are smaller. */
export const SHORTEST_SIDE = 48;
/** The share of the time between frames that their lossless pixels take on the link. */
export const CROWDED = 0.55;
export const ROOMY = 0.25;
/** Above 2 Gbit/s, what is measured is the CPU, and video needs more of that. */
export const FASTEST_BYTES_PER_MS = 250_000;
/** Video gets this share of the link, at no fewer frames a second than this interval gives. */
const LINK_SHARE = 0.7;
const LONGEST_INTERVAL_MS = 33;
export const SHORTEST_INTERVAL_MS = 16;
/** More is not seen. */
const MOST_BITS_PER_PIXEL = 0.35;
const FEWEST_BITS = 8000;
/** Motion has stopped after a few of its usual intervals, but within these. */
const STILL_MS = [100, 250];

export interface Means {
  readonly threads: number;
  /** This surface's share of the link. */
  bytesPerMs(): number;
  /** Nothing while video is off. The same object means the same settings. */
  terms(): VideoTerms | undefined;
}

/** What a frame does to a region. One that has `changed` is coded, but only a `moving` one keeps it alive. */
export type Verdict = 'ended' | 'unchanged' | 'changed' | 'moving';

/** The most that a frame of that many pixels should take. */
export function affordableBits(
  area: number,
  bytesPerMs: number,
  intervalMs: number = LONGEST_INTERVAL_MS,
): number {
  const linkBits = 8 * LINK_SHARE * bytesPerMs * Math.min(intervalMs, LONGEST_INTERVAL_MS);
  return Math.max(Math.min(linkBits, MOST_BITS_PER_PIXEL * Math.max(area, 640 * 480)), FEWEST_BITS);
}

export abstract class Judge {
  /** The usual interval between frames that move. */
  intervalMs = LONGEST_INTERVAL_MS;
  protected movedAt = 0;

  constructor(
    protected readonly means: Means,
    protected readonly stream: PictureStream,
  ) {}

  /** When the region counts as still, unless it moves again. */
  get stillAt(): number {
    return this.movedAt + Math.min(Math.max(3 * this.intervalMs, STILL_MS[0]), STILL_MS[1]);
  }

  /** How much of the link's time a frame may count on. */
  get budgetMs(): number {
    return Math.max(this.intervalMs, SHORTEST_INTERVAL_MS);
  }

  /** A region starts, or starts afresh. That says nothing of its rhythm. */
  started(): void {
    this.movedAt = nowMs();
  }

  moved(): void {
    const now = nowMs();
    this.intervalMs += (Math.min(now - this.movedAt, STILL_MS[1]) - this.intervalMs) / 4;
    this.movedAt = now;
  }

  /** A frame with this damage may start a region. */
  abstract isAlert(geometry: Geometry, damage: readonly Rect[] | undefined): boolean;

  /** Where a region should start, or take the place of the `old` one. */
  abstract find(frame: Frame, old: Rect | undefined): Promise<Rect | undefined>;

  /** Has the region survey the frame. */
  abstract follow(frame: Frame, region: Region): Promise<Verdict>;

  /** Learns from the lossless part of each frame. `sent` is the video that went with it. */
  abstract weigh(spent: Spent, sent: VideoFrame | undefined): void;

  /** How long so many bytes take on the link. */
  protected linkMs(bytes: number): number {
    const rate = this.means.bytesPerMs();
    return rate > FASTEST_BYTES_PER_MS ? 0 : bytes / rate;
  }

  /** So many bytes take more than that share of the time since the frame before. */
  protected crowds(bytes: number, { sinceMs }: Frame, share: number = CROWDED): boolean {
    return this.linkMs(bytes) > share * Math.max(sinceMs, SHORTEST_INTERVAL_MS);
  }

  /** A region whose exact pixels take the link for less than this needs no video. */
  protected get roomyMs(): number {
    return ROOMY * Math.min(this.intervalMs, LONGEST_INTERVAL_MS);
  }
}
