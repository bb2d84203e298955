import { execFileSync } from 'node:child_process';
import t from 'tap';
import { video } from '../../../src/native/video.ts';
import { codersFor, VIDEO_FORMATS } from '../../../src/picture/encodings/video-coders.ts';
import { VideoDecoder, VideoEncoder } from '../../../src/picture/encodings/video.ts';
import { needs, needsAddon } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';

const VIDEO = needsAddon('video-ffmpeg');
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

/** Slopes in all three planes, each its own, over the full range. `samples` have the format's depth. */
function planar(format, width, height, phase = 0) {
  const [size, half] = [format === 'nv12' ? 1 : 2, Math.ceil(width / 2)];
  const [stride, rows] = [2 * half * size + 6, height + Math.ceil(height / 2)];
  const bytes = Buffer.alloc(stride * rows, 0x55);
  const places = [];
  for (let y = 0; y < rows; y++) {
    for (let x = 0; x < (y < height ? width : 2 * half); x++) {
      const wave =
        y < height ? Math.sin(x / 19 + y / 23 + phase) : Math.cos(x / 29 - y / 17 + 2 * (x % 2) + phase);
      const value = Math.round(((wave + 1) / 2) * (size === 1 ? 255 : 1023));
      places.push(y * stride + x * size);
      bytes.writeUIntLE(size === 1 ? value : value << 6, places.at(-1), size);
    }
  }
  const samples = () => places.map((at) => bytes.readUIntLE(at, size) / (size === 1 ? 1 : 64));
  return { bytes, stride, width, height, format, samples };
}

const worstOf = (a, b) => a.reduce((worst, value, index) => Math.max(worst, Math.abs(value - b[index])), 0);

t.test('NV12 and P010 keep their samples and their depth, in every codec and odd size', VIDEO, async (t) => {
  for (const codec of ['h264', 'vp9', 'av1']) {
    for (const [format, width, height] of [
      ['nv12', 101, 67],
      ['nv12', 64, 130],
      ['p010le', 99, 131],
      ['p010le', 70, 48],
    ]) {
      const encoder = new VideoEncoder(choiceOf(codec), true, true);
      const decoder = new VideoDecoder(choiceOf(codec), { width, height });
      const [source, target] = [planar(format, width, height), planar(format, width, height, 2)];
      await decoder.decode((await encoder.encode(source, undefined, 1e6, false)).packet);
      await decoder.paint(target);
      const [sent, got] = [source.samples(), target.samples()];
      // A change of range is off by 16 in 255, and a swap of planes by far more.
      const worst = worstOf(sent, got) / (format === 'nv12' ? 1 : 4);
      t.ok(worst <= 10, `${codec}, ${format}: off by ${worst}`);
      t.ok(
        got.every(Number.isInteger) && got.filter((value) => value % 4).length > got.length / 2,
        'all bits are used',
      );
      t.ok(
        target.bytes.every((byte, at) => at % target.stride < target.stride - 6 || byte === 0x55),
        'only rows are written',
      );
    }
  }
});

t.test('P010 is rounded for a coder of eight bits, and NV12 passes unchanged', VIDEO, async (t) => {
  for (const [format, expected] of [
    ['nv12', (value) => value],
    ['p010le', (value) => 4 * Math.min(Math.round(value / 4), 255)],
  ]) {
    const [source, target] = [planar(format, 77, 71), planar(format, 77, 71, 2)];
    video().throughNv12(source, target);
    t.equal(worstOf(source.samples().map(expected), target.samples()), 0, format);
    t.throws(() => video().throughNv12(source, { ...target, bytes: target.bytes.subarray(7) }), /outside/);
  }
});

t.test('RGB to NV12 and back agree with swscale', FFMPEG, async (t) => {
  const random = seeded(2);
  const [width, height] = [142, 70];
  const swscale = (from, format, flags) =>
    execFileSync(
      'ffmpeg',
      `-v error -f rawvideo -pix_fmt ${from.format} -s ${width}x${height} -i - -vf scale=flags=${flags}+accurate_rnd+full_chroma_int+full_chroma_inp:in_color_matrix=bt709:out_color_matrix=bt709 -pix_fmt ${format} -f rawvideo -`.split(
        ' ',
      ),
      { input: from.bytes },
    );
  const raster = (format, stride, rows) => ({
    bytes: random.bytes(stride * rows),
    stride,
    width,
    height,
    format,
  });
  const colours = (bytes) => bytes.filter((_, at) => at % 4 < 3);
  for (const format of ['bgr0', 'rgb0']) {
    const [rgb, nv12] = [raster(format, 4 * width, height), raster('nv12', width, 1.5 * height)];
    video().throughNv12(rgb, nv12);
    const there = worstOf(nv12.bytes, swscale(rgb, 'nv12', 'area'));
    video().throughNv12(nv12, rgb);
    const back = worstOf(colours(rgb.bytes), colours(swscale(nv12, format, 'neighbor')));
    t.ok(there <= 1 && back <= 1, `${format}: off by ${there} and ${back}`);
  }
});

t.test('a frame with a little padding is cropped, and one of another size is refused', VIDEO, async (t) => {
  const source = planar('nv12', 128, 130);
  const { packet } = await new VideoEncoder(choiceOf('av1'), false, true).encode(
    source,
    undefined,
    1e6,
    false,
  );
  const decoded = async (target) => {
    const decoder = new VideoDecoder(choiceOf('av1'), target);
    await decoder.decode(packet);
    await decoder.paint(target);
    return target.bytes;
  };
  for (const format of ['bgr0', 'x2rgb10le']) {
    const rgb = (width, height) => plain(format, width, height, [1, 2, 3]).rgb;
    const [whole, cropped] = [await decoded(rgb(128, 130)), await decoded(rgb(72, 128))];
    const corner = (bytes, width) =>
      Array.from({ length: 120 }, (_, y) => bytes.toString('hex', 4 * y * width, 4 * (y * width + 64)));
    t.same(corner(cropped, 72), corner(whole, 128), format);
    for (const size of [
      [64, 130],
      [128, 66],
      [130, 130],
      [128, 132],
    ])
      await t.rejects(decoded(rgb(...size)), /not of its stream's size/);
  }
});

t.test('NVENC is not given a new rate with each frame', VIDEO, async (t) => {
  const agile = ['h264', 'vp9', 'av1']
    .flatMap((codec) => codersFor(codec, true, true))
    .filter((coder) => coder.agile);
  t.same(
    agile.filter(({ hardware }) => hardware),
    [],
  );
});
