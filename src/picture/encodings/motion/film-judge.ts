// Finds a film within an interface. A region starts when photographic pixels keep changing and the link cannot
// carry them. It ends when they stop, turn into an interface or scroll, or the link can carry them after all.
import { nowMs } from '../../../flow/clock.ts';
import { pixels } from '../../../native/pixels.ts';
import { boundingRect, toWordRects, type Geometry, type Rect } from '../../formats.ts';
import type { Spent } from '../lossless/spending.ts';
import { VIDEO_FORMATS } from '../video-coders.ts';
import { CROWDED, Judge, ROOMY, SHORTEST_SIDE, TILE_AREA, type Verdict } from './judge.ts';
import type { Frame, Region, VideoFrame } from './region.ts';

const LONGEST_FILM_INTERVAL_MS = 400;

export const areaOf = (rect: Rect): number => rect[2] * rect[3];

export class FilmJudge extends Judge {
  /** The photographic part of the last lossless update, and what a pixel of that cost. */
  private photoBytes = 0;
  private bytesPerPixel = 2;
  /** The size of the last update, if it had a preview. */
  private previewBytes = 0;

  isAlert(_geometry: Geometry, _damage: readonly Rect[] | undefined): boolean {
    return this.photoBytes > 0;
  }

  /** A region starts, or grows, if the last frame crowded the link and this one would too. */
  async find(frame: Frame, old: Rect | undefined): Promise<Rect | undefined> {
    const { geometry, view, damage, sinceMs } = frame;
    if (!VIDEO_FORMATS.has(geometry.format) || !this.crowds(this.photoBytes, frame, old ? ROOMY : CROWDED))
      return undefined;
    // Previews keep up with a slide show.
    if (!old && this.previewBytes > 0 && sinceMs > LONGEST_FILM_INTERVAL_MS + this.linkMs(this.previewBytes))
      return undefined;
    const rects = toWordRects(geometry, damage ?? [[0, 0, geometry.width, geometry.height]]);
    const { film } = await pixels().survey(
      true,
      this.stream.picture,
      view,
      rects,
      old ?? [],
      false,
      this.means.threads,
    );
    const joined = old && boundingRect([old, film]);
    const rect = joined && areaOf(joined) < 1.3 * (areaOf(old) + areaOf(film)) ? joined : film;
    if (Math.min(rect[2], rect[3]) < SHORTEST_SIDE || areaOf(film) === 0) return undefined;
    const pays = old ? areaOf(rect) > areaOf(old) : this.crowds(2 * areaOf(film) * this.bytesPerPixel, frame);
    return pays ? rect : undefined;
  }

  async follow(frame: Frame, region: Region): Promise<Verdict> {
    const { rect, restart } = region;
    const { changed, photographic } = await this.survey(frame, region);
    const tiles = areaOf(rect) / TILE_AREA;
    const moving = photographic >= tiles / 8;
    if (changed > tiles / 4 && photographic < changed / 8) return 'ended';
    if (nowMs() > this.stillAt && (!moving || this.movedAt === -Infinity)) return 'ended';
    if (changed === 0) return 'unchanged';
    if (!restart && this.linkMs(areaOf(rect) * this.bytesPerPixel) < this.roomyMs) return 'ended';
    return moving ? 'moving' : 'changed';
  }

  weigh(spent: Spent, sent: VideoFrame | undefined): void {
    const { area, moved, photoSize, previewBytes, previewedBytes } = spent;
    this.photoBytes = spent.photoBytes;
    if (photoSize > 0) this.bytesPerPixel = (3 * this.photoBytes) / photoSize;
    this.previewBytes = previewBytes > 0 ? spent.bytes + previewBytes : 0;
    // Previews keep up with a scroll, which is no film.
    if (previewedBytes > 0) this.photoBytes = moved > area / 2 ? 0 : this.photoBytes + previewedBytes;
    // The clip has probably gone with the page, and text is in its place.
    if (sent && moved > areaOf(sent.rect) / 2) this.movedAt = -Infinity;
  }

  protected async survey(frame: Frame, region: Region): ReturnType<Region['survey']> {
    const [x, y, width, height] = region.rect;
    const touches = ([left, top, w, h]: Rect): boolean =>
      left < x + width + 64 && x - 64 < left + w && top < y + height + 16 && y - 16 < top + h;
    return region.restart || (frame.damage?.some(touches) ?? true)
      ? region.survey(frame)
      : { changed: 0, photographic: 0 };
  }
}
