// Video coders, from OpenH264 and FFmpeg. Calls that take `background` run on another thread if
// it is true; a handle serves one call at a time.
import type { MaybeAsync } from '../flow/maybe-async.ts';
import type { Plane } from './gpu.ts';
import type { Handle } from './load.ts';
import { loadVideoAddon } from './video-addon.ts';

export type Encoder = Handle<'encoder'>;
export type Decoder = Handle<'decoder'>;

export interface CoderSpec {
  /** FFmpeg's name for it, or the file of an OpenH264 library. */
  readonly name: string;
  readonly hardware?: 'vaapi' | 'cuda';
  readonly node?: string;
  readonly options: Readonly<Record<string, string>>;
  readonly width: number;
  readonly height: number;
  readonly fullChroma: boolean;
  /** For an encoder, and not with `fullChroma`. */
  readonly tenBits?: boolean;
  readonly threads: number;
}

/** How a part of a picture maps to the frames of a stream, which may be larger. */
export interface Fit {
  /** A frame is smaller by this power of two in each direction, from 0 to 2. */
  readonly shift: number;
  /** A frame is twice as high, and its lower half is the top byte of the pixels. */
  readonly alpha: boolean;
  /** A bit for each pixel that the video stands for. Each row has `columns` words of 64 bits. */
  readonly mask: Uint8Array;
  readonly columns: number;
}

/** Pixels of 32 bits, in memory that is ours. `format` is FFmpeg's name. */
export interface Rgb {
  readonly bytes: Uint8Array;
  readonly stride: number;
  readonly width: number;
  readonly height: number;
  readonly format: string;
  readonly fit?: Fit;
}

/** The rows of luma, and below them those of chroma. Their samples are coded as they are. */
export interface Planes extends Omit<Rgb, 'format' | 'fit'> {
  readonly format: 'nv12' | 'p010le';
}

export type Raster = Rgb | Planes;

/** The dma-buf that has the same pixels at `x` and `y`, for an encoder that can take it as it is. */
export interface Origin {
  readonly planes: readonly Plane[];
  readonly modifier: bigint;
  readonly fourcc: number;
  readonly width: number;
  readonly height: number;
  readonly x: number;
  readonly y: number;
}

interface VideoAddon {
  readonly hasFfmpeg: boolean;
  has(name: string, encoder: boolean): boolean;
  openEncoder(background: boolean, spec: CoderSpec, bitsPerFrame: number): MaybeAsync<Encoder>;
  openDecoder(background: boolean, spec: CoderSpec): MaybeAsync<Decoder>;
  encode(
    background: boolean,
    encoder: Encoder,
    raster: Raster,
    origin: Origin | undefined,
    bitsPerFrame: number,
  ): MaybeAsync<Buffer>;
  /** Each pixel's top byte, or nothing if all are opaque. */
  alphaOf(background: boolean, rgb: Rgb): MaybeAsync<Buffer | undefined>;
  /** Throws for a damaged packet. */
  decode(background: boolean, decoder: Decoder, packet: Uint8Array): MaybeAsync<void>;
  /** Writes the last frame. */
  paint(
    background: boolean,
    decoder: Decoder,
    raster: Raster,
    alpha: Uint8Array | undefined,
  ): MaybeAsync<void>;
  /** Converts as for a hardware coder. For tests, which have none. */
  throughNv12(from: Raster, to: Raster): void;
  close(coder: Encoder | Decoder): void;
}

let loaded: VideoAddon | undefined;

export const video = (): VideoAddon => (loaded ??= loadVideoAddon() as VideoAddon);
