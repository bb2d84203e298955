// Masked video, from the app's frame to the picture that the other end shows.
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { LinkFormatError } from '../../../src/link/bytes.ts';
import { Resolution } from '../../../src/picture/encodings/motion/resolution.ts';
import { availableCodecs } from '../../../src/picture/encodings/video-coders.ts';
import { fourcc } from '../../../src/picture/formats.ts';
import { paintFilm } from '../../support/film.ts';
import { mutate } from '../../support/fuzz/halves.ts';
import { maskedLink } from '../../support/masked-link.ts';
import { errorIn, pageOf, paintLines } from '../../support/motion.ts';
import { Canvas, paintText, scroll } from '../../support/pictures.ts';
import { seeded } from '../../support/random.ts';

const H264 = { skip: !availableCodecs(true).includes('h264') && !process.env.CI && 'needs an H.264 coder' };
const GEOMETRY = { format: 1, width: 500, height: 300 };
const WHOLE = [0, 0, 500, 300];
const isSame = (a, b) => a.pixels().equals(b.pixels());

t.test(
  'what is still stays exact beside and on top of what moves, and all is in the end',
  H264,
  async (t) => {
    for (let seed = 1; seed <= 12; seed++) {
      const random = seeded(seed);
      const format = random.pick([0, 1, fourcc('XB24')]);
      const geometry = { format, width: random.between(420, 600), height: random.between(280, 400) };
      const view = [random.between(20, 70), random.between(20, 50), 330, 210];
      const panel = [
        view[0] + random.between(20, 150),
        view[1] + random.between(20, 100),
        random.between(24, 140),
        random.between(24, 80),
      ];
      const [link, canvas] = [maskedLink(t), pageOf(geometry)];
      const { width, height } = geometry;
      const [right, bottom] = [view[0] + view[2], view[1] + view[3]];
      const around = [
        [0, 0, width, view[1]],
        [0, 0, view[0], height],
        [right, 0, width - right, height],
        [0, bottom, width, height - bottom],
      ];
      let [lossy, worst, still] = [0, 0, 0];
      for (let frame = 0; frame < 10; frame++) {
        if (seed % 3) paintLines(canvas, view, frame);
        else paintFilm(canvas, view);
        paintText(canvas, panel, seeded(99));
        const shown = await link.show(canvas, frame === 0);
        lossy += !isSame(shown, canvas);
        worst = Math.max(worst, errorIn(shown, canvas, view));
        for (const rect of [panel, ...around]) still += errorIn(shown, canvas, rect);
      }
      t.ok(lossy >= 7 && worst < 5, `seed ${seed}: ${lossy} lossy frames, off by ${worst}`);
      t.equal(still, 0);
      t.ok(isSame(await link.settle(geometry), canvas));
    }
  },
);

t.test('whatever an app does, the picture is close, and exact in the end', H264, async (t) => {
  for (let seed = 1; seed <= 15; seed++) {
    const random = seeded(seed);
    const link = maskedLink(t, { smooth: seed % 4 > 0, bitsPerFrame: 1e6 });
    const format = random.pick([0, 1, fourcc('XR30')]);
    let [canvas, worst] = [pageOf({ ...GEOMETRY, format }), 0];
    for (let frame = 0; frame < 25; frame++) {
      if (random.chance(0.2))
        canvas = pageOf({ format, width: random.between(70, 520), height: random.between(60, 320) });
      const { width, height } = canvas.geometry;
      const anywhere = () => {
        const [x, y] = [random.int(width / 2), random.int(height / 2)];
        return [x, y, random.between(1, width - x), random.between(1, height - y)];
      };
      if (random.chance(0.7))
        paintLines(canvas, anywhere(), frame, format === 0 && random.chance(0.2) ? 128 : 255);
      if (random.chance(0.3)) paintFilm(canvas, anywhere());
      if (random.chance(0.3)) paintText(canvas, anywhere(), random);
      if (random.chance(0.2)) scroll(canvas, anywhere(), 0, 15);
      // This end knows no overlay, which is what `--video` uses for alpha.
      if (seed % 4 === 0) for (let at = 3; at < canvas.memory.length; at += 4) canvas.memory[at] = 255;
      const shown = await link.commit(canvas);
      if (format !== fourcc('XR30')) worst = Math.max(worst, errorIn(shown, canvas, [0, 0, width, height]));
      if (random.chance(0.3)) await link.refresh(canvas.geometry, random.int(50_000));
      if (random.chance(0.1)) await sleep(100);
    }
    t.ok(worst < 5, `seed ${seed}: off by ${worst}`);
    t.ok(isSame(await link.settle(canvas.geometry), canvas));
  }
});

