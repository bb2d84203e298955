// Where and while video pays on one surface.
//
// Video is a region over the lossless picture, which has a hole there and carries on around it. A region
// starts when photographic pixels keep changing and the link cannot carry them. It ends when they
// stop, turn into an interface or scroll, or the link can carry them after all. The region's exact
// pixels are kept meanwhile, so that it can be repainted after the app has had its buffer back.
import { nowMs } from '../../flow/clock.ts';
import { pixels, type Canvas, type View } from '../../native/pixels.ts';
import { discard } from '../../native/sys.ts';
import { video } from '../../native/video.ts';
import type { PixelBuffer } from '../buffers/pixel-buffer.ts';
import { boundingRect, sameGeometry, toFourcc, toWordRects, type Geometry, type Rect } from '../formats.ts';
import type { PictureEncoder, OwnUpdate, PictureStream, Update } from './lossless.ts';
import { VIDEO_FORMATS } from './video-coders.ts';
import { withRegion, type VideoEncoder } from './video.ts';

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
export const LONGEST_INTERVAL_MS = 33;
export const SHORTEST_INTERVAL_MS = 16;
/** More is not seen. */
const MOST_BITS_PER_PIXEL = 0.35;
const FEWEST_BITS = 8000;
/** Motion has stopped after a few of its usual intervals, but within these. */
const STILL_MS = [100, 250];
const LONGEST_FILM_INTERVAL_MS = 400;

export interface MotionHost {
  readonly threads: number;
  bytesPerMs(): number;
  /** Nothing while video is off. The same object means the same settings. */
  terms(): { bitsPerFrame: number | undefined; openEncoder(): VideoEncoder } | undefined;
  onActive(active: boolean): void;
  /** No encoder works, so this surface stays lossless. */
  onFailure(error: Error): void;
}

/** What goes over the lossless picture. With no packet, the last frame stays. */
export interface VideoRegion {
  rect: Rect;
  packet?: Buffer;
  fresh?: boolean;
  alpha?: Buffer;
}

interface Active {
  readonly rect: Rect;
  readonly geometry: Geometry;
  readonly terms: NonNullable<ReturnType<MotionHost['terms']>>;
  readonly encoder: VideoEncoder;
  readonly canvas: Canvas;
  restart: boolean;
}

/** The most that a frame of that many pixels should take. */
export function affordableBits(
  area: number,
  bytesPerMs: number,
  intervalMs: number = LONGEST_INTERVAL_MS,
): number {
  const linkBits =
    8 * LINK_SHARE * bytesPerMs * Math.min(Math.max(intervalMs, SHORTEST_INTERVAL_MS), LONGEST_INTERVAL_MS);
  return Math.max(Math.min(linkBits, MOST_BITS_PER_PIXEL * Math.max(area, 640 * 480)), FEWEST_BITS);
}

export const stillAfterMs = (intervalMs: number): number =>
  Math.min(Math.max(3 * intervalMs, STILL_MS[0]), STILL_MS[1]);

/** The usual interval between frames, once another has come after `sinceMs`. */
export const nextIntervalMs = (intervalMs: number, sinceMs: number): number =>
  intervalMs + (Math.min(sinceMs, STILL_MS[1]) - intervalMs) / 4;

/** How long so many bytes take on the link. */
export const linkMs = (host: MotionHost, bytes: number): number =>
  host.bytesPerMs() > FASTEST_BYTES_PER_MS ? 0 : bytes / host.bytesPerMs();

const areaOf = (rect: Rect): number => rect[2] * rect[3];
const whole = ({ width, height }: Geometry): Rect => [0, 0, width, height];
const viewOf = ({ canvas, geometry }: Active): View => ({
  ...canvas,
  offset: 0,
  rowBytes: 4 * geometry.width,
  rows: geometry.height,
});

/** A source over a view that somebody has read already. */
export function sourceOf(geometry: Geometry, view: View): Pick<PixelBuffer, 'geometry' | 'read'> {
  return { geometry, read: (use) => use(view) };
}

