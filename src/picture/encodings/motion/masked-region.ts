// A region whose video is painted into the picture, only where pixels move. What is still within its rectangle stays
// exact, and whatever the video has stood for is left inexact, like a preview. It outlasts changes of size.
import { nowMs } from '../../../flow/clock.ts';
import { moving, type Sighting, type Tracker } from '../../../native/moving.ts';
import type { Mask } from '../../../native/pixels.ts';
import type { PixelBuffer } from '../../buffers/pixel-buffer.ts';
import { allWords, checkGeometry, type Rect } from '../../formats.ts';
import { MOST_TILE_BYTES } from '../lossless/encoder.ts';
import { memoryFor, type PictureStream } from '../lossless/stream.ts';
import { VIDEO_FORMATS } from '../video-coders.ts';
import { withPart, type VideoEncoder } from '../video.ts';
import { originOf, type Frame, type Region, type VideoFrame, type VideoTerms } from './region.ts';
import { Resolution } from './resolution.ts';

const [TILE_WIDTH, TILE_HEIGHT] = [64, 16];
/** Shares of a frame's bytes: for text that is kept exact, and for pixels that have come to rest. */
const [TEXT_SHARE, HEALING_SHARE] = [0.5, 0.1];
/** Text that has been too costly stays video for so many frames, so that it does not flicker. */
const LOSSY_TEXT_FRAMES = 30;
/** A window's shadow is no reason for a stream to carry alpha. */
const SHADOW = 48;
const [STARTS_ALPHA, NEEDS_ALPHA] = [0.1, 0.25];

const roundUp = (value: number, step: number): number => Math.ceil(value / step) * step;

/** How much of the rectangle, without its rim, is not opaque. */
function translucency({ geometry, view }: Frame, [x, y, width, height]: Rect): number {
  if (!VIDEO_FORMATS.get(geometry.format)?.alpha) return 0;
  const [across, down] = [Math.min(width, geometry.width - x), Math.min(height, geometry.height - y)];
  const rim = Math.floor(Math.min(SHADOW, across / 4, down / 4));
  return moving().translucentShare(view, [x + rim, y + rim, across - 2 * rim, down - 2 * rim]);
}

export const isTranslucent = (frame: Frame, rect: Rect): boolean => translucency(frame, rect) > STARTS_ALPHA;

export class MaskedRegion implements Region {
  restart = true;
  readonly rect: Rect;
  private readonly format: number;
  private readonly alpha: boolean;
  private readonly tracker: Tracker;
  private readonly encoder: VideoEncoder;
  private readonly resolution: Resolution;
  private seen: Sighting | undefined;
  private seenAt = 0;
  private frames = 0;
  private lossyTextUntil = 0;

  /** The stream must have a mask of inexact pixels. */
  constructor(
    [x, y, width, height]: Rect,
    frame: Frame,
    readonly terms: VideoTerms,
    private readonly stream: PictureStream,
    private readonly threads: number,
  ) {
    const [left, top] = [x - (x % TILE_WIDTH), y - (y % TILE_HEIGHT)];
    this.rect = [left, top, roundUp(x + width, TILE_WIDTH) - left, roundUp(y + height, TILE_HEIGHT) - top];
    this.format = frame.geometry.format;
    this.alpha = isTranslucent(frame, [x, y, width, height]);
    this.resolution = new Resolution(
      this.rect[2] * this.rect[3] * (this.alpha ? 2 : 1),
      terms.smooth === true,
    );
    this.tracker = moving().createTracker(this.rect);
    this.encoder = terms.openEncoder();
  }

  private get inexact(): Mask {
    return (this.stream.previewing as { mask: Mask }).mask;
  }

  suits(frame: Frame): boolean {
    const { format, width, height } = frame.geometry;
    const [x, y] = this.rect;
    if (format !== this.format || x >= width || y >= height) return false;
    return this.alpha || this.frames % 8 > 0 || translucency(frame, this.rect) < NEEDS_ALPHA;
  }

  async survey({ geometry, view, damage }: Frame): Promise<Sighting> {
    const { stream } = this;
    this.seenAt = nowMs();
    stream.account(memoryFor(checkGeometry(geometry)));
    const rects = stream.wantedOf(geometry, damage) ?? allWords(geometry);
    const textFrom = this.frames < this.lossyTextUntil ? 2 : this.terms.smooth ? 0.5 : 0;
    this.seen = await moving().look(true, this.tracker, stream.picture, view, rects, textFrom, this.threads);
    this.encoder.hasLines = this.seen.photographic - this.seen.text < 0.7 * this.seen.changed;
    return this.seen;
  }

  async encode(source: PixelBuffer, { view }: Frame, bits: number): Promise<VideoFrame> {
    const { rect, alpha, stream, resolution, restart } = this;
    const first = this.frames++ === 0;
    this.restart = false;
    const exactText = (this.seen?.text ?? 0) * MOST_TILE_BYTES <= (TEXT_SHARE * bits) / 8;
    if (!exactText) this.lossyTextUntil = this.frames + LOSSY_TEXT_FRAMES;
    const taking = {
      exactText,
      opaqueOnly: !alpha && VIDEO_FORMATS.get(this.format)?.alpha === true,
      healingBytes: Math.round((HEALING_SHARE * bits) / 8),
    };
    const { maskChanges, left, canvas } = await moving().take(
      true,
      this.tracker,
      stream.picture,
      view,
      this.inexact,
      taking,
      this.threads,
    );
    const { shift } = resolution;
    const origin = shift === 0 && !alpha ? originOf(source, rect) : undefined;
    try {
      const coded = await withPart(canvas, this.format, { rect, shift, alpha }, (rgb, size) =>
        this.encoder.encode(rgb, origin, bits, restart, size),
      );
      if (!coded.fresh && resolution.took(nowMs() - this.seenAt)) this.restart = true;
      const rects = Array.from(
        { length: left.length / 4 },
        (_, at) => left.slice(4 * at, 4 * at + 4) as Rect,
      );
      return { rect, ...coded, masked: { first, shift, alpha, maskChanges }, left: rects };
    } catch (error) {
      moving().spoil(stream.picture, this.inexact, rect);
      throw error;
    }
  }

  close(): void {
    this.encoder.close();
    moving().close(this.tracker);
    moving().endVideo(this.inexact);
  }
}
