// A window that shows recorded frames as an app would: double-buffered, with full damage, at frame callbacks.
import fs from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { promisify } from 'node:util';

/** The compositor shares this event loop. It must never wait longer than a tenth of a millisecond to see a commit. */
const SLICE_BYTES = 512 * 1024;

async function draw(frame, { memory }) {
  for (let at = 0; at < frame.length; at += SLICE_BYTES) {
    frame.copy(memory, at, at, at + SLICE_BYTES);
    await setImmediate();
  }
}

/** Filling new memory through a mapping takes a fault for each page, which would limit the frame rate. */
async function newBuffer(app, frame) {
  const buffer = app.buffer({ width: frame.width, height: frame.height }, { keep: true });
  buffer.pool.send('destroy');
  await promisify(fs.write)(buffer.fd, frame, 0, frame.length, 0);
  fs.closeSync(buffer.fd);
  return buffer;
}

/** `sent` has the time of each commit. A frame of another size gets a new buffer, as it does in a toolkit. */
export function playerOf(app, surface = app.surface()) {
  const [buffers, sent] = [[], []];
  return {
    sent,
    /** Resolves at the frame's callback. */
    async show(frame) {
      const { width, height } = frame;
      const turn = sent.length % 2;
      if (buffers[turn]?.busy) await buffers[turn].next('release');
      const old = buffers[turn]?.canvas.geometry;
      if (old?.width === width && old.height === height) await draw(frame, buffers[turn].canvas);
      else {
        buffers[turn]?.send('destroy');
        buffers[turn] = await newBuffer(app, frame);
      }
      const callback = app.show(surface, buffers[turn], { damage: [0, 0, width, height], frame: true });
      sent.push(performance.now());
      await callback.next('done');
    },
  };
}

/** The frame at `index` of a scene that runs forward and backward for ever. */
export function backAndForth(frames, index) {
  const last = frames.length - 1;
  return frames[last - Math.abs(last - (index % (2 * last)))];
}
