// The lossless encoding: the native codec finds what changed, and its blocks are compressed here.
// Small updates are done at once, and large ones on other threads.
import { after, mapLimited, withCleanUp, type MaybeAsync } from '../../flow/maybe-async.ts';
import { LinkFormatError } from '../../link/bytes.ts';
import { type Tuner, Packer, Unpacker, unpackingBytes, type Block } from '../../link/compression.ts';
import {
  pixels,
  type Encoded,
  type Mask,
  type PreviewPlan,
  type Picture,
  type Shared,
  type View,
  type WordRects,
} from '../../native/pixels.ts';
import { discard } from '../../native/sys.ts';
import type { PixelBuffer } from '../buffers/pixel-buffer.ts';
import { checkGeometry, sameGeometry, toWordRects, type Geometry, type Rect } from '../formats.ts';
import { StepTimer } from './step-timer.ts';

const LARGE_UPDATE_BYTES = 768 * 1024;
/** A byte of JPEG takes about as long to decode as this many others. */
const JPEG_COST = 16;
const HISTORY_BYTES = 8 * 1024 * 1024;
const ACCOUNTING_STEP = 1024 * 1024;

export interface Update {
  readonly blocks: readonly Block[];
  /** How many words it writes: a hint of how long decoding takes. */
  readonly area: number;
  /** Photographs as JPEG, which are painted over the rest. */
  readonly previews?: Buffer;
}

/** An update, with what its encoder knows of it. */
export type OwnUpdate = Update & Pick<Encoded, 'moved' | 'previewedBytes'>;

/** A part of the target that is painted over the picture. */
export interface Overlay {
  readonly rect: Rect;
  /** At its own place in the view, unless another is given. */
  paint(view: View, place?: Rect): MaybeAsync<void>;
}

/** Throws if that much memory may not be had, or returns a function that gives it back. */
export type Reserve = (bytes: number) => () => void;

/** Rows are whole cache lines. */
const memoryFor = ({ rowBytes, rows }: { rowBytes: number; rows: number }): number =>
  Math.ceil(rowBytes / 64) * 64 * rows;

/** One end of a sequence of pictures, each coded against the one before. */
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

  private size = 0;
  private giveBack: (() => void) | undefined;

  constructor(private readonly reserve: Reserve = () => () => {}) {}

  /** Call this before the picture gets that size. */
  account(bytes: number): void {
    if (bytes === this.size) return;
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
    this.giveBack?.();
    if (this.previewing) pixels().close(this.previewing.mask);
    pixels().close(this.picture);
  }
}

function areaOf(rects: WordRects): number {
  let area = 0;
  for (let i = 0; i < rects.length; i += 4) area += rects[i + 2] * rects[i + 3];
  return area;
}

/** The tile cache and the compressor's history grow with use, up to 40 MB. */
class CodecMemory {
  private readonly reserved: (() => void)[] = [];
  private historyBytes = 0;

  constructor(
    private readonly shared: Shared,
    private readonly reserve: Reserve,
  ) {}

  /** Call this before so many bytes pass through the history, and after the cache has been used. */
  grow(bytes: number): void {
    this.historyBytes = Math.min(this.historyBytes + bytes, HISTORY_BYTES);
    const wanted = this.historyBytes + pixels().cacheBytes(this.shared);
    while (this.reserved.length * ACCOUNTING_STEP < wanted) this.reserved.push(this.reserve(ACCOUNTING_STEP));
  }

  close(): void {
    for (const giveBack of this.reserved) giveBack();
  }
}

/** Serves any number of streams, one update at a time. */
export class PictureEncoder {
  private readonly shared: Shared = pixels().createShared();
  private readonly packer = new Packer();
  private readonly memory: CodecMemory;

  constructor(
    private readonly tuner: Tuner,
    private readonly threads: number,
    reserve: Reserve = () => () => {},
  ) {
    this.memory = new CodecMemory(this.shared, reserve);
  }

  /** Without `damage`, everything is compared. The `hole` is left as it was. */
  encode(
    stream: PictureStream,
    source: Pick<PixelBuffer, 'geometry' | 'read'>,
    damage?: readonly Rect[],
    hole?: Rect,
  ): MaybeAsync<OwnUpdate> {
    const { geometry } = source;
    stream.account(memoryFor(checkGeometry(geometry)));
    const rects = toWordRects(geometry, damage ?? [[0, 0, geometry.width, geometry.height]]);
    const wanted = stream.wantedOf(geometry, damage);
    stream.encodedAs = undefined;
    const encoded = source.read(
      (view) =>
        pixels().encode(
          stream.timer.start(areaOf(rects)),
          this.shared,
          stream.picture,
          view,
          rects,
          hole ?? [],
          this.threads,
          stream.previewing?.mask,
          stream.previewing?.plan,
        ),
      wanted,
    );
    return after(encoded, (result) => {
      stream.encodedAs = geometry;
      stream.timer.stop();
      return this.pack(stream, result);
    });
  }

