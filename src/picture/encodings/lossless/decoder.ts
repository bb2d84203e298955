// The receiving end of the lossless encoding. Small updates are done at once, and large ones on other threads.
import { after, mapLimited, withCleanUp, type MaybeAsync } from '../../../flow/maybe-async.ts';
import { LinkFormatError } from '../../../link/bytes.ts';
import { Unpacker, unpackingBytes } from '../../../link/compression.ts';
import { pixels, type Shared, type View, type WordRects } from '../../../native/pixels.ts';
import { discard } from '../../../native/sys.ts';
import type { PixelBuffer } from '../../buffers/pixel-buffer.ts';
import { checkGeometry, type Geometry } from '../../formats.ts';
import { CodecMemory } from './codec-memory.ts';
import { memoryFor, type Overlay, type PictureStream, type Reserve, type Update } from './stream.ts';

const LARGE_UPDATE_BYTES = 768 * 1024;
/** A byte of JPEG takes about as long to decode as this many others. */
const JPEG_COST = 16;
/** Spans are decoded as fast as memory is copied, which is a few milliseconds for so many words. */
const QUICK_SPAN_AREA = 3840 * 2160;

/** Where a picture is to be shown. */
export interface Target {
  readonly buffer: PixelBuffer;
  /** It holds the stream's picture after so many updates, or with 0 none. */
  readonly since: number;
  /** Nobody else writes to it, so the picture can live there. */
  readonly ours?: boolean;
  readonly overlay?: Overlay;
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

  /** Applies an update. After the last piece of a frame, the target is up to date. */
  decode(stream: PictureStream, geometry: Geometry, update: Update, target?: Target): MaybeAsync<void> {
    const { rowBytes, rows } = checkGeometry(geometry);
    stream.account(memoryFor({ rowBytes, rows }));
    const width = Math.ceil(rowBytes / 4);
    const size = checkedSize(update, geometry, width * rows);
    const { picture, timer } = stream;
    const since = target?.since ?? stream.updates;
    const behind = since === stream.updates ? 0 : since === stream.updates - 1 ? stream.lastArea : Infinity;
    const copied = update.more ? 0 : since === 0 ? Infinity : behind;
    const area = Math.min(width * rows, Math.max(update.area, size / 8) + copied);
    stream.updates++;
    stream.lastArea = update.area;

    return this.withBlocks(update, size, (blocks) => {
      const isQuick =
        (update.spans || blocks.length === 0) && target?.ours && width * rows <= QUICK_SPAN_AREA;
      // New pixels take far longer than moved ones.
      const isLarge = size + JPEG_COST * (update.previews?.length ?? 0) > LARGE_UPDATE_BYTES;
      const background = isLarge || (!isQuick && timer.start(area));
      const coded = { blocks, previews: update.previews, spans: update.spans, more: update.more };
      const { shared, threads } = this;
      const stop = (): void => void (isLarge || isQuick || timer.stop());
      if (!target)
        return after(pixels().decodeUnseen(background, shared, picture, coded, width, rows, threads), stop);
      const { buffer, overlay, ours = false } = target;
      const apply = (view: View): MaybeAsync<void> =>
        after(
          pixels().decode(
            background,
            shared,
            picture,
            coded,
            view,
            since,
            overlay?.rect ?? [],
            threads,
            ours,
          ),
          () => overlay?.paint(view),
        );
      const written = (): WordRects => pixels().changedSince(picture, since);
      return after(buffer.write(apply, written), stop);
    });
  }

  close(): void {
    this.memory.close();
    pixels().close(this.shared);
    this.unpacker.close();
  }

  /** Unpacks the blocks, of `size` in all, for as long as `use` takes. */
  private withBlocks<T>(
    update: Update,
    size: number,
    use: (blocks: Buffer[]) => MaybeAsync<T>,
  ): MaybeAsync<T> {
    if (update.blocks[0]?.method === 'zstd-history') this.memory.grow(size);
    const giveBack = this.reserve(unpackingBytes(update.blocks, this.threads));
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
