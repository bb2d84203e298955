// Runs the real encoder and decoder over some frames, and says what each frame cost.
import { nowMs } from '../../flow/clock.ts';
import type { MaybeAsync } from '../../flow/maybe-async.ts';
import { createTuner } from '../../link/compression-tuner.ts';
import { compressionCapabilities, type CompressionChoice } from '../../link/compression.ts';
import { Gauge } from '../../link/gauge.ts';
import type { Rgb } from '../../native/video.ts';
import type { PixelBuffer } from '../buffers/pixel-buffer.ts';
import { PictureDecoder } from '../encodings/lossless/decoder.ts';
import { PictureEncoder } from '../encodings/lossless/encoder.ts';
import { PictureStream } from '../encodings/lossless/stream.ts';
import type { VideoCodec } from '../encodings/video-choice.ts';
import { VideoDecoder, VideoEncoder, withRegion } from '../encodings/video.ts';
import { blankSample } from './samples.ts';

export interface Trial {
  bytes: number;
  encodeMs: number;
  decodeMs: number;
}

/** Codes one frame, and returns its size and a way to decode it. */
type Step = (frame: PixelBuffer, index: number) => Promise<{ bytes: number; decode(): unknown }>;

const median = (values: number[]): number => values.sort((a, b) => a - b)[values.length >> 1];

/** The first frame only sets the scene. Stops early, after two frames, once `deadline` has passed. */
async function measure(frames: readonly PixelBuffer[], deadline: number, step: Step): Promise<Trial> {
  const trials: Trial[] = [];
  for (const [index, frame] of frames.entries()) {
    const start = nowMs();
    if (index > 1 && start > deadline) break;
    const { bytes, decode } = await step(frame, index);
    const encoded = nowMs();
    await decode();
    if (index > 0) trials.push({ bytes, encodeMs: encoded - start, decodeMs: nowMs() - encoded });
  }
  return {
    bytes: trials.reduce((sum, { bytes }) => sum + bytes, 0) / trials.length,
    encodeMs: median(trials.map(({ encodeMs }) => encodeMs)),
    decodeMs: median(trials.map(({ decodeMs }) => decodeMs)),
  };
}

export async function tryVideo(
  frames: readonly PixelBuffer[],
  codec: VideoCodec,
  bitsPerFrame: number,
  threads: number,
  deadline: number,
): Promise<Trial> {
  const choice = { codec, threads, hardware: false, node: undefined, onFallback() {} };
  const [{ geometry }] = frames;
  const [encoder, decoder, target] = [
    new VideoEncoder(choice, false, false),
    new VideoDecoder(choice, geometry),
    blankSample(),
  ];
  const wholly = <T>(buffer: PixelBuffer, use: (rgb: Rgb) => Promise<T>): MaybeAsync<T> =>
    buffer.read((view) => withRegion(view, geometry.format, [0, 0, geometry.width, geometry.height], use));
  try {
    return await measure(frames, deadline, async (frame) => {
      const { packet } = await wholly(frame, (rgb) => encoder.encode(rgb, undefined, bitsPerFrame, false));
      return {
        bytes: packet.length,
        decode: () =>
          decoder.decode(packet).then(() => wholly(target, (rgb) => decoder.paint(rgb, undefined))),
      };
    });
  } finally {
    encoder.close();
    decoder.close();
  }
}

export async function tryLossless(
  frames: readonly PixelBuffer[],
  choice: CompressionChoice,
  threads: number,
  deadline: number,
): Promise<Trial> {
  const link = { capabilities: new Set(compressionCapabilities()), gauge: new Gauge() };
  const [encoder, decoder] = [
    new PictureEncoder(
      createTuner(() => choice, link, threads),
      threads,
    ),
    new PictureDecoder(threads),
  ];
  const [sent, received, target] = [new PictureStream(), new PictureStream(), blankSample()];
  try {
    return await measure(frames, deadline, async (frame, index) => {
      const update = await encoder.encode(sent, frame);
      return {
        bytes: update.blocks.reduce((sum, block) => sum + block.bytes.length, 0),
        decode: () => decoder.decode(received, frame.geometry, update, { buffer: target, since: index }),
      };
    });
  } finally {
    for (const each of [encoder, decoder, sent, received]) each.close();
  }
}
