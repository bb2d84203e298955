// Runs the real encoder and decoder over some frames, and says what each frame cost.
import { nowMs } from '../link/clock.ts';
import { compressionCapabilities, type CompressionChoice } from '../link/compression.ts';
import { Gauge } from '../link/gauge.ts';
import { createTuner } from '../link/tuner.ts';
import type { PixelBuffer } from './buffer.ts';
import { PictureDecoder, PictureEncoder, PictureStream } from './lossless.ts';
import { blankSample } from './samples.ts';

export interface Trial {
  bytes: number;
  encodeMs: number;
  decodeMs: number;
}

/** Codes one frame, and returns its size and a way to decode it. */
export type Step = (frame: PixelBuffer, index: number) => Promise<{ bytes: number; decode(): unknown }>;

const median = (values: number[]): number => values.sort((a, b) => a - b)[values.length >> 1];

/** The first frame only sets the scene. Stops early, after two frames, once `deadline` has passed. */
export async function measure(frames: readonly PixelBuffer[], deadline: number, step: Step): Promise<Trial> {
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
        decode: () => decoder.decode(received, frame.geometry, update, target, index),
      };
    });
  } finally {
    for (const each of [encoder, decoder, sent, received]) each.close();
  }
}