t.test(
  'typing on top of motion is exact at once, and a scroll that follows it is no video',
  H264,
  async (t) => {
    const [link, canvas, random] = [maskedLink(t), pageOf(GEOMETRY), seeded(1)];
    const field = new Canvas({ format: 1, width: 200, height: 75 });
    field.memory.fill(255);
    for (let frame = 0; frame < 12; frame++) {
      paintLines(canvas, WHOLE, frame);
      paintText(field, [32 + 8 * frame, 30, 8, 15], random);
      for (let y = 0; y < 75; y++) field.row(y).copy(canvas.span(101, 77 + y, 200));
      t.equal(errorIn(await link.show(canvas, frame === 0), canvas, [101, 77, 200, 75]), 0);
    }
    t.ok(link.video);
    paintText(canvas, WHOLE, random);
    for (let frame = 0; frame < 16; frame++) {
      scroll(canvas, WHOLE, 0, 15);
      paintText(canvas, [0, 285, 500, 15], random);
      await link.commit(canvas);
    }
    t.notOk(link.motion.isActive);
  },
);

t.test(
  'a scroll is exact on a link that cannot carry it, and so is motion on one that can',
  H264,
  async (t) => {
    const [slow, fast] = [maskedLink(t, { bytesPerMs: 5 }), maskedLink(t, { bytesPerMs: 20_000 })];
    const [page, lines, random] = [pageOf(GEOMETRY), pageOf(GEOMETRY), seeded(2)];
    await slow.show(page, true);
    for (let frame = 0; frame < 8; frame++) {
      scroll(page, WHOLE, 0, 30);
      paintText(page, [0, 270, 500, 30], random);
      paintLines(lines, WHOLE, frame);
      t.ok(isSame(await slow.commit(page), page) && isSame(await fast.commit(lines), lines));
    }
  },
);

/** White strokes with no box behind them. Returns their pixels. */
function paintSubtitle(canvas, seed) {
  const [random, pixels] = [seeded(seed), []];
  for (let x = 120; x < 380; x += 13) {
    const strokes = [
      [x, 230, 3, 22],
      [x, 230 + random.int(20), 10, 3],
    ];
    for (const rect of strokes)
      for (let y = 0; y < rect[3]; y++) canvas.span(rect[0], rect[1] + y, rect[2]).fill(255);
    pixels.push(...strokes);
  }
  return pixels;
}

for (const [name, bitsPerFrame, frames] of [
  ['at once where the link has room', 2e6, 1],
  ['once it has stood for a moment', 4e4, 30],
])
  t.test(`with --video, a subtitle is exact ${name}`, H264, async (t) => {
    const [link, canvas] = [maskedLink(t, { smooth: false, bytesPerMs: 10, bitsPerFrame }), pageOf(GEOMETRY)];
    const play = async (count, seed) => {
      let error;
      for (let frame = 0; frame < count; frame++, await sleep(30)) {
        paintFilm(canvas, WHOLE);
        const strokes = seed ? paintSubtitle(canvas, seed) : [];
        const shown = await link.commit(canvas);
        error = strokes.reduce((sum, rect) => sum + errorIn(shown, canvas, rect), 0);
      }
      return error;
    };
    await play(4);
    t.equal(await play(frames, 1), 0);
    t.ok(link.video.packet);
  });

t.test('alpha that moves goes with the video', H264, async (t) => {
  const geometry = { ...GEOMETRY, format: 0 };
  const [link, canvas] = [maskedLink(t), pageOf(geometry)];
  let shown;
  for (let frame = 0; frame < 6; frame++) {
    paintLines(canvas, WHOLE, frame, 128);
    shown = await link.commit(canvas);
  }
  t.ok(link.video.masked.alpha && errorIn(shown, canvas, WHOLE, 3) < 5);
  t.ok(
    shown.memory.every((byte, at) => byte <= shown.memory[at | 3]),
    'no colour is brighter than its alpha',
  );
  t.ok(isSame(await link.settle(geometry), canvas));
});

t.test('a region that is too large for the processor has less resolution', H264, async (t) => {
  const geometry = { format: 1, width: 3841, height: 2161 };
  const [link, canvas] = [maskedLink(t, { bitsPerFrame: 1e6 }), new Canvas(geometry)];
  const strip = new Canvas({ ...geometry, height: 97 });
  let shown;
  for (let frame = 0; frame < 2; frame++) {
    paintLines(strip, [0, 0, 3841, 97], 5 * frame);
    canvas.memory.fill(strip.memory);
    shown = await link.commit(canvas);
  }
  t.equal(link.video.masked.shift, 1);
  for (const corner of [
    [0, 0, 200, 90],
    [3641, 2140, 200, 21],
  ])
    t.ok(errorIn(shown, canvas, corner) < 8);

  const resolution = new Resolution(1920 * 1088, true);
  const changes = (ms) => Array.from({ length: 12 }, () => resolution.took(ms)).includes(true);
  t.same(
    [resolution.shift, changes(20), changes(60), resolution.shift, changes(60)],
    [0, false, true, 1, false],
  );
  t.equal(new Resolution(3840 * 2160, false).shift, 0);
});

