import { closeSync } from 'node:fs';
import t from 'tap';
import { createTuner } from '../../../src/link/compression-tuner.ts';
import { compressionCapabilities } from '../../../src/link/compression.ts';
import { Gauge } from '../../../src/link/gauge.ts';
import { pixels } from '../../../src/native/pixels.ts';
import { sys } from '../../../src/native/sys.ts';
import { PictureDecoder } from '../../../src/picture/encodings/lossless/decoder.ts';
import { PictureEncoder } from '../../../src/picture/encodings/lossless/encoder.ts';
import { PictureStream } from '../../../src/picture/encodings/lossless/stream.ts';
import { fourcc, toPixelRects } from '../../../src/picture/formats.ts';
import { Canvas, paintNoise, paintPhoto, paintPlain, paintText, scroll } from '../../support/pictures.ts';
import { seeded } from '../../support/random.ts';

const FORMATS = [0, 1, 1, 1, 1, 1, ...['R8', 'RG16', 'RG24', 'AB4H', 'RG48', 'YUYV'].map(fourcc)];
const PAINTERS = [paintNoise, paintPlain, paintPhoto, paintText, paintText];
const tuner = (codec, capabilities) =>
  createTuner(() => ({ codec }), { capabilities: new Set(capabilities), gauge: new Gauge() }, 1);

function codecPair(codec, threads, capabilities = compressionCapabilities()) {
  const encoder = new PictureEncoder(tuner(codec, capabilities), threads);
  const decoder = new PictureDecoder(threads);
  return () => {
    const [sent, received] = [new PictureStream(), new PictureStream()];
    /** `way` may have `pieceBytes` or `spans`, to cut the frame up, and `ours` for a target to lodge in. */
    return async (source, target, damage, since = 0, way = {}) => {
      const [shown, pieces] = [received.updates, []];
      const spans = way.spans && {
        photographsToo: true,
        compresses: () => codec === 'lz4',
        send: (piece) => pieces.push(piece),
      };
      if (way.pieceBytes || spans) sent.cutting = { pieceBytes: way.pieceBytes ?? 1e9, spans };
      pieces.push(await encoder.encode(sent, source, damage));
      while (pieces.at(-1).more) pieces.push(await encoder.more(sent, way.pieceBytes));
      const sizes = pieces.map(({ blocks }) => blocks.reduce((sum, block) => sum + block.bytes.length, 0));
      for (const piece of pieces)
        await decoder.decode(received, source.geometry, piece, { buffer: target, since, ours: way.ours });
      const changed = pixels().changedSince(received.picture, shown);
      return { size: sizes.reduce((a, b) => a + b), sizes, changed, updates: received.updates };
    };
  };
}

/** A canvas that the addon sees as a mapping, as it does the display half's buffers. */
function mappedCanvas(geometry, padding) {
  const canvas = new Canvas(geometry, padding);
  const fd = sys().memfd(canvas.memory.length);
  const memory = pixels().map(fd, canvas.memory.length);
  closeSync(fd);
  canvas.memory = pixels().bytesOf(memory);
  canvas.write = (use) => canvas.read((view) => use({ ...view, memory }));
  return canvas;
}

function randomRect(random, { width, height }) {
  if (random.chance(0.3)) return [0, 0, width, height];
  const [x, y] = [random.int(width) & ~1, random.int(height)];
  return [x, y, random.between(1, width - x), random.between(1, height - y)];
}

function randomCanvas(random) {
  const side = (most) => (random.chance(0.15) ? random.between(1, 5) : random.between(1, most));
  const geometry = { format: random.pick(FORMATS), width: side(700), height: side(450) };
  return new Canvas(geometry, random.pick([0, 0, 1, 4, 61]), random.pick([0, 3, 64]));
}

/** Changes the canvas in one of the ways that apps do, and returns the damage. */
function change(canvas, random, earlier) {
  const damage = [];
  const same = earlier.filter((bytes) => bytes.length === canvas.rowBytes * canvas.geometry.height);
  if (same.length > 0 && random.chance(0.2)) return void canvas.setPixels(random.pick(same));
  for (let left = random.int(4); left > 0; left--) {
    const rect = randomRect(random, canvas.geometry);
    const step = random.between(-40, 40);
    if (random.chance(0.5)) random.pick(PAINTERS)(canvas, rect, random);
    else if (random.chance(0.6)) scroll(canvas, rect, 0, step);
    else scroll(canvas, rect, step, random.pick([0, random.between(-40, 40)]));
    damage.push(rect);
  }
  return random.chance(0.3) ? undefined : damage;
}

