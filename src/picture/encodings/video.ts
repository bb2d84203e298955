// The lossy encoding: one region of a surface as a video stream. Each side tries its coders in turn,
// so hardware that fails, at any time, gives way to software.
import type { Part } from '../../native/moving.ts';
import { pixels, type View } from '../../native/pixels.ts';
import { discard } from '../../native/sys.ts';
import {
  video,
  type CoderSpec,
  type Decoder,
  type Encoder,
  type Fit,
  type Origin,
  type Planes,
  type Raster,
  type Rgb,
} from '../../native/video.ts';
import type { Geometry, Rect } from '../formats.ts';
import type { VideoCodec } from './video-choice.ts';
import { codersFor, PLANAR_VIDEO_FORMATS, VIDEO_FORMATS, type Coder } from './video-coders.ts';

/** An encoder that cannot follow the rate is opened again, at the price of a key frame, for a change this large. */
const RATE_STEP = 1.6;
/** With less, or once it is this many frames' worth over, an encoder needs its rate control. */
const PLENTY_BITS_PER_PIXEL = 0.3;
const MOST_EXCESS_FRAMES = 2;
/** A slice for each thread costs bits, and more than this gain little. */
const MOST_THREADS = 4;

type Size = Pick<Rgb, 'width' | 'height'>;

export interface CoderChoice {
  readonly codec: VideoCodec;
  readonly hardware: boolean;
  readonly node: string | undefined;
  readonly threads: number;
  /** The other end decodes only 8-bit 4:2:0. */
  readonly plainOnly?: boolean;
  /** Hardware was asked for and software is used. */
  onFallback(reason: string): void;
}

async function withBytes<T>(
  { memory, offset }: View,
  use: (bytes: Uint8Array) => T | Promise<T>,
): Promise<T> {
  const all = memory instanceof Uint8Array ? memory : pixels().bytesOf(memory);
  try {
    return await use(all.subarray(offset));
  } finally {
    if (all !== memory) discard(all);
  }
}

/** `use` must be done with the region when it has finished. */
export function withRegion<T>(
  view: View,
  format: number,
  [x, y, width, height]: Rect,
  use: (rgb: Rgb) => T | Promise<T>,
): Promise<T> {
  const { stride } = view;
  const name = VIDEO_FORMATS.get(format)?.name ?? '';
  return withBytes(view, (bytes) =>
    use({ bytes: bytes.subarray(y * stride + 4 * x), stride, width, height, format: name }),
  );
}

/** What a masked stream's frames are made of. */
export interface Framing extends Pick<Fit, 'shift' | 'alpha'> {
  readonly rect: Rect;
}

export const frameSizeOf = ({ rect, shift, alpha }: Framing): Size => ({
  width: rect[2] >> shift,
  height: (rect[3] >> shift) * (alpha ? 2 : 1),
});

/** The same for the part of a picture that a masked stream covers. */
export async function withPart<T>(
  { mask, columns, ...rest }: Part,
  format: number,
  framing: Framing,
  use: (rgb: Rgb, size: Size) => Promise<T>,
): Promise<T> {
  const fit = { shift: framing.shift, alpha: framing.alpha, mask, columns };
  try {
    return await use({ ...rest, format: VIDEO_FORMATS.get(format)?.name ?? '', fit }, frameSizeOf(framing));
  } finally {
    // Each keeps its picture's memory alive.
    [rest.bytes, mask].forEach(discard);
  }
}

/** The same for a whole picture in one of the planar formats. */
export function withPlanes<T>(
  view: View,
  { format, width, height }: Geometry,
  use: (planes: Planes) => T | Promise<T>,
): Promise<T> {
  const name = PLANAR_VIDEO_FORMATS.get(format) as Planes['format'];
  return withBytes(view, (bytes) => use({ bytes, stride: view.stride, width, height, format: name }));
}

/** The coders yet to be tried, and the one that is open. */
class Attempts<Handle extends Encoder | Decoder> {
  handle: Handle | undefined;
  readonly left: Coder[];
  private readonly failures: string[] = [];

  constructor(
    private readonly choice: CoderChoice,
    encoding: boolean,
  ) {
    this.left = codersFor(choice.codec, encoding, choice.hardware);
  }

  /** Runs `work` with each coder until it succeeds. `excused` is a failure that is not the coder's. */
  async run<T>(
    work: (coder: Coder) => Promise<T>,
    excused: (coder: Coder) => boolean = () => false,
  ): Promise<T> {
    for (;;) {
      const [coder] = this.left;
      if (!coder) throw new Error(this.failures.join('; ') || `there is no coder for ${this.choice.codec}`);
      if (this.choice.hardware && !coder.hardware)
        this.choice.onFallback(this.failures.join('; ') || 'FFmpeg has none for this codec');
      try {
        return await work(coder);
      } catch (error) {
        if (excused(coder)) throw error;
        this.failures.push((error as Error).message);
        this.left.shift();
        this.close();
      }
    }
  }

