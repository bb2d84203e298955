// With `--smooth`, chooses by cost and not by what the pixels look like. A region starts when exact frames keep
// crowding the link, or when one alone would stall it, and ends when they would fit again. A scroll is never video.
// Films are found as without the flag, since previews can keep up with a small one and look worse.
import { nowMs } from '../../../flow/clock.ts';
import { boundingRect, sameGeometry, type Geometry, type Rect } from '../../formats.ts';
import { MOST_TILE_BYTES, type Cost, type PictureEncoder } from '../lossless/encoder.ts';
import type { Spent } from '../lossless/spending.ts';
import type { PictureStream } from '../lossless/stream.ts';
import { VIDEO_FORMATS } from '../video-coders.ts';
import { areaOf, FilmJudge } from './film-judge.ts';
import { SHORTEST_INTERVAL_MS, SHORTEST_SIDE, TILE_AREA, type Means, type Verdict } from './judge.ts';
import type { Frame, Region, VideoFrame } from './region.ts';

/** Times on the link. Exact frames of the first give 45 a second, and no single one may take the second. */
const [FITS_MS, STALL_MS] = [21, 130];
/** Exact frames have been too slow by this much in all. One heavy frame in a light motion is less. */
const LATE_MS = 10;
const PAUSE_MS = 100;
/** Beside a region, this much makes it grow. */
const BESIDE_MS = 2;
const EXACT_WORDS_PER_MS = 15_000;
/** Below this, video is no smaller than the exact pixels. */
const LEAST_TILE_BYTES = 12;
/** A film has its own pace, of at most 30 frames a second, and may use the time between them. */
const FILM_MS = 30;
/** The link's time that a frame of anything else counts on. Each millisecond more is one of lag. */
const BUDGET_MS = 15;
const SCROLLED_SHARE = 0.75;
/** What moves is likely to go further. */
const MARGIN = 64;
/** In video, the exact cost is estimated for one in so many frames. */
const ESTIMATE_EVERY = 15;
/** For so long after video has saved nothing, exact frames must be larger than it was. */
const REMEMBER_MS = 5000;

const isScroll = ({ changed, unexplained }: Cost): boolean => unexplained < (1 - SCROLLED_SHARE) * changed;

export class SmoothJudge extends FilmJudge {
  /** The last frame's lossless part, and how late the frames up to it have been. */
  private exactMs = 0;
  private lateMs = 0;
  private geometry: Geometry | undefined;
  private untilEstimate = 0;
  private wasCheap = false;
  private isFilm = false;
  private isResizing = false;
  private videoBytes = 0;
  private futile = { bytes: 0, at: -Infinity };

  constructor(
    means: Means,
    stream: PictureStream,
    private readonly lossless: PictureEncoder,
  ) {
    super(means, stream);
  }

  private get isOn(): boolean {
    return this.means.terms()?.smooth === true;
  }

  /** Frames that the processor holds up must not grow, since that would hold them up more. */
  override get budgetMs(): number {
    return this.isOn && !this.isFilm ? BUDGET_MS : super.budgetMs;
  }

  override isAlert(geometry: Geometry, damage: readonly Rect[] | undefined): boolean {
    return super.isAlert(geometry, damage) || this.mayTake(BESIDE_MS, geometry, damage);
  }

  override async find(frame: Frame, old: Rect | undefined): Promise<Rect | undefined> {
    const before = this.geometry;
    this.geometry = frame.geometry;
    const [wasResizing, isResizing] = [
      this.isResizing,
      before !== undefined && !sameGeometry(frame.geometry, before),
    ];
    this.isResizing = isResizing;
    // Text that flows into a new size is cheap, and an estimate would be a good part of its frame's time.
    const isKnownCheap = !old && wasResizing && isResizing && this.exactMs < FITS_MS;
    const area = isKnownCheap ? undefined : await this.costlyArea(frame, old);
    if (!area) return super.find(frame, old);
    if (!old) this.intervalMs = SHORTEST_INTERVAL_MS;
    [this.lateMs, this.videoBytes, this.untilEstimate, this.wasCheap] = [0, 0, ESTIMATE_EVERY, false];
    const { width, height } = frame.geometry;
    // A stream cannot change its size, so one on a window that is growing gets room to spare.
    const room = before && (width > before.width || height > before.height) ? 1.3 : 1;
    const [x, y, across, down] = old ? boundingRect([old, area]) : area;
    const margin = old ? 3 * MARGIN : MARGIN;
    const [left, top] = [Math.max(x - margin, 0), Math.max(y - margin, 0)];
    const end = (at: number, size: number): number =>
      at + margin < size ? at + margin : Math.max(at, Math.round(room * size));
    return [left, top, end(x + across, width) - left, end(y + down, height) - top];
  }

