// The rows of a dma-buf that are read must be all that the encoder looks at.
import t from 'tap';
import { createTuner } from '../../../src/link/compression-tuner.ts';
import { Gauge } from '../../../src/link/gauge.ts';
import { jpeg, pixels } from '../../../src/native/pixels.ts';
import { bandsOf, READ_MARGIN } from '../../../src/picture/buffers/bands.ts';
import { PictureEncoder } from '../../../src/picture/encodings/lossless/encoder.ts';
import { PictureStream } from '../../../src/picture/encodings/lossless/stream.ts';
import { paintFilm } from '../../support/film.ts';
import { Canvas, paintNoise, paintText, scroll } from '../../support/pictures.ts';
import { seeded } from '../../support/random.ts';

jpeg();

const GEOMETRY = { format: 1, width: 400, height: 600 };
const WHOLE = [0, 0, 400, 600];
const PLAN = { exactBytes: 3000, previewBytes: 8000, leastDecibels: 33, opaque: true };

function sender() {
  const tuner = createTuner(() => ({ codec: 'none' }), { capabilities: new Set(), gauge: new Gauge() }, 1);
  const [encoder, stream] = [new PictureEncoder(tuner, 1), new PictureStream()];
  stream.plan(PLAN);
  return { stream, encode: (source, damage) => encoder.encode(stream, source, damage) };
}

t.test('bands are whole tiles, joined where they meet, and few', async (t) => {
  t.same(bandsOf([], 64, 100), []);
  t.same(bandsOf([0, 90, 1, 50, 0, 17, 1, 1, 0, 32, 1, 1], 0, 100).flat(), [16, 32, 80, 20]);
  t.same(
    bandsOf(
      [1, 3, 5, 7, 9].flatMap((tile) => [0, 16 * tile, 1, 1]),
      0,
      200,
    ),
    [[16, 144]],
  );
});

t.test('noise outside the bands never reaches the picture, through scrolls and previews', async (t) => {
  const random = seeded(1);
  const [canvas, noise, partial] = [0, 1, 2].map(() => new Canvas(GEOMETRY));
  const banded = sender();
  paintText(canvas, WHOLE, random);
  paintNoise(noise, WHOLE, random);
  const source = {
    geometry: GEOMETRY,
    read(use, wanted) {
      const bands = wanted ? bandsOf(wanted, READ_MARGIN, GEOMETRY.height) : [[0, GEOMETRY.height]];
      for (let y = 0; y < GEOMETRY.height; y++)
        (bands.some(([top, rows]) => y >= top && y < top + rows) ? canvas : noise)
          .row(y)
          .copy(partial.row(y));
      return partial.read(use);
    },
  };
  const view = canvas.read((whole) => whole);
  const seen = { previews: 0, moves: 0, differences: 0 };
  for (let frame = 0; frame < 80; frame++) {
    const rect = [random.int(100), random.int(450), random.between(100, 300), random.between(10, 150)];
    random.pick([
      () => paintFilm(canvas, rect),
      () => paintText(canvas, rect, random),
      () => scroll(canvas, rect, 0, random.between(-9, 9)),
    ])();
    const found = await banded.encode(source, [rect]);
    // Any noise that has got into the picture differs from the canvas.
    const { changed } = pixels().survey(false, banded.stream.picture, view, WHOLE, [], false, 1);
    seen.differences += changed;
    seen.previews += Boolean(found.previews);
    seen.moves += banded.stream.spending.frame.moved > 0;
  }
  t.equal(seen.differences, 0);
  t.ok(seen.previews > 5 && seen.moves > 2, JSON.stringify(seen));
});
