import { execFileSync } from 'node:child_process';
import t from 'tap';
import { VIDEO_FORMATS } from '../../src/picture/encodings/video-coders.ts';
import { VideoDecoder, VideoEncoder } from '../../src/picture/encodings/video.ts';
import { needs, needsAddon } from '../support/processes.ts';
import { seeded } from '../support/random.ts';

const VIDEO = needsAddon('video');
const FFMPEG = VIDEO.skip ? VIDEO : needs('ffmpeg');
const COLOURS = [
  [0, 0, 0],
  [255, 255, 255],
  [255, 0, 0],
  [0, 255, 0],
  [0, 0, 255],
  [128, 128, 128],
  [200, 120, 30],
  [20, 200, 220],
];
const choiceOf = (codec) => ({ codec, threads: 2, hardware: false, onFallback() {} });

function plain(format, width, height, colour) {
  const bits = format.includes('10') ? 10 : 8;
  const order = ['bgr0', 'x2rgb10le'].includes(format) ? colour.toReversed() : colour;
  const word = order.reduce(
    (sum, value, index) => sum + Math.round((value * (2 ** bits - 1)) / 255) * 2 ** (bits * index),
    0,
  );
  const rgb = {
    bytes: Buffer.from(new Uint32Array(width * height).fill(word).buffer),
    stride: 4 * width,
    width,
    height,
    format,
  };
  const lastPixel = () =>
    [0, 1, 2].map(
      (index) =>
        (((rgb.bytes.readUInt32LE(rgb.bytes.length - 4) >>> (bits * index)) % 2 ** bits) * 255) /
        (2 ** bits - 1),
    );
  return { rgb, lastPixel };
}

t.test('colours come back as they were, at once, in every codec, format and odd size', VIDEO, async (t) => {
  const random = seeded(1);
  for (const codec of ['h264', 'vp9', 'av1']) {
    for (const format of new Set([...VIDEO_FORMATS.values()].map(({ name }) => name))) {
      const [width, height] = [random.between(48, 150), random.between(48, 150)];
      const [encoder, decoder] = [
        new VideoEncoder(choiceOf(codec), random.chance(0.5), false),
        new VideoDecoder(choiceOf(codec), { width, height }),
      ];
      let worst = 0;
      for (const colour of COLOURS) {
        const [source, target] = [
          plain(format, width, height, colour),
          plain(format, width, height, [1, 2, 3]),
        ];
        await decoder.decode((await encoder.encode(source.rgb, undefined, 1e6, false)).packet);
        await decoder.paint(target.rgb);
        worst = Math.max(
          worst,
          ...source.lastPixel().map((value, index) => Math.abs(value - target.lastPixel()[index])),
        );
      }
      // A wrong matrix or range is off by 15 or more.
      t.ok(worst <= 8, `${codec}, ${format}: off by ${worst}`);
    }
  }
});

t.test("FFmpeg's own tools read the stream as the same colours", FFMPEG, async (t) => {
  for (const colour of COLOURS.slice(1)) {
    const { packet } = await new VideoEncoder(choiceOf('h264'), false, false).encode(
      plain('bgr0', 64, 64, colour).rgb,
      undefined,
      1e6,
      false,
    );
    const decoded = execFileSync(
      'ffmpeg',
      [
        '-v',
        'error',
        '-f',
        'h264',
        '-i',
        '-',
        '-sws_flags',
        'accurate_rnd+full_chroma_int',
        '-pix_fmt',
        'rgb24',
        '-f',
        'rawvideo',
        '-',
      ],
      { input: packet.subarray(0, -4) },
    );
    t.ok(
      colour.every((value, index) => Math.abs(decoded[index] - value) <= 2),
      `${colour} as ${[...decoded.subarray(0, 3)]}`,
    );
  }
});
