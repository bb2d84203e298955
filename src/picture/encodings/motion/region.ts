// A part of a picture that goes as one video stream. There are two kinds, masked and overlaid.
import type { View } from '../../../native/pixels.ts';
import type { Origin } from '../../../native/video.ts';
import type { PixelBuffer } from '../../buffers/pixel-buffer.ts';
import { toFourcc, type Geometry, type Rect } from '../../formats.ts';
import type { VideoEncoder } from '../video.ts';

export interface VideoTerms {
  bitsPerFrame: number | undefined;
  /** The display half knows masked video. */
  masked?: boolean;
  /** Anything that moves may be video. Only with `masked`. */
  smooth?: boolean;
  openEncoder(): VideoEncoder;
}

/** What the app has committed. */
export interface Frame {
  readonly geometry: Geometry;
  readonly view: View;
  /** Nothing means everywhere. */
  readonly damage: readonly Rect[] | undefined;
  /** Since the frame before. */
  readonly sinceMs: number;
}

/** One frame of a region. With no packet, the last one stays. */
export interface VideoFrame {
  rect: Rect;
  packet?: Buffer;
  fresh?: boolean;
  /** Of an overlay. */
  alpha?: Buffer;
  masked?: { first: boolean; shift: number; alpha: boolean; maskChanges: Buffer };
  /** What the lossless picture must be compared in, if that is less than the frame's damage. */
  left?: Rect[];
}

export interface Region {
  readonly rect: Rect;
  readonly terms: VideoTerms;
  /** The next frame must be a key frame. */
  restart: boolean;
  /** What the lossless picture leaves out, in its words. */
  readonly hole?: Rect;
  /** Whether it can go on with this frame. */
  suits(frame: Frame): boolean;
  /** Counts the tiles in which the frame differs from the last. It comes before each `encode`. */
  survey(frame: Frame): Promise<{ changed: number; photographic: number }>;
  encode(source: PixelBuffer, frame: Frame, bits: number): Promise<VideoFrame>;
  close(): void;
}

/** A GPU's coder may read a region from the buffer that it came from. */
export const originOf = ({ dmabuf, geometry }: PixelBuffer, [x, y]: Rect): Origin | undefined =>
  dmabuf && !dmabuf.flipped ? { ...dmabuf, ...geometry, fourcc: toFourcc(geometry.format), x, y } : undefined;