t.test('any sequence of frames, sizes, strides, damage and codings decodes exactly', async (t) => {
  for (let seed = 1; seed <= 48; seed++) {
    const random = seeded(seed);
    const withoutHistory = seed % 8 === 0 ? ['zstd'] : undefined;
    const newStream = codecPair(['zstd', 'lz4', 'none'][seed % 3], 1 + (seed % 4), withoutHistory);
    const surfaces = [0, 1].map(() => ({ send: newStream(), earlier: [] }));
    let wrong;
    for (let frame = 0; frame < 40 && !wrong; frame++) {
      const surface = random.pick(surfaces);
      let damage;
      if (!surface.canvas || random.chance(0.08)) {
        const canvas = (surface.canvas = randomCanvas(random));
        paintText(canvas, [0, 0, canvas.geometry.width, canvas.geometry.height], random);
        surface.chain = [0, 1, 2].map(() => ({
          canvas: mappedCanvas(canvas.geometry, random.pick([0, 0, 4, random.int(9)])),
          since: 0,
        }));
        surface.screen = new Canvas(canvas.geometry);
        surface.fresh = true;
      } else {
        damage = change(surface.canvas, random, surface.earlier);
      }
      const { canvas, screen } = surface;
      const slot = random.pick(surface.chain);
      const way = random.pick([
        {},
        { pieceBytes: random.pick([300, 5000]) },
        { spans: true },
        { spans: true },
      ]);
      const held = surface.held !== slot && surface.held?.canvas.pixels();
      const { changed, updates } = await surface.send(canvas, slot.canvas, damage, slot.since, {
        ...way,
        ours: random.chance(0.85),
      });
      if (held && !held.equals(surface.held.canvas.pixels()))
        wrong = `the buffer on screen at frame ${frame}`;
      surface.held = slot;
      slot.since = updates;
      // A compositor repaints only what is reported as changed.
      if (surface.fresh) screen.setPixels(slot.canvas.pixels());
      surface.fresh = false;
      for (const [x, y, width, height] of toPixelRects(canvas.geometry, changed)) {
        for (let row = y; row < y + height; row++)
          slot.canvas.span(x, row, width).copy(screen.span(x, row, width));
      }
      surface.earlier.push(canvas.pixels());
      if (!slot.canvas.pixels().equals(canvas.pixels())) wrong = `the buffer of frame ${frame}`;
      else if (!screen.pixels().equals(canvas.pixels())) wrong = `the damage of frame ${frame}`;
    }
    t.equal(wrong, undefined, `seed ${seed}`);
  }
});

t.test('what was sent before costs little', async (t) => {
  const random = seeded(7);
  const geometry = { format: 1, width: 900, height: 600 };
  const [canvas, target] = [new Canvas(geometry), new Canvas(geometry)];
  const whole = [0, 0, 900, 600];
  // Without compression, so that the savings are the codec's own.
  const stream = codecPair('none', 2)();
  const send = async () => {
    const { size } = await stream(canvas, target);
    t.ok(target.pixels().equals(canvas.pixels()), 'exact');
    return size;
  };
  paintText(canvas, whole, random);
  const page = await send();
  t.equal(await send(), 0, 'the same frame again');

  const beside = [210, 40, 670, 560];
  for (const [dx, dy] of [
    [0, 17],
    [0, -30],
    [9, 0],
    [-25, 0],
    [7, 5],
    [-11, 23],
    [30, -2],
  ]) {
    scroll(canvas, beside, dx, dy);
    t.ok((await send()) < page / 50, `scrolling by ${dx}, ${dy} beside a sidebar`);
  }
  scroll(canvas, [0, 0, 448, 600], 0, 15);
  scroll(canvas, [448, 0, 452, 600], 0, -45);
  t.ok((await send()) < page / 50, 'two panes scrolling at once');

  const first = canvas.pixels();
  paintText(canvas, whole, random);
  t.ok((await send()) > page / 2, 'a new page is sent');
  canvas.setPixels(first);
  t.ok((await send()) < page / 50, 'switching back');
});

t.test('the quick coding finds a move too, and leaves in pieces', async (t) => {
  const random = seeded(8);
  const geometry = { format: 1, width: 1600, height: 1000 };
  const [canvas, target] = [new Canvas(geometry), mappedCanvas(geometry, 0)];
  const stream = codecPair('none', 1)();
  const send = async () => {
    const sent = await stream(canvas, target, undefined, 0, { spans: true, ours: true });
    t.ok(target.pixels().equals(canvas.pixels()), 'exact');
    return sent;
  };
  paintText(canvas, [0, 0, 1600, 1000], random);
  const page = await send();
  t.ok(page.sizes.length > 3, `${page.sizes.length} pieces`);
  t.equal((await send()).size, 0, 'the same frame again');
  for (const [dx, dy] of [
    [0, 17],
    [0, -30],
    [9, 0],
    [-25, 0],
    [7, -5],
  ]) {
    scroll(canvas, [0, 0, 1600, 1000], dx, dy);
    t.ok((await send()).size < page.size / 10, `moving by ${dx}, ${dy}`);
  }
});

