import assert from 'node:assert/strict';
import { play, startFilmScene } from '../../support/film.ts';
import { Canvas } from '../../support/pictures.ts';
import { bufferFor, newImage, startGpuScene } from './drm.ts';

export const setUp = undefined;

export const cases = {
  async 'video: a dma-buf app is lossy while it moves, and exact when it stops'(t) {
    const scene = await startFilmScene(t, { both: ['--video'] }, (options) => startGpuScene(t, [], options));
    // Emulation makes frames slow, so the link must be slower still to be the limit.
    scene.shaper.megabits = 0.2;
    const app = await scene.halves.connect();
    const image = newImage('XR24', 192, 96);
    const buffer = Object.assign(bufferFor(app, image), {
      canvas: new Canvas({ format: 1, width: 192, height: 96 }, 0, 0, image.planes[0].memory),
    });
    const frames = await play({ ...scene, app }, app.surface(), buffer, [0, 0, 192, 96], 12);
    assert.ok(
      frames.some(({ exact }) => !exact) && frames.every(({ error }) => error < 12),
      JSON.stringify(frames),
    );
    assert.ok(scene.compositor.frames.every((frame) => frame.buffer.canvas.planes));
  },
};
