// Video on one surface. It is a region over the lossless picture, which has a hole there and carries on around
// it. A judge says where and while that pays, and the region feeds the coder.
import { nowMs } from '../../../flow/clock.ts';
import type { View } from '../../../native/pixels.ts';
import type { PixelBuffer } from '../../buffers/pixel-buffer.ts';
import { sameGeometry, type Geometry, type Rect } from '../../formats.ts';
import type { PictureEncoder } from '../lossless/encoder.ts';
import type { Spent } from '../lossless/spending.ts';
import type { PictureStream, Update } from '../lossless/stream.ts';
import { FilmJudge } from './film-judge.ts';
import { affordableBits, type Frame, type Judge, type Means } from './judge.ts';
import { Region, type VideoRegion, type VideoTerms } from './region.ts';
import { WholeJudge } from './whole-judge.ts';

export interface MotionHost extends Means {
  /** Nothing while video is off. The same object means the same settings. */
  terms(): VideoTerms | undefined;
  onActive(active: boolean): void;
  /** No encoder works, so this surface stays lossless. */
  onFailure(error: Error): void;
}

/** A source over a view that somebody has read already. */
function sourceOf(geometry: Geometry, view: View): Pick<PixelBuffer, 'geometry' | 'read'> {
  return { geometry, read: (use) => use(view) };
}

export class Motion {
  private readonly judge: Judge;
  private active: Region | undefined;
  private failed = false;
  private lastAt = -Infinity;
  /** The last frame and its region. What a frame costs is known only once its last piece has gone. */
  private unweighed: [Spent, Rect | undefined] | undefined;

  constructor(
    private readonly host: MotionHost,
    private readonly lossless: PictureEncoder,
    private readonly stream: PictureStream,
    /** Its pictures are NV12 or P010. Damage is then of no use, since planes are always compared whole. */
    readonly planar: boolean = false,
  ) {
    this.judge = planar ? new WholeJudge(host, stream) : new FilmJudge(host, stream);
  }

  /** When the region should be repainted, unless it moves again. Nothing if there is none. */
  get stillAt(): number | undefined {
    return this.active && this.judge.stillAt;
  }

  get region(): Rect | undefined {
    return this.active?.rect;
  }

  get isActive(): boolean {
    return this.active !== undefined;
  }

  /** The decoder has lost track. */
  restart(): void {
    if (this.active) this.active.restart = true;
  }

  async encode(
    source: PixelBuffer,
    claimed: readonly Rect[] | undefined,
  ): Promise<{ update: Update; region?: VideoRegion }> {
    const { geometry } = source;
    const damage = this.planar ? undefined : claimed;
    if (this.unweighed) this.judge.weigh(...this.unweighed);
    this.unweighed = undefined;
    const now = nowMs();
    const sinceMs = now - this.lastAt;
    this.lastAt = now;
    // A region reaches beyond the damage.
    const mayFilm = this.active || (this.judge.isAlert && this.host.terms());
    const wanted = this.stream.wantedOf(geometry, mayFilm ? undefined : damage);
    return source.read(async (view) => {
      const frame = { geometry, view, damage, sinceMs };
      const before = this.active;
      if (before && (!sameGeometry(geometry, before.geometry) || before.terms !== this.host.terms()))
        this.close();
      if (!wanted) await this.lookForRegion(frame);
      const { active } = this;
      const region = active && (await this.encodeRegion(active, source, frame));
      if (!region) this.close();
      // What a region no longer covers is out of date.
      const uncovered = before && before !== this.active ? [before.rect] : [];
      const update = await this.lossless.encode(
        this.stream,
        sourceOf(geometry, view),
        damage && [...damage, ...uncovered],
        region && active.hole,
      );
      this.unweighed = [this.stream.spending.frame, region?.rect];
      return { update, region };
    }, wanted);
  }

  /** Ends the region, and returns the update that makes the picture exact. */
  async repaint(): Promise<{ geometry: Geometry; update: Update }> {
    const { geometry, view, rect } = this.active as Region;
    try {
      const damage = this.planar ? undefined : [rect];
      return { geometry, update: await this.lossless.encode(this.stream, sourceOf(geometry, view), damage) };
    } finally {
      this.close();
    }
  }

  /** Ends a region of packed pixels, whose last frame the other half keeps as an inexact part of the picture. */
  handOver(): void {
    const { view, rect } = this.active as Region;
    const [x, y, width, rows] = rect;
    this.stream.paste({ ...view, offset: y * view.stride + 4 * x, rowBytes: 4 * width, rows }, x, y);
    this.close();
  }

  close(): void {
    const { active } = this;
    this.active = undefined;
    if (!active) return;
    this.host.onActive(false);
    active.close();
  }

  private async lookForRegion(frame: Frame): Promise<void> {
    const terms = this.host.terms();
    if (!terms || this.failed) return;
    const rect = await this.judge.find(frame, this.region);
    if (!rect) return;
    this.close();
    this.active = new Region(rect, frame.geometry, terms);
    this.judge.started();
    this.host.onActive(true);
  }

  /** Nothing if the region is to end. */
  private async encodeRegion(
    active: Region,
    source: PixelBuffer,
    frame: Frame,
  ): Promise<VideoRegion | undefined> {
    const { judge } = this;
    // If the decoder asks for a restart while the judge looks, the next frame that is coded is still a key frame.
    const { rect, restart } = active;
    const verdict = await judge.follow(frame, active);
    if (verdict === 'ended') return undefined;
    if (verdict === 'unchanged' && !restart) return { rect };
    const bits =
      active.terms.bitsPerFrame ??
      affordableBits(rect[2] * rect[3], this.host.bytesPerMs(), judge.intervalMs);
    try {
      const region = await active.encode(source, bits);
      if (restart) judge.started();
      else if (verdict === 'moving') judge.moved();
      return region;
    } catch (error) {
      this.failed = true;
      this.host.onFailure(error as Error);
      return undefined;
    }
  }
}
