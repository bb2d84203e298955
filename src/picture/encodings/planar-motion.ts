// While video pays on a surface of NV12 or P010.
//
// Such a surface is all film, so its whole picture is the region and nothing looks for an interface in it.
// Video starts when the link cannot carry the changes, and ends when it could, as it can once they stop.
import { nowMs } from '../../flow/clock.ts';
import { pixels, type Canvas, type Picture, type View } from '../../native/pixels.ts';
import { discard } from '../../native/sys.ts';
import type { PixelBuffer } from '../buffers/pixel-buffer.ts';
import { allWords, checkGeometry, planesOf, sameGeometry, type Geometry, type Rect } from '../formats.ts';
import type { PictureEncoder, PictureStream, Update } from './lossless.ts';
import {
  affordableBits,
  CROWDED,
  linkMs,
  nextIntervalMs,
  LONGEST_INTERVAL_MS,
  ROOMY,
  SHORTEST_INTERVAL_MS,
  SHORTEST_SIDE,
  sourceOf,
  stillAfterMs,
  TILE_AREA,
  type MotionHost,
  type VideoRegion,
} from './motion.ts';
import { withPlanes, type VideoEncoder } from './video.ts';

interface Active {
  readonly geometry: Geometry;
  readonly terms: NonNullable<ReturnType<MotionHost['terms']>>;
  readonly encoder: VideoEncoder;
  /** The exact samples, for the repaint. */
  readonly canvas: Canvas;
  restart: boolean;
}

const viewOf = ({ canvas, geometry }: Active): View => ({ ...canvas, offset: 0, ...checkGeometry(geometry) });

/** The last word of each row has bytes that are no samples, and may hold anything. */
const isRagged = (geometry: Geometry): boolean =>
  planesOf(geometry)?.some(({ rowBytes }) => rowBytes % 4 !== 0) ?? false;

export class PlanarMotion {
  private active: Active | undefined;
  private failed = false;
  private lastAt = -Infinity;
  private movedAt = 0;
  private intervalMs = LONGEST_INTERVAL_MS;
  /** What the last lossless update cost, and a word of one. */
  private lastBytes = 0;
  private bytesPerWord = 2;

  constructor(
    private readonly host: MotionHost,
    private readonly lossless: PictureEncoder,
    private readonly stream: PictureStream,
  ) {}

  /** When the picture should be repainted, unless it moves again. Nothing if it is exact. */
  get stillAt(): number | undefined {
    return this.active && this.movedAt + stillAfterMs(this.intervalMs);
  }

  get region(): Rect | undefined {
    return this.active && [0, 0, this.active.geometry.width, this.active.geometry.height];
  }

  get isActive(): boolean {
    return this.active !== undefined;
  }

  /** The decoder has lost track. */
  restart(): void {
    if (this.active) this.active.restart = true;
  }

  /** Damage is of no use here, since planes are always compared whole. */
  async encode(source: PixelBuffer): Promise<{ update: Update; region?: VideoRegion }> {
    const { geometry } = source;
    const sinceMs = nowMs() - this.lastAt;
    this.lastAt = nowMs();
    return source.read(async (view) => {
      const { active } = this;
      if (active && (!sameGeometry(geometry, active.geometry) || active.terms !== this.host.terms()))
        this.close();
      if (!this.active) await this.startIfCrowded(geometry, view, sinceMs);
      const region = this.active && (await this.encodeFrame(this.active, view));
      if (!region) this.close();
      const update = await this.encodeLosslessly(geometry, view, region && allWords(geometry));
      if (!region) this.weigh(update);
      return { update, region };
    });
  }

  /** Ends the video, and returns the update that makes the picture exact. */
  async repaint(): Promise<{ geometry: Geometry; update: Update }> {
    const active = this.active as Active;
    try {
      const { geometry } = active;
      return { geometry, update: await this.encodeLosslessly(geometry, viewOf(active), undefined) };
    } finally {
      this.close();
    }
  }

  close(): void {
    const { active } = this;
    this.active = undefined;
    if (!active) return;
    this.host.onActive(false);
    active.encoder.close();
    pixels().close(active.canvas.picture);
    discard(active.canvas.memory);
  }

  private async encodeLosslessly(geometry: Geometry, view: View, hole: Rect | undefined): Promise<Update> {
    return this.lossless.encode(this.stream, sourceOf(geometry, view), undefined, hole);
  }

  private weigh({ blocks, area }: Update): void {
    // On a link that is fast enough not to compress, compressing is still a way to fit.
    this.lastBytes = blocks.reduce(
      (sum, block) => sum + (block.method === 'none' ? 0.6 * block.size : block.bytes.length),
      0,
    );
    if (area > 0) this.bytesPerWord = this.lastBytes / area;
  }

  /** About what the view would cost losslessly after `picture`. Nothing if they differ in size. */
  private async costOf(picture: Picture, geometry: Geometry, view: View, absorb: boolean): Promise<number> {
    const all = allWords(geometry);
    const [, , words, rows] = all;
    const { changed } = await pixels().survey(
      true,
      picture,
      { ...view, rowBytes: 4 * words },
      all,
      isRagged(geometry) ? [words - 1, 0, 1, rows] : [],
      absorb,
      this.host.threads,
    );
    return Math.min(changed * TILE_AREA, words * rows) * this.bytesPerWord;
  }

  /** Starts if the last lossless frame crowded the link, and this one would too. */
  private async startIfCrowded(geometry: Geometry, view: View, sinceMs: number): Promise<void> {
    const terms = this.host.terms();
    const crowds = (bytes: number): boolean =>
      linkMs(this.host, bytes) > CROWDED * Math.max(sinceMs, SHORTEST_INTERVAL_MS);
    if (!terms || this.failed || Math.min(geometry.width, geometry.height) < SHORTEST_SIDE) return;
    if (!crowds(this.lastBytes) || !crowds(await this.costOf(this.stream.picture, geometry, view, false)))
      return;
    const [, , words, rows] = allWords(geometry);
    const canvas = pixels().createCanvas(words, rows);
    this.active = { geometry, terms, encoder: terms.openEncoder(), canvas, restart: true };
    this.movedAt = nowMs();
    this.host.onActive(true);
  }

  /** Nothing if the video is to end. */
  private async encodeFrame(active: Active, view: View): Promise<VideoRegion | undefined> {
    const { geometry, restart } = active;
    const rect = this.region as Rect;
    const bytes = await this.costOf(active.canvas.picture, geometry, view, true);
    // The survey has not looked at the last word of each row.
    if (isRagged(geometry)) await pixels().copy(true, viewOf(active), view, false);
    const moving = linkMs(this.host, bytes) > ROOMY * Math.min(this.intervalMs, LONGEST_INTERVAL_MS);
    if (!moving && !restart && nowMs() > (this.stillAt as number)) return undefined;
    if (bytes === 0 && !restart) return { rect };

    const bits =
      active.terms.bitsPerFrame ?? affordableBits(rect[2] * rect[3], this.host.bytesPerMs(), this.intervalMs);
    // The decoder may have asked during the survey.
    const fresh = active.restart;
    active.restart = false;
    try {
      const coded = await withPlanes(viewOf(active), geometry, (planes) =>
        active.encoder.encode(planes, undefined, bits, fresh),
      );
      if (moving && !restart) this.intervalMs = nextIntervalMs(this.intervalMs, nowMs() - this.movedAt);
      if (moving || restart) this.movedAt = nowMs();
      return { rect, ...coded };
    } catch (error) {
      this.failed = true;
      this.host.onFailure(error as Error);
      return undefined;
    }
  }
}