t.test('pieces of text are about as large as was asked, and cost little more than the whole', async (t) => {
  const geometry = { format: 1, width: 1600, height: 1000 };
  const [canvas, target] = [new Canvas(geometry), new Canvas(geometry)];
  paintText(canvas, [0, 0, 1600, 1000], seeded(9));
  const whole = await codecPair('zstd', 1)()(canvas, target);
  const { size, sizes } = await codecPair('zstd', 1)()(canvas, target, undefined, 0, { pieceBytes: 3750 });
  t.ok(Math.max(...sizes) < 3 * 3750, `the largest has ${Math.max(...sizes)} bytes`);
  t.ok(size < 1.08 * whole.size, `${size} against ${whole.size}`);
});

t.test('the cache stays in step when it overflows', async (t) => {
  const random = seeded(3);
  const geometry = { format: 1, width: 1024, height: 1024 };
  const [canvas, target] = [new Canvas(geometry), new Canvas(geometry)];
  const send = codecPair('none', 2)();
  const pages = Array.from({ length: 10 }, () => random.bytes(canvas.memory.length));
  const sizes = [];
  for (const page of [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 8, 0, 9]) {
    canvas.setPixels(pages[page]);
    sizes.push((await send(canvas, target)).size);
    t.ok(target.memory.equals(canvas.memory), `page ${page}`);
    // A frame without change shows that this is no film.
    await send(canvas, target);
  }
  t.same(
    sizes.slice(-3).map((size) => size < 10_000),
    [true, false, true],
    'only the oldest page is forgotten',
  );
});

t.test('a damaged update is refused or decoded, and never crashes', async (t) => {
  const random = seeded(11);
  const canvas = new Canvas({ format: 1, width: 300, height: 200 });
  const encoder = new PictureEncoder(tuner('none', []), 1);
  paintText(canvas, [0, 0, 300, 200], random);
  paintPhoto(canvas, [64, 32, 200, 100], random);
  const update = await encoder.encode(new PictureStream(), canvas);
  let refused = 0;
  for (let round = 0; round < 500; round++) {
    const blocks = update.blocks.map((block) => ({ ...block, bytes: Buffer.from(block.bytes) }));
    blocks[0].bytes[random.int(random.pick([40, 200, blocks[0].size]))] = random.int(256);
    const [decoder, stream] = [new PictureDecoder(1), new PictureStream()];
    try {
      await decoder.decode(stream, canvas.geometry, { ...update, blocks });
    } catch (error) {
      if (!/^a picture update /.test(error.message)) throw error;
      refused++;
    }
    decoder.close();
    stream.close();
  }
  t.ok(refused > 100, `${refused} refused`);
});

t.test('every vector kernel agrees with the plain one', async (t) => {
  const random = seeded(5);
  const names = pixels().kernels();
  t.equal(names.at(-1), 'plain');
  const a = random.bytes(256 * 300 + 1).subarray(1);
  const b = Buffer.from(a);
  const expected = new BigUint64Array(300);
  for (let flips = 0; flips < 2000; flips++) {
    const at = random.int(random.pick([b.length, 4096]));
    b[at] = a[at] ^ (1 << random.int(8));
    expected[at >> 8] |= 1n << BigInt((at >> 2) & 63);
  }
  names.forEach((name, index) => t.same([...pixels().diffWith(index, a, b)], [...expected], name));

  for (let round = 0; round < 200; round++) {
    const [words, base] = [random.bytes(256), round % 2 ? random.bytes(256) : undefined];
    const bits = Array.from(
      { length: 64 },
      (_, at) => (at === 0 && !base) || random.chance((round % 11) / 10),
    );
    const mask = bits.reduce((sum, bit, at) => sum | (BigInt(bit) << BigInt(at)), 0n);
    const wanted = Buffer.from(base ?? words);
    bits.forEach((bit, at) => {
      if (bit) words.copy(wanted, 4 * at, 4 * at, 4 * at + 4);
      else if (!base) wanted.copyWithin(4 * at, 4 * at - 4, 4 * at);
    });
    const differing = names.filter(
      (_, index) => !pixels().repackWith(index, words, mask, base).equals(wanted),
    );
    if (differing.length > 0) return t.fail(`${differing} in round ${round}`);
  }
});
