// The codec with previews: what may be inexact, and that all of it becomes exact.
import t from 'tap';
import { createTuner } from '../../../src/link/compression-tuner.ts';
import { Gauge } from '../../../src/link/gauge.ts';
import { jpeg } from '../../../src/native/pixels.ts';
import { PictureDecoder } from '../../../src/picture/encodings/lossless/decoder.ts';
import { PictureEncoder } from '../../../src/picture/encodings/lossless/encoder.ts';
import { PictureStream } from '../../../src/picture/encodings/lossless/stream.ts';
import { NO_PREVIEWS, PreviewPlanner } from '../../../src/picture/encodings/previews.ts';
import { paintFilm } from '../../support/film.ts';
import { Canvas, paintPlain, paintText, scroll } from '../../support/pictures.ts';
import { seeded } from '../../support/random.ts';

jpeg();

const SLOW = { exactBytes: 3000, previewBytes: 8000, leastDecibels: 33, opaque: false };

function pair(threads = 2) {
  const tuner = createTuner(() => ({ codec: 'none' }), { capabilities: new Set(), gauge: new Gauge() }, 1);
  const [encoder, decoder] = [new PictureEncoder(tuner, threads), new PictureDecoder(threads)];
  const [sent, received] = [new PictureStream(), new PictureStream()];
  const show = async (geometry, update) => {
    const target = new Canvas(geometry);
    await decoder.decode(received, geometry, update, { buffer: target, since: 0 });
    return target;
  };
  return {
    sent,
    show,
    encode: (source, plan) => (sent.plan(plan), encoder.encode(sent, source)),
    async send(source, plan) {
      const update = await this.encode(source, plan);
      return { update, shown: await show(source.geometry, update) };
    },
    refresh: async ({ geometry }, area) =>
      decoder.decode(received, geometry, await encoder.refresh(sent, area, 0)),
  };
}

function differences(a, b, [x, y, width, height] = [0, 0, a.geometry.width, a.geometry.height]) {
  const found = { pixels: 0, alphas: 0, squares: 0 };
  for (let row = y; row < y + height; row++) {
    const [p, q] = [a.span(x, row, width), b.span(x, row, width)];
    for (let at = 0; at < p.length && (at > 0 || !p.equals(q)); at += 4) {
      const square = (p[at] - q[at]) ** 2 + (p[at + 1] - q[at + 1]) ** 2 + (p[at + 2] - q[at + 2]) ** 2;
      found.pixels += square > 0;
      found.squares += square;
      found.alphas += p[at + 3] !== q[at + 3];
    }
  }
  return { ...found, decibels: 10 * Math.log10((255 ** 2 * 3 * width * height) / found.squares) };
}

t.test(
  'through scrolls, overlaps, resizes and cache hits, all that is inexact is known, and ends exact',
  async (t) => {
    let previews = 0;
    for (let seed = 1; seed <= 16; seed++) {
      const random = seeded(seed);
      const link = pair(1 + (seed % 3));
      const earlier = [];
      let canvas, wrong;
      for (let frame = 0; frame < 30 && !wrong; frame++) {
        if (!canvas || random.chance(0.1)) {
          const old = canvas;
          canvas = new Canvas({
            format: seed % 2,
            width: random.between(130, 450),
            height: random.between(70, 260),
          });
          paintText(canvas, [0, 0, canvas.geometry.width, canvas.geometry.height], random);
          for (let y = 0; y < Math.min(old?.geometry.height, canvas.geometry.height); y++)
            old.row(y).copy(canvas.row(y));
          earlier.length = 0;
        }
        const { width, height } = canvas.geometry;
        const [x, y] = random.chance(0.4) ? [0, 0] : [random.int(width / 2), random.int(height / 2)];
        const rect = [x, y, random.between(width >> 2, width - x), random.between(height >> 2, height - y)];
        const step = random.between(-70, 70);
        random.pick([
          () => paintFilm(canvas, rect, random.chance(0.1)),
          () => paintFilm(canvas, [0, 0, width, height]),
          () => random.pick([paintText, paintPlain])(canvas, rect, random),
          () => scroll(canvas, rect, 0, step),
          () =>
            scroll(
              canvas,
              [0, 0, width, height],
              ...random.pick([
                [step, 0],
                [0, step],
              ]),
            ),
          () => earlier.length > 0 && canvas.setPixels(random.pick(earlier)),
        ])();
        earlier.push(canvas.pixels());
        const { update, shown } = await link.send(canvas, random.chance(0.85) ? SLOW : NO_PREVIEWS);
        previews += update.previews !== undefined;
        const { pixels, alphas } = differences(canvas, shown);
        if (alphas > 0 || pixels > link.sent.inexactPixels) wrong = `frame ${frame}`;
        if (random.chance(0.3)) await link.refresh(canvas, random.int(30_000));
      }
      while (link.sent.inexactPixels > 0) await link.refresh(canvas, 5000);
      t.equal(wrong, undefined, `seed ${seed}`);
      t.equal(differences(canvas, (await link.send(canvas, SLOW)).shown).pixels, 0);
    }
    t.ok(previews > 80, `${previews} previews`);
  },
);

t.test('text beside a preview is exact, and so is what is put on top of one', async (t) => {
  const [link, canvas, random] = [pair(), new Canvas({ format: 1, width: 640, height: 400 }), seeded(1)];
  const [photo, beside, onTop] = [
    [0, 0, 400, 400],
    [400, 0, 240, 400],
    [70, 100, 200, 45],
  ];
  paintFilm(canvas, photo);
  paintText(canvas, beside, random);
  const { shown } = await link.send(canvas, SLOW);
  t.match(differences(canvas, shown, beside), { pixels: 0 });
  const { pixels, decibels } = differences(canvas, shown, photo);
  t.ok(pixels > 100_000 && decibels >= 32, `${pixels} pixels at ${decibels} dB`);
  paintText(canvas, onTop, random);
  t.match(differences(canvas, (await link.send(canvas, SLOW)).shown, onTop), { pixels: 0 });
});

t.test('quality follows the link, and one that has room gets no preview', async (t) => {
  const canvas = new Canvas({ format: 1, width: 960, height: 540 });
  paintFilm(canvas, [0, 0, 960, 540]);
  const sizes = [];
  for (const megabits of [1, 10, 1000]) {
    const gauge = { burstBytesPerMs: 125 * megabits };
    const { update } = await pair().send(canvas, new PreviewPlanner(gauge).next(1, 0));
    sizes.push(update.previews?.length);
  }
  t.ok(sizes[0] < sizes[1] && sizes[1] < 100_000, String(sizes));
  t.equal(sizes[2], undefined);
});

t.test('a damaged or oversized JPEG is refused with its reason', async (t) => {
  const canvas = new Canvas({ format: 1, width: 256, height: 128 });
  paintFilm(canvas, [0, 0, 256, 128]);
  const update = await pair().encode(canvas, SLOW);
  const frame = update.previews.indexOf(Buffer.of(0xff, 0xc0));
  for (const [damage, reason] of [
    [(bytes) => bytes.writeUInt16BE(60_000, frame + 5), /JPEG of the wrong size/],
    [(bytes) => (bytes[frame + 1] = 0xc2), /not baseline/],
    [(bytes) => bytes.fill(0xff, bytes.length - 300), /damaged JPEG/],
  ]) {
    const previews = Buffer.from(update.previews);
    damage(previews);
    await t.rejects(pair().show(canvas.geometry, { ...update, previews }), reason);
  }
});