t.test('when no encoder works, no frame is wrong', async (t) => {
  const openEncoder = () => ({ encode: () => Promise.reject(new Error('a stub')), close() {} });
  const [link, canvas] = [maskedLink(t, { openEncoder }), pageOf(GEOMETRY)];
  for (let frame = 0; frame < 4; frame++) {
    paintLines(canvas, [30, 30, 400, 200], frame);
    t.ok(isSame(await link.commit(canvas), canvas));
  }
  t.equal(link.failures.length, 1);
});

function withChecksum(bytes) {
  let [low, high] = [1, 0];
  for (const byte of bytes) high = (high + (low = (low + byte) % 65521)) % 65521;
  return Buffer.concat([bytes, Buffer.from(Uint16Array.of(low, high).buffer)]);
}
const blockOf = (bytes) => ({ method: 'none', size: bytes.length, bytes });

t.test('a damaged or oversized packet costs only its region, until the next key frame', H264, async (t) => {
  const view = [64, 48, 320, 192];
  const large = maskedLink(t);
  const larger = new Canvas({ format: 1, width: 1400, height: 900 });
  paintLines(larger, [0, 0, 1400, 900], 0);
  await large.commit(larger);
  for (let seed = 1; seed <= 12; seed++) {
    const random = seeded(seed);
    let damage;
    const tamper = (note) =>
      !damage ? note : { ...note, blocks: [blockOf(damage(note.blocks[0].bytes)), note.blocks[1]] };
    const [link, canvas] = [maskedLink(t, { tamper }), pageOf(GEOMETRY)];
    let shown;
    for (let frame = 0; frame < 8; frame++) {
      const kinds = [
        () => large.video.packet,
        () => withChecksum(Buffer.alloc(3e6)),
        (bytes) => mutate(random, bytes),
        (bytes) => withChecksum(mutate(random, bytes.subarray(0, -4))),
      ];
      damage = frame >= 2 && frame < 5 && kinds[seed % 4];
      if (frame === 6) link.motion.restart();
      paintLines(canvas, view, frame);
      shown = await link.show(canvas, frame === 0);
      t.equal(errorIn(shown, canvas, [0, 0, 500, 48]) + errorIn(shown, canvas, [0, 0, 64, 300]), 0);
    }
    t.ok(errorIn(shown, canvas, view) < 5 && (seed % 4 > 1 || link.lost > 0));
    t.ok(isSame(await link.settle(GEOMETRY), canvas));
  }
});

t.test('nonsense in a note of masked video is refused or harmless', H264, async (t) => {
  const FIELDS = ['codec', 'x', 'y', 'width', 'height', 'flags', 'shift', 'format', 'across', 'down'];
  const geometry = { format: 1, width: 200, height: 100 };
  const canvases = [0, 1, 2].map((frame) => {
    const canvas = pageOf(geometry);
    paintLines(canvas, [9, 9, 170, 80], frame);
    return canvas;
  });
  let refusals = 0;
  for (let seed = 1; seed <= 150; seed++) {
    const random = seeded(seed);
    const tamper = (note) => {
      if (random.chance(0.4)) return note;
      const field = random.pick(FIELDS);
      const value = random.pick([
        0,
        1,
        2,
        7,
        16,
        64,
        note[field] + 64,
        2 * note[field],
        2 ** 31,
        2 ** 32 - 64,
      ]);
      const kinds = Buffer.from(Array.from({ length: 28 }, () => random.int(13)));
      const mask = Buffer.concat([kinds, random.bytes(random.int(3000))]);
      return random.chance(0.6)
        ? { ...note, [field]: value }
        : { ...note, blocks: [note.blocks[0], blockOf(mask)] };
    };
    const link = maskedLink(t, { tamper, bytesPerMs: 5 });
    try {
      for (const canvas of canvases) await link.commit(canvas);
    } catch (error) {
      refusals++;
      if (
        !(error instanceof LinkFormatError) &&
        !/^a picture (update|of)|^invalid picture/.test(error.message)
      )
        throw error;
    }
  }
  t.ok(refusals > 50);
});
