// One end of a sequence of pictures, each coded against the one before.
import type { MaybeAsync } from '../../../flow/maybe-async.ts';
import type { Block } from '../../../link/compression.ts';
import {
  pixels,
  type Mask,
  type Picture,
  type PreviewPlan,
  type View,
  type WordRects,
} from '../../../native/pixels.ts';
import { discard, trimMemorySoon } from '../../../native/sys.ts';
import { sameGeometry, toWordRects, type Geometry, type Rect } from '../../formats.ts';
import { StepTimer } from '../step-timer.ts';
import { Spending } from './spending.ts';

const CATCH_UP_MS = 4;

export interface Update {
  readonly blocks: readonly Block[];
  /** How many words it writes: a hint of how long decoding takes. */
  readonly area: number;
  /** Photographs as JPEG, which are painted over the rest. */
  readonly previews?: Buffer;
  /** Its one block is in the quick coding. */
  readonly spans?: boolean;
  /** It is a piece of a frame, and not the last. */
  readonly more?: boolean;
}

/** How a frame may be cut up. Without this, it is one update. */
export interface Cutting {
  /** A large frame leaves all but its first piece for `PictureEncoder.more`. */
  readonly pieceBytes: number;
  /** Only on a link that is fast enough for the quick coding. */
  readonly spans?: {
    readonly photographsToo: boolean;
    /** Is asked for each piece. */
    compresses(bytes: number): boolean;
    /** Gets each piece but the last, as soon as it is ready. */
    send(piece: Update): void;
  };
}

/** A part of the target that is painted over the picture. */
export interface Overlay {
  readonly rect: Rect;
  /** At its own place in the view, unless another is given. */
  paint(view: View, place?: Rect): MaybeAsync<void>;
}

/** Throws if that much memory may not be had, or returns a function that gives it back. */
export type Reserve = (bytes: number) => () => void;

/** Rows are whole cache lines. */
export const memoryFor = ({ rowBytes, rows }: { rowBytes: number; rows: number }): number =>
  Math.ceil(rowBytes / 64) * 64 * rows;

export class PictureStream {
  readonly picture: Picture = pixels().createPicture();
  /** How many updates have been decoded. */
  updates = 0;
  /** The area of the last one. */
  lastArea = 0;
  readonly timer = new StepTimer();
  /** Only at the sending end, and only once there has been a plan. */
  previewing: { readonly mask: Mask; plan: PreviewPlan } | undefined;
  inexactPixels = 0;
  /** At the sending end: the geometry of the last frame that was encoded. */
  encodedAs: Geometry | undefined;
  /** At the sending end: for the next frame. */
  cutting: Cutting | undefined;
  readonly spending = new Spending();

  private size = 0;
  private giveBack: (() => void) | undefined;
  private catchingUp: NodeJS.Timeout | undefined;

  constructor(private readonly reserve: Reserve = () => () => {}) {}

  /** Call this before the picture gets that size. */
  account(bytes: number): void {
    if (bytes === this.size) return;
    if (this.size > 0) trimMemorySoon();
    this.giveBack?.();
    this.size = 0;
    this.giveBack = this.reserve(bytes);
    this.size = bytes;
  }

  /** What must be read of a frame with this damage. Nothing means all of it. */
  wantedOf(geometry: Geometry, damage: readonly Rect[] | undefined): WordRects | undefined {
    const resized = !this.encodedAs || !sameGeometry(geometry, this.encodedAs);
    return damage && !resized ? toWordRects(geometry, damage) : undefined;
  }

  /** After a frame in the quick coding. The processor is left to the other half and the compositor first. */
  catchUpSoon(): void {
    this.catchingUp ??= setTimeout(() => {
      this.catchingUp = undefined;
      pixels().catchUp(this.picture);
    }, CATCH_UP_MS);
  }

  /** The next updates may have previews. */
  plan(plan: PreviewPlan): void {
    this.previewing = { mask: this.previewing?.mask ?? pixels().createMask(), plan };
  }

  /** At the sending end, this means that the other has put an inexact form of these pixels into its picture. */
  paste(source: View, x: number, y: number): void {
    this.inexactPixels = pixels().paste(this.picture, source, x, y, this.previewing?.mask) ?? 0;
  }

  /** At the receiving end: what has only been painted over the picture becomes part of it. */
  async keep({ rect: [x, y, width, height], paint }: Overlay): Promise<void> {
    const stride = 4 * width;
    const part = { memory: Buffer.alloc(stride * height), offset: 0, stride, rowBytes: stride, rows: height };
    await paint(part, [0, 0, width, height]);
    this.paste(part, x, y);
    discard(part.memory);
  }

  close(): void {
    clearTimeout(this.catchingUp);
    this.giveBack?.();
    if (this.previewing) pixels().close(this.previewing.mask);
    pixels().close(this.picture);
  }
}
