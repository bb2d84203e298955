// A part of a picture that goes as video. It feeds the coder from packed or planar pixels, and keeps the exact
// ones, so that it can be repainted after the app has had its buffer back.
import { pixels, type Canvas, type Picture, type View } from '../../../native/pixels.ts';
import { discard } from '../../../native/sys.ts';
import { video } from '../../../native/video.ts';
import type { PixelBuffer } from '../../buffers/pixel-buffer.ts';
import { allWords, checkGeometry, toFourcc, type Geometry, type Rect } from '../../formats.ts';
import { PLANAR_VIDEO_FORMATS, VIDEO_FORMATS } from '../video-coders.ts';
import { withPlanes, withRegion, type VideoEncoder } from '../video.ts';

export interface VideoTerms {
  bitsPerFrame: number | undefined;
  openEncoder(): VideoEncoder;
}

/** What goes over the lossless picture. With no packet, the last frame stays. */
export interface VideoRegion {
  rect: Rect;
  packet?: Buffer;
  fresh?: boolean;
  alpha?: Buffer;
}

export class Region {
  /** The next frame must be a key frame. */
  restart = true;
  /** The exact pixels, in a picture of the surface's size. */
  readonly picture: Picture;
  readonly view: View;
  /** What the lossless picture leaves out, in its words. */
  readonly hole: Rect;
  private readonly planar: boolean;
  private readonly canvas: Canvas;
  private readonly encoder: VideoEncoder;

  /** A region of planar pixels must be the whole picture. */
  constructor(
    readonly rect: Rect,
    readonly geometry: Geometry,
    readonly terms: VideoTerms,
  ) {
    const all = allWords(geometry);
    this.planar = PLANAR_VIDEO_FORMATS.has(geometry.format);
    this.hole = this.planar ? all : rect;
    this.encoder = terms.openEncoder();
    this.canvas = pixels().createCanvas(all[2], all[3]);
    this.picture = this.canvas.picture;
    this.view = { ...this.canvas, offset: 0, ...checkGeometry(geometry) };
  }

  /** Codes the exact pixels. A GPU's coder may read them from the `source` that they came from. */
  async encode({ dmabuf }: PixelBuffer, bits: number): Promise<VideoRegion> {
    const { rect, geometry, view, encoder, restart: fresh } = this;
    this.restart = false;
    if (this.planar) {
      const coded = await withPlanes(view, geometry, (planes) =>
        encoder.encode(planes, undefined, bits, fresh),
      );
      return { rect, ...coded };
    }
    const origin =
      dmabuf && !dmabuf.flipped
        ? { ...dmabuf, ...geometry, fourcc: toFourcc(geometry.format), x: rect[0], y: rect[1] }
        : undefined;
    return withRegion(view, geometry.format, rect, async (rgb) => ({
      rect,
      ...(await encoder.encode(rgb, origin, bits, fresh)),
      alpha: VIDEO_FORMATS.get(geometry.format)?.alpha ? await video().alphaOf(true, rgb) : undefined,
    }));
  }

  close(): void {
    this.encoder.close();
    pixels().close(this.canvas.picture);
    discard(this.canvas.memory);
  }
}
