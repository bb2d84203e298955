// A surface of NV12 or P010 is all film, so its whole picture is the region and nothing looks for an interface in
// it. Video starts when the link cannot carry the changes, and ends when it could, as it can once they stop.
import { nowMs } from '../../../flow/clock.ts';
import { pixels, type Picture } from '../../../native/pixels.ts';
import { allWords, planesOf, type Geometry, type Rect } from '../../formats.ts';
import type { Spent } from '../lossless/spending.ts';
import { Judge, SHORTEST_SIDE, TILE_AREA, type Verdict } from './judge.ts';
import type { OverlayRegion } from './overlay-region.ts';
import type { Frame, VideoFrame } from './region.ts';

/** The last word of each row has bytes that are no samples, and may hold anything. */
const isRagged = (geometry: Geometry): boolean =>
  planesOf(geometry)?.some(({ rowBytes }) => rowBytes % 4 !== 0) ?? false;

export class WholeJudge extends Judge {
  /** What the last lossless update cost, and a word of one. */
  private lastBytes = 0;
  private bytesPerWord = 2;

  isAlert(): boolean {
    return this.lastBytes > 0;
  }

  /** Video starts if the last lossless frame crowded the link, and this one would too. */
  async find(frame: Frame, old: Rect | undefined): Promise<Rect | undefined> {
    const { width, height } = frame.geometry;
    if (old || Math.min(width, height) < SHORTEST_SIDE || !this.crowds(this.lastBytes, frame))
      return undefined;
    const bytes = await this.costOf(frame, this.stream.picture, false);
    return this.crowds(bytes, frame) ? [0, 0, width, height] : undefined;
  }

  async follow(frame: Frame, { picture, view, restart }: OverlayRegion): Promise<Verdict> {
    const bytes = await this.costOf(frame, picture, true);
    // The survey has not looked at the last word of each row.
    if (isRagged(frame.geometry)) await pixels().copy(true, view, frame.view, false);
    if (this.linkMs(bytes) > this.roomyMs) return 'moving';
    if (!restart && nowMs() > this.stillAt) return 'ended';
    return bytes === 0 ? 'unchanged' : 'changed';
  }

  weigh({ bytes, area }: Spent, sent: VideoFrame | undefined): void {
    if (sent) return;
    this.lastBytes = bytes;
    if (area > 0) this.bytesPerWord = this.lastBytes / area;
  }

  /** About what the frame would cost losslessly after `picture`. Nothing if they differ in size. */
  private async costOf({ geometry, view }: Frame, picture: Picture, absorb: boolean): Promise<number> {
    const all = allWords(geometry);
    const [, , words, rows] = all;
    const { changed } = await pixels().survey(
      true,
      picture,
      { ...view, rowBytes: 4 * words },
      all,
      isRagged(geometry) ? [words - 1, 0, 1, rows] : [],
      absorb,
      this.means.threads,
    );
    return Math.min(changed * TILE_AREA, words * rows) * this.bytesPerWord;
  }
}