  override async follow(frame: Frame, region: Region): Promise<Verdict> {
    if (!region.terms.smooth || region.hole) return super.follow(frame, region);
    const { changed, photographic } = await this.survey(frame, region);
    this.isFilm = photographic > 0.9 * changed && this.intervalMs > FILM_MS;
    const isSlight = this.linkMs(changed * MOST_TILE_BYTES) < this.roomyMs;
    if (isSlight && !region.restart && nowMs() > this.stillAt) return 'ended';
    if (isSlight) return changed === 0 ? 'unchanged' : 'changed';
    if (--this.untilEstimate > 0) return 'moving';
    const cost = await this.lossless.estimate(this.stream, frame, { leastBytes: 0, withPreviews: false });
    const isFutile = cost.bytes < this.videoBytes && photographic < changed / 4;
    const isCheap = isScroll(cost) || isFutile || this.linkMs(cost.bytes) < FITS_MS / 2;
    const ends = isCheap && this.wasCheap;
    [this.wasCheap, this.untilEstimate] = [isCheap && !ends, isCheap ? 1 : ESTIMATE_EVERY];
    if (ends && isFutile) this.futile = { bytes: 1.5 * this.videoBytes, at: nowMs() };
    return ends ? 'ended' : 'moving';
  }

  override weigh(spent: Spent, sent: VideoFrame | undefined): void {
    super.weigh(spent, sent);
    // Beside video, the processor's time counts too.
    const ownMs = sent ? (spent.area - spent.moved) / EXACT_WORDS_PER_MS : 0;
    this.exactMs = Math.max(this.linkMs(spent.bytes + spent.previewBytes), ownMs);
    if (sent?.packet && !sent.fresh) this.videoBytes += (sent.packet.length - this.videoBytes) / 8;
  }

  private mayTake(ms: number, geometry: Geometry, damage: readonly Rect[] | undefined, hole?: Rect): boolean {
    if (!this.isOn || !VIDEO_FORMATS.has(geometry.format)) return false;
    const [all, [x, y, width, height]] = [geometry.width * geometry.height, hole ?? [0, 0, 0, 0]];
    const covered = Math.min(width, geometry.width - x) * Math.min(height, geometry.height - y);
    const area = Math.min(damage?.reduce((sum, rect) => sum + areaOf(rect), 0) ?? all, all - covered);
    return this.linkMs((area / TILE_AREA) * MOST_TILE_BYTES) > ms;
  }

  /** By how much the last frame's exact pixels have made this one late, or less than nothing. */
  private lateness({ sinceMs }: Frame, isBeside: boolean): number {
    const { exactMs } = this;
    if (sinceMs > 1.5 * exactMs + PAUSE_MS) return -Infinity;
    if (isBeside) return exactMs - BESIDE_MS;
    // An app that is slower than the link has its own pace. A rate that is measured in bursts errs on the high side.
    const isHeldUp = sinceMs < 1.4 * exactMs + 4;
    return isHeldUp ? Math.max(sinceMs, exactMs) - FITS_MS : -LATE_MS / 2;
  }

  /** What should become video, beside the `old` region. */
  private async costlyArea(frame: Frame, old: Rect | undefined): Promise<Rect | undefined> {
    const isRepeated = this.lateMs > 0 || this.exactMs > STALL_MS / 2;
    this.lateMs = Math.min(Math.max(this.lateMs + this.lateness(frame, old !== undefined), 0), 2 * LATE_MS);
    const mostMs = isRepeated && this.lateMs > LATE_MS ? (old ? BESIDE_MS : FITS_MS) : STALL_MS;
    if (!this.mayTake(mostMs, frame.geometry, frame.damage, old)) return undefined;
    const leastBytes = mostMs * this.means.bytesPerMs();
    const cost = await this.lossless.estimate(this.stream, frame, {
      leastBytes,
      hole: old,
      withPreviews: true,
    });
    const futileBytes = nowMs() - this.futile.at < REMEMBER_MS ? this.futile.bytes : 0;
    const pays = cost.bytes > Math.max(leastBytes, futileBytes, LEAST_TILE_BYTES * cost.unexplained);
    const isLarge = old || Math.min(cost.area[2], cost.area[3]) >= SHORTEST_SIDE;
    return pays && isLarge && !isScroll(cost) ? cost.area : undefined;
  }
}
