import assert from 'node:assert/strict';
import { distance, play, startFilmScene } from '../../support/film.ts';
import { Canvas } from '../../support/pictures.ts';
import { until } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';
import { bufferFor, fullTrip, newImage, startGpuScene } from './drm.ts';

export const setUp = undefined;

const random = seeded(3);

/** Grainy slopes, far from the frame before. The top byte of a sample is its last. */
function paintPlanes({ name, rows }, frame) {
  const size = name === 'P010' ? 2 : 1;
  for (const [y, row] of rows.entries()) {
    const noise = random.bytes(row.length);
    for (let x = 0; x < row.length; x += size) {
      row[x] = noise[x] & 0xc0;
      row[x + size - 1] = 120 + 90 * Math.sin(y / 30 + 1.3 * frame) + x / 16 + (noise[x] & 7);
    }
  }
}

const topBytes = ({ name }, bytes) => (name === 'P010' ? bytes.filter((_, at) => at % 2) : bytes);

/** A rate that followed the slow link would make the errors depend on timing. */
const startGpuFilm = (t) =>
  startFilmScene(t, { both: ['--video=bpf=30000'] }, async (options) => {
    const scene = await startGpuScene(t, [], options);
    return { ...scene, app: await scene.halves.connect() };
  });

export const cases = {
  async 'video: planar surfaces are lossy while they move, and exact when they stop'(t) {
    const scene = await startGpuFilm(t);
    const { app, compositor, shaper } = scene;
    shaper.megabits = 0.2;
    const surface = app.surface();
    for (const image of [newImage('NV12', 321, 181), newImage('P010', 256, 144)]) {
      const buffer = bufferFor(app, image);
      const [first, drawn] = [compositor.frames.length, []];
      while (drawn.length < 10) {
        paintPlanes(image, drawn.length);
        drawn.push(image.pixels());
        await app.show(surface, buffer, { frame: true }).next('done');
        // Nothing is known of the link until a frame has crossed it.
        if (drawn.length === 1) await fullTrip(app);
      }
      await fullTrip(app);
      await until('exact samples', () => compositor.frames.at(-1).pixels.equals(drawn.at(-1)));
      const shown = compositor.frames.slice(first).filter(({ paced }) => paced);
      const errors = drawn.map((pixels, index) =>
        distance(topBytes(image, pixels), topBytes(image, shown[index].pixels)),
      );
      assert.ok(
        errors.some((error) => error > 0) && errors.every((error) => error < 12),
        `${image.name}: ${errors}`,
      );
      if (image.name === 'P010')
        assert.ok(
          shown.every(({ pixels }) => pixels.some((byte, at) => at % 2 === 0 && byte > 0)),
          'ten bits arrive',
        );
    }
    assert.deepEqual(compositor.faults, []);
  },

  async 'video: a dma-buf app is lossy while it moves, and exact when it stops'(t) {
    const scene = await startGpuFilm(t);
    // Emulation makes frames slow, so the link must be slower still to be the limit.
    scene.shaper.megabits = 0.2;
    const { app } = scene;
    const image = newImage('XR24', 192, 96);
    const buffer = Object.assign(bufferFor(app, image), {
      canvas: new Canvas({ format: 1, width: 192, height: 96 }, 0, 0, image.planes[0].memory),
    });
    const frames = await play(scene, app.surface(), buffer, [0, 0, 192, 96], 12);
    assert.ok(
      frames.some(({ exact }) => !exact) && frames.every(({ error }) => error < 12),
      JSON.stringify(frames),
    );
    assert.ok(scene.compositor.frames.every((frame) => frame.buffer.canvas.planes));
  },
};