  /** Makes about `area` of the inexact pixels exact, of those outside the `hole` that have been still for so long. */
  refresh(stream: PictureStream, area: number, stillMs: number, hole?: Rect): MaybeAsync<OwnUpdate> {
    const { mask } = stream.previewing as { mask: Mask };
    const encoded = pixels().refresh(false, stream.picture, mask, area, stillMs, hole ?? []);
    return after(encoded, (result) => this.pack(stream, result));
  }

  close(): void {
    this.memory.close();
    pixels().close(this.shared);
    this.packer.close();
  }

  private pack(stream: PictureStream, encoded: Encoded): MaybeAsync<OwnUpdate> {
    stream.inexactPixels = encoded.inexact;
    this.memory.grow(encoded.blocks[0]?.length ?? 0);
    const packed = mapLimited(encoded.blocks, this.threads, (bytes, index) =>
      this.packer.packAs(index === 0 ? 'interface' : 'photo', bytes, this.tuner),
    );
    return after(packed, (blocks) => ({ ...encoded, blocks }));
  }
}

/** The size of its blocks once they are unpacked. */
function checkedSize(update: Update, geometry: Geometry, words: number): number {
  const size = update.blocks.reduce((sum, block) => sum + block.size, 0);
  // At worst, a word takes five bytes and its share of a rectangle.
  if (size > 8 * words + 1024)
    throw new LinkFormatError(`${size} bytes for a picture of ${geometry.width}x${geometry.height}`);
  if (update.blocks.some((block, index) => index > 0 && block.method === 'zstd-history')) {
    throw new LinkFormatError('a plane that is compressed with history');
  }
  return size;
}

/** Takes the updates of one encoder, in order and one at a time. */
export class PictureDecoder {
  private readonly shared: Shared = pixels().createShared();
  private readonly unpacker = new Unpacker();
  private readonly memory: CodecMemory;

  constructor(
    private readonly threads: number,
    private readonly reserve: Reserve = () => () => {},
  ) {
    this.memory = new CodecMemory(this.shared, reserve);
  }

  /**
   * Brings `target`, which holds the stream's picture after `since` updates (0 for none), up to date.
   * Returns what this update changed.
   */
  decode(
    stream: PictureStream,
    geometry: Geometry,
    update: Update,
    target: PixelBuffer | undefined,
    since: number,
    overlay?: Overlay,
  ): MaybeAsync<WordRects> {
    const { rowBytes, rows } = checkGeometry(geometry);
    stream.account(memoryFor({ rowBytes, rows }));
    const words = Math.ceil(rowBytes / 4) * rows;
    const size = checkedSize(update, geometry, words);
    const behind = since === stream.updates ? 0 : since === stream.updates - 1 ? stream.lastArea : words;
    const area = Math.min(words, Math.max(update.area, size / 8) + (since === 0 ? words : behind));
    stream.updates++;
    stream.lastArea = update.area;

    return this.withBlocks(update, size, target ? 0 : rowBytes * rows, (blocks) => {
      // New pixels take far longer than moved ones.
      const background =
        stream.timer.start(area) || size + JPEG_COST * (update.previews?.length ?? 0) > LARGE_UPDATE_BYTES;
      const apply = (view: View): MaybeAsync<WordRects> =>
        after(
          pixels().decode(
            background,
            this.shared,
            stream.picture,
            blocks,
            view,
            since,
            overlay?.rect ?? [],
            this.threads,
            update.previews,
          ),
          (changed) => after(overlay?.paint(view), () => changed),
        );
      const nowhere = (): View => ({
        memory: Buffer.allocUnsafe(rowBytes * rows),
        offset: 0,
        stride: rowBytes,
        rowBytes,
        rows,
      });
      const written = (): WordRects => pixels().changedSince(stream.picture, since);
      return after(target ? target.write(apply, written) : apply(nowhere()), (changed) => {
        stream.timer.stop();
        return changed;
      });
    });
  }

  /** Applies an update to a picture of that size, and leaves showing it to the next `decode`. */
  async decodeUnseen(stream: PictureStream, geometry: Geometry, update: Update): Promise<void> {
    const { rowBytes, rows } = checkGeometry(geometry);
    const size = checkedSize(update, geometry, Math.ceil(rowBytes / 4) * rows);
    stream.updates++;
    await this.withBlocks(update, size, 0, (blocks) =>
      pixels().decodeUnseen(size > LARGE_UPDATE_BYTES, this.shared, stream.picture, blocks),
    );
  }

  close(): void {
    this.memory.close();
    pixels().close(this.shared);
    this.unpacker.close();
  }

  /** Unpacks the blocks, of `size` in all, for as long as `use` takes. That needs `extraBytes` of its own. */
  private withBlocks<T>(
    update: Update,
    size: number,
    extraBytes: number,
    use: (blocks: Buffer[]) => MaybeAsync<T>,
  ): MaybeAsync<T> {
    this.memory.grow(size);
    const giveBack = this.reserve(unpackingBytes(update.blocks, this.threads) + extraBytes);
    const unpackAndUse = (): MaybeAsync<T> =>
      after(
        mapLimited(update.blocks, this.threads, (block) => this.unpacker.unpack(block)),
        (blocks) =>
          after(use(blocks), (result) => {
            blocks.forEach(discard);
            this.memory.grow(0);
            return result;
          }),
      );
    return withCleanUp(unpackAndUse, giveBack);
  }
}
