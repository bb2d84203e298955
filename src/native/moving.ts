// The pixel addon's part in masked video: which pixels move, and what a frame would cost without video.
import type { MaybeAsync } from '../flow/maybe-async.ts';
import type { Handle } from './load.ts';
import {
  pixels,
  type Mask,
  type Picture,
  type PreviewPlan,
  type Shared,
  type View,
  type WordRects,
} from './pixels.ts';

/** Follows what moves in a region, at the sending end. */
export type Tracker = Handle<'tracker'>;
/** Which pixels the video stands for, at the receiving end. */
export type VideoMask = Handle<'video mask'>;

/** The part of a picture that lies in a region, and its mask. Nothing else may use the picture meanwhile. */
export interface Part {
  readonly bytes: Buffer;
  readonly stride: number;
  readonly width: number;
  readonly height: number;
  readonly mask: Buffer;
  readonly columns: number;
}

/** In tiles of the region. */
export interface Sighting {
  changed: number;
  photographic: number;
  text: number;
}

export interface Taking {
  /** Changes to tiles with text are left out of the video. */
  readonly exactText: boolean;
  /** So are pixels whose top byte is not 255. */
  readonly opaqueOnly: boolean;
  /** About how much may be spent on pixels that have come to rest among moving ones. */
  readonly healingBytes: number;
}

interface Estimate {
  /** In tiles: what has changed, and how much of that neither a move nor the cache accounts for. */
  changed: number;
  unexplained: number;
  /** Around most of the latter. */
  area: [x: number, y: number, width: number, height: number];
  /** A few strips of the frame, coded on their own. The whole is `scale` times as much. */
  blocks: Buffer[];
  previewBytes: number;
  scale: number;
}

/** Each call that takes a picture and a frame first gives the picture that frame's size. */
interface MovingCalls {
  /** Codes no strips if a sample shows fewer than `fewestTiles` unexplained ones outside the `hole`. */
  estimate(
    background: boolean,
    shared: Shared,
    picture: Picture,
    source: View,
    damage: WordRects,
    hole: WordRects,
    fewestTiles: number,
    plan: PreviewPlan | undefined,
    threads: number,
  ): MaybeAsync<Estimate>;
  /** From a sample: how much of the rectangle has a top byte other than 255. */
  translucentShare(source: View, rect: WordRects): number;
  /** The region starts at a tile, and may reach beyond the picture. */
  createTracker(region: WordRects): Tracker;
  /** Compares. Text is looked for only if photographs are at least the share `textFrom` of the changes. */
  look(
    background: boolean,
    tracker: Tracker,
    picture: Picture,
    source: View,
    damage: WordRects,
    textFrom: number,
    threads: number,
  ): MaybeAsync<Sighting>;
  /** Copies what moves into the picture, as inexact pixels. `left` is around the other changes. */
  take(
    background: boolean,
    tracker: Tracker,
    picture: Picture,
    source: View,
    inexact: Mask,
    taking: Taking,
    threads: number,
  ): MaybeAsync<{ maskChanges: Buffer; left: WordRects; canvas: Part }>;
  /** What the video stood for may now be refreshed. */
  endVideo(inexact: Mask): void;
  /** The decoder's picture has anything at all in this rectangle, so the next update must send all of it. */
  spoil(picture: Picture, inexact: Mask, rect: WordRects): void;
  createVideoMask(): VideoMask;
  /** Prepares the picture for a frame of video, which then counts as part of its next update. */
  applyMask(
    mask: VideoMask,
    picture: Picture,
    width: number,
    height: number,
    changes: Uint8Array,
    region: WordRects,
  ): Part;
  close(handle: Tracker | VideoMask): void;
}

export const moving = (): MovingCalls => pixels() as unknown as MovingCalls;
