// A rectangle that is painted over the lossless picture, which has a hole there. It keeps the exact pixels, so that
// it can be repainted after the app has had its buffer back. It serves where a masked region cannot: for planar
// pixels, for alpha that must stay exact, and for a display half without that capability.
import { pixels, type Canvas, type Picture, type Survey, type View } from '../../../native/pixels.ts';
import { discard } from '../../../native/sys.ts';
import { video } from '../../../native/video.ts';
import type { PixelBuffer } from '../../buffers/pixel-buffer.ts';
import { allWords, checkGeometry, sameGeometry, type Geometry, type Rect } from '../../formats.ts';
import { PLANAR_VIDEO_FORMATS, VIDEO_FORMATS } from '../video-coders.ts';
import { withPlanes, withRegion, type VideoEncoder } from '../video.ts';
import { originOf, type Frame, type Region, type VideoFrame, type VideoTerms } from './region.ts';

export class OverlayRegion implements Region {
  restart = true;
  /** The exact pixels, in a picture of the surface's size. */
  readonly picture: Picture;
  readonly view: View;
  readonly hole: Rect;
  private readonly planar: boolean;
  private readonly canvas: Canvas;
  private readonly encoder: VideoEncoder;

  /** A region of planar pixels must be the whole picture. */
  constructor(
    readonly rect: Rect,
    readonly geometry: Geometry,
    readonly terms: VideoTerms,
    private readonly threads: number,
  ) {
    const all = allWords(geometry);
    this.planar = PLANAR_VIDEO_FORMATS.has(geometry.format);
    this.hole = this.planar ? all : rect;
    this.encoder = terms.openEncoder();
    this.canvas = pixels().createCanvas(all[2], all[3]);
    this.picture = this.canvas.picture;
    this.view = { ...this.canvas, offset: 0, ...checkGeometry(geometry) };
  }

  suits({ geometry }: Frame): boolean {
    return sameGeometry(geometry, this.geometry);
  }

  /** It also brings the exact pixels up to date. */
  async survey({ view }: Frame): Promise<Survey> {
    return pixels().survey(true, this.picture, view, this.rect, [], true, this.threads);
  }

  async encode(source: PixelBuffer, _frame: Frame, bits: number): Promise<VideoFrame> {
    const { rect, geometry, view, encoder, restart: fresh } = this;
    this.restart = false;
    if (this.planar) {
      const coded = await withPlanes(view, geometry, (planes) =>
        encoder.encode(planes, undefined, bits, fresh),
      );
      return { rect, ...coded };
    }
    return withRegion(view, geometry.format, rect, async (rgb) => ({
      rect,
      ...(await encoder.encode(rgb, originOf(source, rect), bits, fresh)),
      alpha: VIDEO_FORMATS.get(geometry.format)?.alpha ? await video().alphaOf(true, rgb) : undefined,
    }));
  }

  close(): void {
    this.encoder.close();
    pixels().close(this.canvas.picture);
    discard(this.canvas.memory);
  }
}
