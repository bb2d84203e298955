import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { nowMs } from '../../../src/flow/clock.ts';
import { createTuner } from '../../../src/link/compression-tuner.ts';
import { Gauge } from '../../../src/link/gauge.ts';
import { pixels } from '../../../src/native/pixels.ts';
import { PictureDecoder } from '../../../src/picture/encodings/lossless/decoder.ts';
import { PictureEncoder } from '../../../src/picture/encodings/lossless/encoder.ts';
import { PictureStream } from '../../../src/picture/encodings/lossless/stream.ts';
import { Motion } from '../../../src/picture/encodings/motion/motion.ts';
import { VideoDecoder, VideoEncoder, withPlanes } from '../../../src/picture/encodings/video.ts';
import { allWords, checkGeometry, fourcc, planesOf } from '../../../src/picture/formats.ts';
import { distance, paintFilm } from '../../support/film.ts';
import { Canvas } from '../../support/pictures.ts';
import { needsAddon } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';

const VIDEO = needsAddon('video');
const CHOICE = { codec: 'h264', threads: 2, hardware: false, onFallback() {} };
const [SLOW, FAST] = [0.01, 1e6];
const random = seeded(4);

function motionOf(terms, bytesPerMs, threads, planar) {
  const tuner = createTuner(() => ({ codec: 'none' }), { capabilities: new Set(), gauge: new Gauge() }, 1);
  const host = {
    threads,
    bytesPerMs,
    terms: () => terms,
    onActive() {},
    onFailure: t.threw,
    onFault: t.threw,
  };
  return new Motion(host, new PictureEncoder(tuner, threads), new PictureStream(), planar);
}

/** Laid out as the copy of a dma-buf is, with anything at all between its rows. */
function bufferOf(geometry) {
  const { rowBytes, rows } = checkGeometry(geometry);
  const stride = Math.ceil(rowBytes / 64) * 64;
  const view = { memory: random.bytes(stride * rows), offset: 0, stride, rowBytes, rows };
  const lines = planesOf(geometry)
    .flatMap((plane) => Array(plane.rows).fill(plane.rowBytes))
    .map((length, y) => view.memory.subarray(y * stride, y * stride + length));
  const access = (use) => use(view);
  return { geometry, lines, read: access, write: access, samples: () => Buffer.concat(lines) };
}

function startFilm(name, width, height) {
  const geometry = { format: fourcc(name), width, height };
  const [source, target] = [bufferOf(geometry), bufferOf(geometry)];
  const link = { bytesPerMs: SLOW };
  const terms = { bitsPerFrame: 1e5, openEncoder: () => new VideoEncoder(CHOICE, false, true) };
  const motion = motionOf(terms, () => link.bytesPerMs, 2, true);
  const [decoder, stream] = [new PictureDecoder(2), new PictureStream()];
  const topBytes = (bytes) => bytes.filter((_, at) => name === 'NV12' || at % 2);
  let [video, frames] = [undefined, 0];
  /** Returns how the frame arrived. */
  async function show({ update, region }) {
    if (region?.fresh) video = new VideoDecoder(CHOICE, geometry);
    if (region?.packet) await video.decode(region.packet);
    const paint = (view) => withPlanes(view, geometry, (planes) => video.paint(planes));
    await decoder.decode(stream, geometry, update, {
      buffer: target,
      since: stream.updates,
      overlay: region && { rect: allWords(geometry), paint },
    });
    if (source.samples().equals(target.samples())) return 'exact';
    return region && distance(topBytes(source.samples()), topBytes(target.samples())) < 6 ? 'close' : 'wrong';
  }
  const commit = async () => show(await motion.encode(source));
  function move() {
    frames++;
    for (const [y, line] of source.lines.entries())
      for (const [x, noise] of random.bytes(line.length).entries())
        line[x] = 120 + 90 * Math.sin(y / 30 + 1.3 * frames) + (noise & 7);
    return commit();
  }
  return { source, link, motion, move, commit, repaint: async () => show(await motion.repaint()) };
}

for (const [name, width, height] of [
  ['NV12', 128, 64],
  ['NV12', 321, 181],
  ['NV12', 131, 50],
  ['P010', 129, 75],
]) {
  t.test(`${name} of ${width}x${height} is video only while the link cannot carry it`, VIDEO, async (t) => {
    const { source, link, motion, move, commit, repaint } = startFilm(name, width, height);
    t.same([await move(), await commit()], ['exact', 'exact'], 'one picture is no film');
    t.same([await move(), await move(), await move()], ['exact', 'close', 'close']);
    source.lines[0][source.lines[0].length - 1] ^= 1;
    const shown = await commit();
    t.equal(motion.isActive ? await repaint() : shown, 'exact', 'to the last sample of a row');

    await move();
    t.equal(await move(), 'close');
    await sleep(motion.stillAt - nowMs() + 5);
    t.same([await commit(), await commit()], ['exact', 'exact'], 'an app that repeats its frame is still');

    await move();
    t.equal(await move(), 'close');
    link.bytesPerMs = FAST;
    await sleep(motion.stillAt - nowMs() + 5);
    t.same([await move(), await move(), await move()], ['exact', 'exact', 'exact'], 'the link has room');
  });
}

t.test('a request for a key frame that comes during a survey is not lost', async (t) => {
  const encoder = {
    encode: async (_rgb, _origin, _bits, fresh) => ({ packet: Buffer.of(1), fresh }),
    close() {},
  };
  const motion = motionOf({ openEncoder: () => encoder }, () => 1, 1, false);
  const canvas = new Canvas({ format: 1, width: 256, height: 128 });
  const isKeyFrame = async () => {
    paintFilm(canvas, [0, 0, 256, 128]);
    return (await motion.encode(canvas)).region?.fresh;
  };
  t.same([await isKeyFrame(), await isKeyFrame(), await isKeyFrame()], [undefined, true, false]);
  const { survey } = pixels();
  pixels().survey = (...args) => survey(...args).finally(() => motion.restart());
  const during = await isKeyFrame();
  pixels().survey = survey;
  t.same([during, await isKeyFrame()], [true, false]);
});
