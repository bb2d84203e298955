// Video on one surface. A judge says where and while it pays, a region feeds the coder, and the lossless picture
// carries on around it.
import { nowMs } from '../../../flow/clock.ts';
import type { View } from '../../../native/pixels.ts';
import type { PixelBuffer } from '../../buffers/pixel-buffer.ts';
import { type Geometry, type Rect } from '../../formats.ts';
import type { PictureEncoder } from '../lossless/encoder.ts';
import type { Spent } from '../lossless/spending.ts';
import type { PictureStream, Update } from '../lossless/stream.ts';
import { affordableBits, type Judge, type Means } from './judge.ts';
import { isTranslucent, MaskedRegion } from './masked-region.ts';
import { OverlayRegion } from './overlay-region.ts';
import type { Frame, Region, VideoFrame, VideoTerms } from './region.ts';
import { SmoothJudge } from './smooth-judge.ts';
import { WholeJudge } from './whole-judge.ts';

export interface MotionHost extends Means {
  onActive(active: boolean): void;
  /** No encoder works. Unless this returns that there are other terms to try, the surface stays lossless. */
  onFailure(error: Error, terms: VideoTerms): boolean;
  /** Something other than the encoder has thrown, and the surface gets no more video. */
  onFault(error: Error): void;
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
  private unweighed: [Spent, VideoFrame | undefined] | undefined;
  /** The lossless pixels that have lately gone with each packet of a masked region. */
  private otherBytes = 0;

  constructor(
    private readonly host: MotionHost,
    private readonly lossless: PictureEncoder,
    private readonly stream: PictureStream,
    /** Its pictures are NV12 or P010. Damage is then of no use, since planes are always compared whole. */
    readonly planar: boolean = false,
  ) {
    this.judge = planar ? new WholeJudge(host, stream) : new SmoothJudge(host, stream, lossless);
  }

  /** When the region should be repainted, unless it moves again. Nothing if there is none. */
  get stillAt(): number | undefined {
    return this.active && this.judge.stillAt;
  }

  /** The region, if it is an overlay. A masked one needs no repaint. */
  get overlay(): Rect | undefined {
    return this.active?.hole && this.active.rect;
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
  ): Promise<{ update: Update; region?: VideoFrame }> {
    const { geometry } = source;
    const damage = this.planar ? undefined : claimed;
    this.unlessFailed(() => this.weighLast());
    const now = nowMs();
    const sinceMs = now - this.lastAt;
    this.lastAt = now;
    // A region reaches beyond the damage.
    const mayFilm =
      this.active || this.unlessFailed(() => this.judge.isAlert(geometry, damage) && this.host.terms());
    const wanted = this.stream.wantedOf(geometry, mayFilm ? undefined : damage);
    return source.read(async (view) => {
      const frame = { geometry, view, damage, sinceMs };
      const before = this.active;
      if (before && !this.unlessFailed(() => before.suits(frame) && before.terms === this.host.terms()))
        this.close();
      if (!wanted) await this.lookForRegion(frame).catch(this.giveUp);
      const { active } = this;
      const region = active && (await this.encodeRegion(active, source, frame).catch(this.giveUp));
      if (!region) this.close();
      // What an overlay no longer covers is out of date, and so is a region whose encoder has failed.
      const uncovered = [before, active].flatMap((each) => (each && each !== this.active ? [each.rect] : []));
      const changed = region?.left ?? damage;
      const update = await this.lossless.encode(
        this.stream,
        sourceOf(geometry, view),
        changed && [...changed, ...uncovered],
        region && active.hole,
      );
      this.unweighed = [this.stream.spending.frame, region];
      return { update, region };
    }, wanted);
  }

  /** Ends an overlay, and returns the update that makes the picture exact. */
  async repaint(): Promise<{ geometry: Geometry; update: Update }> {
    const { geometry, view, rect } = this.active as OverlayRegion;
    try {
      const damage = this.planar ? undefined : [rect];
      return { geometry, update: await this.lossless.encode(this.stream, sourceOf(geometry, view), damage) };
    } finally {
      this.close();
    }
  }

  /** Ends an overlay of packed pixels, whose last frame the other half keeps as an inexact part of the picture. */
  handOver(): void {
    const { view, rect } = this.active as OverlayRegion;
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

  private readonly giveUp = (error: unknown): undefined => {
    this.failed = true;
    this.host.onFault(error as Error);
  };

  /** Video only saves time, so a fault in it must not cost the app its connection. */
  private unlessFailed<T>(task: () => T): T | undefined {
    try {
      return this.failed ? undefined : task();
    } catch (error) {
      return this.giveUp(error);
    }
  }

  private weighLast(): void {
    if (!this.unweighed) return;
    const [spent, sent] = this.unweighed;
    this.unweighed = undefined;
    this.judge.weigh(spent, sent);
    this.otherBytes = sent?.masked ? this.otherBytes + (spent.bytes - this.otherBytes) / 4 : 0;
  }

  private async lookForRegion(frame: Frame): Promise<void> {
    const terms = this.failed ? undefined : this.host.terms();
    if (!terms) return;
    const rect = await this.judge.find(frame, this.active?.rect);
    if (!rect) return;
    this.close();
    const { threads } = this.host;
    const isMasked = terms.masked && !this.planar && (terms.smooth || !isTranslucent(frame, rect));
    const { width, height } = frame.geometry;
    const [x, y] = rect;
    this.active = isMasked
      ? new MaskedRegion(rect, frame, terms, this.stream, threads)
      : new OverlayRegion(
          [x, y, Math.min(rect[2], width - x), Math.min(rect[3], height - y)],
          frame.geometry,
          terms,
          threads,
        );
    this.judge.started();
    this.host.onActive(true);
  }

  /** Nothing if the region is to end. */
  private async encodeRegion(
    active: Region,
    source: PixelBuffer,
    frame: Frame,
  ): Promise<VideoFrame | undefined> {
    const { judge } = this;
    // If the decoder asks for a restart while the judge looks, the next frame that is coded is still a key frame.
    const { rect, restart } = active;
    const verdict = await judge.follow(frame, active);
    if (verdict === 'ended') return undefined;
    if (verdict === 'unchanged' && !restart) return { rect };
    const allBits = affordableBits(rect[2] * rect[3], this.host.bytesPerMs(), judge.budgetMs);
    const bits = active.terms.bitsPerFrame ?? Math.max(allBits - 8 * this.otherBytes, allBits / 2);
    try {
      const region = await active.encode(source, frame, bits);
      if (restart) judge.started();
      else if (verdict === 'moving') judge.moved();
      return region;
    } catch (error) {
      this.failed = !this.host.onFailure(error as Error, active.terms);
      return undefined;
    }
  }
}