  close(): void {
    if (this.handle) video().close(this.handle);
    this.handle = undefined;
  }
}

const specOf = (
  { node, threads }: CoderChoice,
  coder: Coder,
  { width, height }: Size,
): Omit<CoderSpec, 'fullChroma'> => ({
  ...coder,
  node: coder.hardware === 'vaapi' ? node : undefined,
  threads: Math.min(threads, MOST_THREADS),
  width,
  height,
});

export class VideoEncoder {
  /** The next stream is mostly text and lines, and no film. */
  hasLines = false;
  private readonly attempts: Attempts<Encoder>;
  private openedBits = 0;
  private carefree = true;
  /** By how much recent frames have been larger than they should. */
  private excessBits = 0;

  /** With `exactRate`, it aims at the bits given, and otherwise at no more. */
  constructor(
    private readonly choice: CoderChoice,
    private readonly fullChroma: boolean,
    private readonly exactRate: boolean,
  ) {
    this.attempts = new Attempts(choice, true);
  }

  /** A `fresh` packet starts a stream. Throws if no encoder works. */
  encode(
    raster: Raster,
    origin: Origin | undefined,
    bitsPerFrame: number,
    restart: boolean,
    size: Size = raster,
  ): Promise<{ packet: Buffer; fresh: boolean }> {
    const { attempts } = this;
    const bits = Math.round(bitsPerFrame);
    return attempts.run(async (coder) => {
      if (restart || (!coder.agile && Math.abs(Math.log(bits / this.openedBits)) > Math.log(RATE_STEP)))
        attempts.close();
      if (
        this.carefree &&
        coder.carefree &&
        (this.exactRate ||
          // The same quantizer is four times as fine with ten bits.
          raster.format === 'p010le' ||
          this.excessBits > MOST_EXCESS_FRAMES * bits ||
          bits < PLENTY_BITS_PER_PIXEL * size.width * size.height)
      ) {
        this.carefree = false;
        attempts.close();
      }
      const fresh = !attempts.handle;
      if (fresh) this.openedBits = bits;
      const options = {
        ...coder.options,
        ...(!this.exactRate && (this.carefree ? coder.carefree : coder.enough)),
        ...(this.hasLines && !this.exactRate && !(this.carefree && coder.carefree) && coder.forLines),
      };
      attempts.handle ??= await this.open({ ...specOf(this.choice, coder, size), options }, raster, bits);
      const packet = await video().encode(
        true,
        attempts.handle,
        raster,
        origin,
        coder.agile ? bits : this.openedBits,
      );
      this.excessBits = fresh ? 0 : Math.max(this.excessBits + 8 * packet.length - bits, 0);
      return { packet, fresh };
    });
  }

  close(): void {
    this.attempts.close();
  }

  private async open(
    spec: Omit<CoderSpec, 'fullChroma'>,
    { format }: Raster,
    bits: number,
  ): Promise<Encoder> {
    const { plainOnly } = this.choice;
    if (format === 'p010le' && !plainOnly) {
      try {
        return await video().openEncoder(true, { ...spec, fullChroma: false, tenBits: true }, bits);
      } catch {
        // Whether it has ten bits depends on the build or the GPU. Any other fault shows again below.
      }
    }
    const fullChroma =
      this.fullChroma && !plainOnly && ![...PLANAR_VIDEO_FORMATS.values()].some((name) => name === format);
    return video().openEncoder(true, { ...spec, fullChroma }, bits);
  }
}

export class VideoDecoder {
  private readonly attempts: Attempts<Decoder>;
  hasFrame = false;

  constructor(
    private readonly choice: CoderChoice,
    private readonly size: Size,
  ) {
    this.attempts = new Attempts(choice, false);
  }

  /** Throws for a damaged packet. */
  async decode(packet: Buffer): Promise<void> {
    const { attempts } = this;
    await attempts.run(
      async (coder) => {
        attempts.handle ??= await video().openDecoder(true, {
          ...specOf(this.choice, coder, this.size),
          fullChroma: false,
        });
        await video().decode(true, attempts.handle, packet);
      },
      // Hardware that cannot do a stream says so at its first packet.
      (coder) => this.hasFrame || (!coder.hardware && attempts.handle !== undefined),
    );
    this.hasFrame = true;
  }

  /** Does nothing before the first frame. */
  async paint(raster: Raster, alpha: Buffer | undefined): Promise<void> {
    if (this.attempts.handle) await video().paint(true, this.attempts.handle, raster, alpha);
  }

  close(): void {
    this.attempts.close();
  }
}