export class Motion {
  private active: Active | undefined;
  private failed = false;
  private lastAt = -Infinity;
  private movedAt = 0;
  private intervalMs = LONGEST_INTERVAL_MS;
  /** The photographic part of the last lossless update, and what a pixel of that cost. */
  private photoBytes = 0;
  private bytesPerPixel = 2;
  /** The size of the last update, if it had a preview. */
  private previewBytes = 0;

  constructor(
    private readonly host: MotionHost,
    private readonly lossless: PictureEncoder,
    private readonly stream: PictureStream,
  ) {}

  /** When the region should be repainted, unless it moves again. Nothing if there is none. */
  get stillAt(): number | undefined {
    return this.active && this.movedAt + stillAfterMs(this.intervalMs);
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
    damage: readonly Rect[] | undefined,
  ): Promise<{ update: Update; region?: VideoRegion }> {
    const { geometry } = source;
    const now = nowMs();
    const sinceMs = now - this.lastAt;
    this.lastAt = now;
    // A region reaches beyond the damage, and one can start after any photographic update.
    const mayFilm = this.active || (this.photoBytes > 0 && this.host.terms());
    const wanted = this.stream.wantedOf(geometry, mayFilm ? undefined : damage);
    return source.read(async (view) => {
      const before = this.active;
      if (before && (!sameGeometry(geometry, before.geometry) || before.terms !== this.host.terms()))
        this.close();
      if (!wanted) await this.lookForFilm(geometry, view, damage, sinceMs);
      const region =
        this.active &&
        (await this.encodeRegion(this.active, source, view, this.active === before ? damage : undefined));
      if (!region) this.close();
      // What a region no longer covers is out of date.
      const uncovered = before && before !== this.active ? [before.rect] : [];
      const update = await this.lossless.encode(
        this.stream,
        sourceOf(geometry, view),
        damage && [...damage, ...uncovered],
        region?.rect,
      );
      this.weigh(update);
      // The clip has probably gone with the page, and text is in its place.
      if (region && update.moved > areaOf(region.rect) / 2) this.movedAt = -Infinity;
      return { update, region };
    }, wanted);
  }

  /** Ends the region, and returns the update that makes the picture exact. */
  async repaint(): Promise<{ geometry: Geometry; update: Update }> {
    const active = this.active as Active;
    try {
      const { geometry, rect } = active;
      return {
        geometry,
        update: await this.lossless.encode(this.stream, sourceOf(geometry, viewOf(active)), [rect]),
      };
    } finally {
      this.close();
    }
  }

