// What one stream's frames cost on the link, which tells how much of the next one makes a piece.
import type { Block } from '../../../link/compression.ts';
import type { Encoded, Portion } from '../../../native/pixels.ts';

/** Text that the history knows costs next to nothing, and the next line may be of another kind. */
const LEAST_BYTES_PER_COST = 0.15;
const LEAST_BYTES_PER_PHOTO_WORD = 0.5;
/** An update of fewer bytes is mostly its lists. */
const TELLING_BYTES = 512;

/** The totals of one frame. */
export interface Spent {
  /** How many words it writes, and how many of those it moves. */
  area: number;
  moved: number;
  /** Without previews. */
  bytes: number;
  /** Its exact photographs, before and after compression. */
  photoSize: number;
  photoBytes: number;
  /** Its previews, and about what they would have taken exactly. */
  previewBytes: number;
  previewedBytes: number;
  /** How the last of it was compressed. */
  codec?: string;
}

const nothing = (): Spent => ({
  area: 0,
  moved: 0,
  bytes: 0,
  photoSize: 0,
  photoBytes: 0,
  previewBytes: 0,
  previewedBytes: 0,
});

/** On a link that is fast enough not to compress, compressing is still a way to fit. */
const packedBytes = ({ method, size, bytes }: Block): number =>
  method === 'none' ? 0.6 * size : bytes.length;

export class Spending {
  /** Of the last frame, as far as it has been encoded. */
  frame: Spent = nothing();
  /** About how much of it is still to be encoded. It is 0 only if nothing is. */
  bytesLeft = 0;
  private bytesPerCost = 0.6;
  private bytesPerLiteral = 0.2;
  private bytesPerPhotoWord = 1.5;

  startFrame(): void {
    this.frame = nothing();
  }

  portion(bytes: number): Portion {
    return {
      literalCost: Math.round(bytes / Math.max(this.bytesPerCost, LEAST_BYTES_PER_COST)),
      photoArea: Math.round(bytes / Math.max(this.bytesPerPhotoWord, LEAST_BYTES_PER_PHOTO_WORD)),
    };
  }

  addSpans(area: number, block: Block): void {
    this.frame.area += area;
    this.frame.bytes += packedBytes(block);
    this.frame.codec = block.method;
  }

  add(encoded: Encoded, blocks: readonly Block[]): void {
    const { frame } = this;
    const { literalCost, literalArea, photoArea, left } = encoded;
    let photoBytes = 0;
    for (const [index, block] of blocks.entries()) {
      frame.bytes += packedBytes(block);
      if (index === 0) continue;
      photoBytes += block.bytes.length;
      frame.photoBytes += packedBytes(block);
      frame.photoSize += block.size;
    }
    frame.area += encoded.area;
    frame.moved += encoded.moved;
    frame.previewBytes += encoded.previews?.length ?? 0;
    frame.codec = encoded.previews ? 'jpeg' : (blocks.at(-1)?.method ?? frame.codec);
    frame.previewedBytes += encoded.previewedBytes;

    const literalBytes = blocks[0]?.bytes.length ?? 0;
    if (literalCost > TELLING_BYTES) {
      this.bytesPerCost += (literalBytes / literalCost - this.bytesPerCost) / 2;
      this.bytesPerLiteral += (literalBytes / literalArea - this.bytesPerLiteral) / 8;
    }
    if (photoArea > 0) this.bytesPerPhotoWord += (photoBytes / photoArea - this.bytesPerPhotoWord) / 2;
    this.bytesLeft = left
      ? 1 +
        left.literalArea * this.bytesPerLiteral +
        left.photoArea * this.bytesPerPhotoWord +
        left.previewBytes
      : 0;
  }
}
