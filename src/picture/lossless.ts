// The lossless encoding: the native codec finds what changed, and its blocks are compressed here.
// Small updates are done at once, and large ones on other threads.
import { LinkFormatError } from '../link/bytes.ts';
import { Packer, Unpacker, type Block } from '../link/compression.ts';
import { after, mapLimited, type Eventually } from '../link/eventually.ts';
import type { Tuner } from '../link/tuner.ts';
import { pixels, type Picture, type Shared, type View, type WordRects } from '../native/pixels.ts';
import { discard } from '../native/sys.ts';
import type { PixelBuffer } from './buffer.ts';
import { StepTimer } from './foreground.ts';
import { checkGeometry, toWordRects, type Geometry, type Rect } from './formats.ts';

const LARGE_UPDATE_BYTES = 768 * 1024;

export interface Update {
  readonly blocks: readonly Block[];
  /** How many words it writes: a hint of how long decoding takes. */
  readonly area: number;
}

/** One end of a sequence of pictures, each coded against the one before. */
export class PictureStream {
  readonly picture: Picture = pixels().createPicture();
  /** How many updates have been decoded. */
  updates = 0;
  /** The area of the last one. */
  lastArea = 0;
  readonly timer = new StepTimer();

  close(): void {
    pixels().close(this.picture);
  }
}

function areaOf(rects: WordRects): number {
  let area = 0;
  for (let i = 0; i < rects.length; i += 4) area += rects[i + 2] * rects[i + 3];
  return area;
}

/** Serves any number of streams, one update at a time. */
export class PictureEncoder {
  private readonly shared: Shared = pixels().createShared();
  private readonly packer = new Packer();

  constructor(
    private readonly tuner: Tuner,
    private readonly threads: number,
  ) {}

  /** Without `damage`, everything is compared. */
  encode(stream: PictureStream, source: PixelBuffer, damage?: readonly Rect[]): Eventually<Update> {
    const { geometry } = source;
    checkGeometry(geometry);
    const rects = toWordRects(geometry, damage ?? [[0, 0, geometry.width, geometry.height]]);
    const background = stream.timer.start(areaOf(rects));
    const encoded = source.read((view) =>
      pixels().encode(background, this.shared, stream.picture, view, rects, this.threads),
    );
    return after(encoded, ({ blocks, area }) => {
      stream.timer.stop();
      const packed = mapLimited(blocks, this.threads, (bytes, index) =>
        this.packer.packAs(index === 0 ? 'interface' : 'photo', bytes, this.tuner),
      );
      return after(packed, (done) => ({ blocks: done, area }));
    });
  }

  close(): void {
    pixels().close(this.shared);
    this.packer.close();
  }
}

/** Takes the updates of one encoder, in order and one at a time. */
export class PictureDecoder {
  private readonly shared: Shared = pixels().createShared();
  private readonly unpacker = new Unpacker();

  constructor(private readonly threads: number) {}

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
  ): Eventually<WordRects> {
    const rowBytes = checkGeometry(geometry);
    const words = Math.ceil(rowBytes / 4) * geometry.height;
    const size = update.blocks.reduce((sum, block) => sum + block.size, 0);
    // At worst, a word takes five bytes and its share of a rectangle.
    if (size > 8 * words + 1024)
      throw new LinkFormatError(`${size} bytes for a picture of ${geometry.width}x${geometry.height}`);
    if (update.blocks.some((block, index) => index > 0 && block.method === 'zstd-history')) {
      throw new LinkFormatError('a plane that is compressed with history');
    }
    const behind = since === stream.updates ? 0 : since === stream.updates - 1 ? stream.lastArea : words;
    const area = Math.min(words, Math.max(update.area, size / 8) + (since === 0 ? words : behind));
    stream.updates++;
    stream.lastArea = update.area;

    return after(
      mapLimited(update.blocks, this.threads, (block) => this.unpacker.unpack(block)),
      (blocks) => {
        // New pixels take far longer than moved ones.
        const background = stream.timer.start(area) || size > LARGE_UPDATE_BYTES;
        const apply = (view: View): Eventually<WordRects> =>
          pixels().decode(background, this.shared, stream.picture, blocks, view, since, this.threads);
        const nowhere = (): View => ({
          memory: Buffer.allocUnsafe(rowBytes * geometry.height),
          offset: 0,
          stride: rowBytes,
          rowBytes,
          rows: geometry.height,
        });
        return after(target ? target.write(apply) : apply(nowhere()), (changed) => {
          stream.timer.stop();
          blocks.forEach(discard);
          return changed;
        });
      },
    );
  }

  close(): void {
    pixels().close(this.shared);
    this.unpacker.close();
  }
}
