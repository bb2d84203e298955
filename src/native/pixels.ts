// Mappings and the lossless codec. No JavaScript ever touches an app's memory: a file that was
// truncated makes these calls throw EFAULT. Calls that take `background` run on another thread if
// it is true; a handle serves one call at a time.
import type { MaybeAsync } from '../flow/maybe-async.ts';
import { addon, builtFile, type Handle } from './load.ts';

export type Mapping = Handle<'mapping'>;
export type Picture = Handle<'picture'>;
/** The tile cache and palette that the pictures of one connection share in one direction. */
export type Shared = Handle<'shared'>;
/** Where the decoder's picture may differ from the encoder's. */
export type Mask = Handle<'mask'>;

/** Rows of pixels somewhere in memory. */
export interface View {
  readonly memory: Mapping | Uint8Array;
  readonly offset: number;
  readonly stride: number;
  readonly rowBytes: number;
  readonly rows: number;
}

/** x, y, width and height of each rectangle in turn. x and width count 32-bit words, not pixels. */
export type WordRects = number[];

export interface Encoded {
  /** Operations and interface pixels, then photographic planes. None if nothing changed. */
  blocks: Buffer[];
  /** How many words decoding will write. */
  area: number;
  /** How many of those it will move. */
  moved: number;
  /** What it has taken of a `Portion`, and how many words its literals are. */
  literalCost: number;
  photoArea: number;
  literalArea: number;
  /** It uses the cache or the palette, so it must be decoded before anything that is encoded later. */
  ordered: boolean;
  /** What is left of the frame for `encodeMore`, if anything. */
  left?: { literalArea: number; photoArea: number; previewBytes: number };
  /** The photographs that go as JPEG, and about what they would have taken exactly. */
  previews?: Buffer;
  previewedBytes: number;
  /** How many words of the decoder's picture will be inexact after it. */
  inexact: number;
}

/** How much one update may hold: about so many changes of colour in its literals, and words of photographs. */
export interface Portion {
  readonly literalCost: number;
  readonly photoArea: number;
}

/** An update whose blocks are unpacked. */
export interface Coded {
  readonly blocks: readonly Buffer[];
  readonly previews?: Buffer;
  readonly spans?: boolean;
  /** More pieces of this frame follow, so the target need not be whole yet. */
  readonly more?: boolean;
}

/** What a frame may cost. */
export interface PreviewPlan {
  /** Photographs that would take no more than this go exactly. */
  readonly exactBytes: number;
  /** A preview takes about this much, or more if it needs that to reach `leastDecibels` of PSNR. */
  readonly previewBytes: number;
  readonly leastDecibels: number;
  /** Whether the top byte means nothing. Otherwise only opaque pixels are previewed. */
  readonly opaque: boolean;
  /** How much of those bytes a frame may take that scrolls, since the next is likely to follow at once. */
  readonly scrollShare?: number;
}

/** A picture of a fixed size, for `survey` only, whose memory can be read. */
export interface Canvas {
  readonly picture: Picture;
  readonly memory: Buffer;
  readonly stride: number;
}

export interface Survey {
  /** Around the largest region of photographic change. Empty if there is none, or if it is a scroll. */
  film: [x: number, y: number, width: number, height: number];
  /** In tiles. */
  changed: number;
  photographic: number;
}

interface PixelsAddon {
  map(fd: number, size: number): Mapping;
  /** A second, larger mapping of the same file. */
  mapMore(mapping: Mapping, size: number): Mapping;
  close(handle: Mapping | Picture | Shared | Mask): void;
  createShared(): Shared;
  cacheBytes(shared: Shared): number;
  createPicture(): Picture;
  /** Changes in the `hole`, which is one rectangle or none, are left out. A picture that has had a mask always needs it. */
  encode(
    background: boolean,
    shared: Shared,
    picture: Picture,
    source: View,
    damage: WordRects,
    hole: WordRects,
    threads: number,
    mask?: Mask,
    plan?: PreviewPlan,
    portion?: Portion,
  ): MaybeAsync<Encoded>;
  /** The next piece of a frame. The picture must not change until none is left. */
  encodeMore(
    background: boolean,
    shared: Shared,
    picture: Picture,
    portion: Portion | undefined,
    threads: number,
  ): MaybeAsync<Encoded>;
  /** Starts a frame in the quick coding, unless it does not suit that. */
  startSpans(
    picture: Picture,
    source: View,
    damage: WordRects,
    photographsToo: boolean,
    threads: number,
  ): boolean;
  /** Goes on until it has about so many bytes, or writes so many words. No block means no change. */
  nextSpans(
    picture: Picture,
    source: View,
    mostBytes: number,
    mostArea: number,
  ): { block?: Buffer; area: number; more: boolean };
  /** Applies the spans that have been sent to the picture. Any other use of it does so too. */
  catchUp(picture: Picture): void;
  /** Loads that TurboJPEG library or else the system's, and throws if there is neither. */
  loadJpeg(carried: string): void;
  createMask(): Mask;
  /** An update that makes about `area` words exact, of those outside the `hole` that have been still for so long. */
  refresh(
    background: boolean,
    shared: Shared,
    picture: Picture,
    mask: Mask,
    area: number,
    stillMs: number,
    hole: WordRects,
  ): MaybeAsync<Encoded>;
  /** Copies into the picture. With a mask, that part becomes inexact, and the number of inexact words is returned. */
  paste(picture: Picture, source: View, x: number, y: number, mask?: Mask): number | undefined;
  /** Copies the whole picture into a view of its size. */
  copyOut(picture: Picture, target: View): void;
  /** Applies an update, for a later `decode` to show. */
  decodeUnseen(
    background: boolean,
    shared: Shared,
    picture: Picture,
    coded: Coded,
    words: number,
    rows: number,
    threads: number,
  ): MaybeAsync<void>;
  /**
   * Applies an update, and gives `target` all that has changed since the picture's update number `since` (they
   * count from 1). The `hole` is the caller's to write. With `lodge`, the picture may stay in the target's mapping.
   */
  decode(
    background: boolean,
    shared: Shared,
    picture: Picture,
    coded: Coded,
    target: View,
    since: number,
    hole: WordRects,
    threads: number,
    lodge: boolean,
  ): MaybeAsync<void>;
  /** All that `decode` has written into a target that held update number `since`, and the hole. */
  changedSince(picture: Picture, since: number): WordRects;
  /** Compares without coding. With `absorb` it copies the changed tiles into the picture, and looks for no film. */
  survey(
    background: boolean,
    picture: Picture,
    source: View,
    damage: WordRects,
    hole: WordRects,
    absorb: boolean,
    threads: number,
  ): MaybeAsync<Survey>;
  createCanvas(width: number, height: number): Canvas;
  /** Only for a file of our own, which cannot shrink. */
  bytesOf(mapping: Mapping): Buffer;
  /** With `flip`, the last row comes first. */
  copy(background: boolean, target: View, source: View, flip: boolean): MaybeAsync<void>;
  /** The comparison kernels that this CPU can run. The first is in use and the last is plain C++. */
  kernels(): string[];
  diffWith(kernel: number, a: Uint8Array, b: Uint8Array): BigUint64Array;
  /** Packs 64 words and unpacks them again. */
  repackWith(kernel: number, words: Uint8Array, mask: bigint, base?: Uint8Array): Buffer;
}

export const pixels: () => PixelsAddon = addon<PixelsAddon>('pixels');

let carriedJpeg: string | undefined;

export const jpeg = (): void => pixels().loadJpeg((carriedJpeg ??= builtFile('libturbojpeg.so')));