  /** Ends the region, whose last frame the other half keeps as an inexact part of the picture. */
  handOver(): void {
    const active = this.active as Active;
    const [x, y, width, rows] = active.rect;
    const view = viewOf(active);
    this.stream.paste({ ...view, offset: y * view.stride + 4 * x, rowBytes: 4 * width, rows }, x, y);
    this.close();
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

  private weigh({ blocks, area, moved, previews, previewedBytes }: OwnUpdate): void {
    const planes = blocks.slice(1);
    const size = planes.reduce((sum, block) => sum + block.size, 0);
    // On a link that is fast enough not to compress, compressing is still a way to fit.
    this.photoBytes = planes.reduce(
      (sum, block) => sum + (block.method === 'none' ? 0.6 * block.size : block.bytes.length),
      0,
    );
    if (size > 0) this.bytesPerPixel = (3 * this.photoBytes) / size;
    this.previewBytes = previews ? blocks.reduce((sum, { bytes }) => sum + bytes.length, previews.length) : 0;
    // Previews keep up with a scroll, which is no film.
    if (previewedBytes > 0) this.photoBytes = moved > area / 2 ? 0 : this.photoBytes + previewedBytes;
  }

  /** Starts a region, or a larger one, if the last frame crowded the link and this one would too. */
  private async lookForFilm(
    geometry: Geometry,
    view: View,
    damage: readonly Rect[] | undefined,
    sinceMs: number,
  ): Promise<void> {
    const terms = this.host.terms();
    const old = this.active?.rect;
    const crowds = (bytes: number): boolean =>
      linkMs(this.host, bytes) > (old ? ROOMY : CROWDED) * Math.max(sinceMs, SHORTEST_INTERVAL_MS);
    if (!terms || this.failed || !VIDEO_FORMATS.has(geometry.format) || !crowds(this.photoBytes)) return;
    // And with a slide show.
    if (
      !old &&
      this.previewBytes > 0 &&
      sinceMs > LONGEST_FILM_INTERVAL_MS + linkMs(this.host, this.previewBytes)
    )
      return;
    const rects = toWordRects(geometry, damage ?? [whole(geometry)]);
    const { film } = await pixels().survey(
      true,
      this.stream.picture,
      view,
      rects,
      old ?? [],
      false,
      this.host.threads,
    );
    const joined = old && boundingRect([old, film]);
    const rect = joined && areaOf(joined) < 1.3 * (areaOf(old) + areaOf(film)) ? joined : film;
    if (
      Math.min(rect[2], rect[3]) < SHORTEST_SIDE ||
      areaOf(film) === 0 ||
      (old && areaOf(rect) <= areaOf(old))
    )
      return;
    if (!old && !crowds(2 * areaOf(film) * this.bytesPerPixel)) return;
    this.close();
    this.active = {
      rect,
      geometry,
      terms,
      encoder: terms.openEncoder(),
      canvas: pixels().createCanvas(geometry.width, geometry.height),
      restart: true,
    };
    this.movedAt = nowMs();
    this.host.onActive(true);
  }

  /** Nothing if the region is to end. */
  private async encodeRegion(
    active: Active,
    source: PixelBuffer,
    view: View,
    damage: readonly Rect[] | undefined,
  ): Promise<VideoRegion | undefined> {
    const { rect, geometry, restart } = active;
    const [x, y, width, height] = rect;
    const touched =
      restart ||
      !damage ||
      damage.some(
        ([left, top, w, h]) =>
          left < x + width + 64 && x - 64 < left + w && top < y + height + 16 && y - 16 < top + h,
      );
    const { changed, photographic } = touched
      ? await pixels().survey(true, active.canvas.picture, view, rect, [], true, this.host.threads)
      : { changed: 0, photographic: 0 };
    const now = nowMs();
    const tiles = areaOf(rect) / TILE_AREA;
    if (changed > tiles / 4 && photographic < changed / 8) return undefined;
    if (now > (this.stillAt as number) && (photographic < tiles / 8 || this.movedAt === -Infinity))
      return undefined;
    if (changed === 0 && !restart) return { rect };
    const moving = photographic >= tiles / 8;
    if (
      !restart &&
      linkMs(this.host, areaOf(rect) * this.bytesPerPixel) <
        ROOMY * Math.min(this.intervalMs, LONGEST_INTERVAL_MS)
    )
      return undefined;

    const bits =
      active.terms.bitsPerFrame ?? affordableBits(areaOf(rect), this.host.bytesPerMs(), this.intervalMs);
    const { dmabuf } = source;
    const origin =
      dmabuf && !dmabuf.flipped
        ? { ...dmabuf, ...geometry, fourcc: toFourcc(geometry.format), x, y }
        : undefined;
    // The decoder may have asked during the survey.
    const fresh = active.restart;
    active.restart = false;
    try {
      const [coded, alpha] = await withRegion(
        viewOf(active),
        geometry.format,
        rect,
        async (rgb) =>
          [
            await active.encoder.encode(rgb, origin, bits, fresh),
            VIDEO_FORMATS.get(geometry.format)?.alpha ? await video().alphaOf(true, rgb) : undefined,
          ] as const,
      );
      if (moving && !restart) this.intervalMs = nextIntervalMs(this.intervalMs, nowMs() - this.movedAt);
      if (moving || restart) this.movedAt = nowMs();
      return { rect, ...coded, alpha };
    } catch (error) {
      this.failed = true;
      this.host.onFailure(error as Error);
      return undefined;
    }
  }
}
