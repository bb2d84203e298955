// The sending end of the lossless encoding: the native codec finds what changed, and its blocks are compressed
// here. Small updates are done at once, and large ones on other threads.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { after, mapLimited, type MaybeAsync } from '../../../flow/maybe-async.ts';
import { Packer, type Setting, type Tuner } from '../../../link/compression.ts';
import { moving } from '../../../native/moving.ts';
import {
  pixels,
  type Encoded,
  type Mask,
  type Shared,
  type View,
  type WordRects,
} from '../../../native/pixels.ts';
import type { PixelBuffer } from '../../buffers/pixel-buffer.ts';
import { allWords, checkGeometry, type Geometry, type Rect } from '../../formats.ts';
import { CodecMemory } from './codec-memory.ts';
import { memoryFor, type Cutting, type PictureStream, type Reserve, type Update } from './stream.ts';

/** A frame of up to so many pieces goes as one. */
const WHOLE_PIECES = 2;
/** More literals or photographs than this take over a millisecond to code. */
const QUICK_PIECE_BYTES = 32 * 1024;
/** A piece in the quick coding ends at either, so that the other half can start on it. */
const SPAN_PIECE_BYTES = 192 * 1024;
const SPAN_PIECE_AREA = 512 * 1024;
/** Few tiles take more. */
export const MOST_TILE_BYTES = 2000;
const PLAIN: Setting = { method: 'none', level: 0 };
const LZ4: Setting = { method: 'lz4', level: 0 };

export interface OwnUpdate extends Update {
  /** It must reach the decoder before whatever is encoded after it. */
  readonly ordered?: boolean;
}

/** What a frame would take losslessly. It errs on the high side, since the compressor's history is not used. */
export interface Cost {
  /** 0 if too little has changed to tell. */
  readonly bytes: number;
  /** In tiles: what has changed, and how much of that neither a move nor the cache accounts for. */
  readonly changed: number;
  readonly unexplained: number;
  /** Around most of the latter. */
  readonly area: Rect;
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
    const { picture, cutting } = stream;
    stream.account(memoryFor(checkGeometry(geometry)));
    const wanted = stream.wantedOf(geometry, damage);
    const rects = wanted ?? allWords(geometry);
    const spans = hole || stream.inexactPixels > 0 ? undefined : cutting?.spans;
    stream.encodedAs = stream.cutting = undefined;
    stream.spending.startFrame();
    const encodeView = (view: View): MaybeAsync<OwnUpdate> => {
      if (spans && pixels().startSpans(picture, view, rects, spans.photographsToo, this.threads))
        return this.encodeSpans(stream, view, spans);
      const encoded = pixels().encode(
        stream.timer.start(areaOf(rects)),
        this.shared,
        picture,
        view,
        rects,
        hole ?? [],
        this.threads,
        stream.previewing?.mask,
        stream.previewing?.plan,
        cutting && stream.spending.portion(WHOLE_PIECES * cutting.pieceBytes),
      );
      return after(encoded, (result) => {
        stream.timer.stop();
        stream.inexactPixels = result.inexact;
        return this.pack(stream, result, true);
      });
    };
    return after(source.read(encodeView, wanted), (update) => {
      stream.encodedAs = geometry;
      return update;
    });
  }

  /** Looks closely only at a frame that may take `leastBytes` outside the `hole`. It must be encoded afterwards. */
  async estimate(
    stream: PictureStream,
    { geometry, view, damage }: { geometry: Geometry; view: View; damage: readonly Rect[] | undefined },
    { leastBytes, hole, withPreviews }: { leastBytes: number; hole?: Rect; withPreviews: boolean },
  ): Promise<Cost> {
    stream.account(memoryFor(checkGeometry(geometry)));
    const rects = stream.wantedOf(geometry, damage) ?? allWords(geometry);
    const plan = withPreviews ? stream.previewing?.plan : undefined;
    const { blocks, previewBytes, scale, ...found } = await moving().estimate(
      true,
      this.shared,
      stream.picture,
      view,
      rects,
      hole ?? [],
      leastBytes / MOST_TILE_BYTES,
      plan,
      this.threads,
    );
    const { method } = this.tuner.choose('data');
    const packed = await Promise.all(
      blocks.map(async (block) => this.packer.pack(block, { method, level: 1 })),
    );
    return { ...found, bytes: scale * packed.reduce((sum, { bytes }) => sum + bytes.length, previewBytes) };
  }

  /** The next piece of a frame whose last one had `more`. Photographs can make it far larger than `bytes`. */
  more(stream: PictureStream, bytes?: number): MaybeAsync<OwnUpdate> {
    const portion = bytes === undefined ? undefined : stream.spending.portion(bytes);
    const background = (bytes ?? Infinity) > QUICK_PIECE_BYTES;
    const encoded = pixels().encodeMore(background, this.shared, stream.picture, portion, this.threads);
    return after(encoded, (result) => this.pack(stream, result, result.ordered));
  }

  /** Makes about `area` of the inexact pixels exact, of those outside the `hole` that have been still for so long. */
  refresh(stream: PictureStream, area: number, stillMs: number, hole?: Rect): MaybeAsync<OwnUpdate> {
    const { mask } = stream.previewing as { mask: Mask };
    return after(
      pixels().refresh(false, this.shared, stream.picture, mask, area, stillMs, hole ?? []),
      (result) => {
        stream.inexactPixels = result.inexact;
        return this.compress(result, true);
      },
    );
  }

  close(): void {
    this.memory.close();
    pixels().close(this.shared);
    this.packer.close();
  }

  private encodeSpans(
    stream: PictureStream,
    view: View,
    spans: NonNullable<Cutting['spans']>,
  ): MaybeAsync<OwnUpdate> {
    const { block, area, more } = pixels().nextSpans(stream.picture, view, SPAN_PIECE_BYTES, SPAN_PIECE_AREA);
    if (!block) return (stream.catchUpSoon(), { blocks: [], area });
    const setting = spans.compresses(block.length) ? LZ4 : PLAIN;
    return after(this.packer.pack(block, setting), (packed) => {
      const piece = { blocks: [packed], area, spans: true, more };
      stream.spending.addSpans(area, packed);
      if (!more) return (stream.catchUpSoon(), piece);
      spans.send(piece);
      return nextTurn().then(() => this.encodeSpans(stream, view, spans));
    });
  }

  private pack(stream: PictureStream, encoded: Encoded, ordered: boolean): MaybeAsync<OwnUpdate> {
    return after(this.compress(encoded, ordered), (update) => {
      stream.spending.add(encoded, update.blocks);
      return update;
    });
  }

  /** Only an update that keeps its place may use the history. */
  private compress({ blocks, area, previews, left }: Encoded, ordered: boolean): MaybeAsync<OwnUpdate> {
    this.memory.grow(blocks[0]?.length ?? 0);
    const packed = mapLimited(blocks, this.threads, (bytes, index) =>
      this.packer.packAs(index > 0 ? 'photo' : ordered ? 'interface' : 'data', bytes, this.tuner),
    );
    return after(packed, (blocks) => ({ blocks, area, previews, ordered, more: left !== undefined }));
  }
}
