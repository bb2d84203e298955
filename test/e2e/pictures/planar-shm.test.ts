// YUV in shared memory, between a scripted app and a scripted compositor.
import { ftruncateSync } from 'node:fs';
import t from 'tap';
import { fourcc } from '../../../src/picture/formats.ts';
import { startScene } from '../../support/halves.ts';
import { seeded } from '../../support/random.ts';
import { mapFile, raw } from '../../support/raw.ts';

/** The bytes of a sample, the subsampling across and down, and the planes of chroma. */
const LAYOUTS = {
  NV12: [1, 2, 2, 1],
  P010: [2, 2, 2, 1],
  YU12: [1, 2, 2, 2],
  YU16: [1, 2, 1, 2],
  YU24: [1, 1, 1, 2],
};
const formats = Object.keys(LAYOUTS).map(fourcc);
const { compositor, halves, app } = await startScene(t, { formats });
compositor.copying = false;
compositor.on('wl_shm_pool.create_buffer', ({ memory }, buffer, offset, width, height, stride, format) => {
  buffer.layout = { memory, offset, width, height, stride, format };
});
const random = seeded(1);

/** The rows that mutter and Weston read, and where the last plane ends. */
function read(name, { memory, offset, width, height, stride }) {
  const [bytes, across, down, planes] = LAYOUTS[name];
  const chromaBytes = (pixels) => (Math.floor(pixels / across) * bytes * 2) / planes;
  const chroma = [chromaBytes(width), chromaBytes(stride / bytes), Math.floor(height / down)];
  const rows = [];
  let end = offset;
  for (const [length, step, count] of [[width * bytes, stride, height], ...Array(planes).fill(chroma)])
    for (let y = 0; y < count; y++, end += step) rows.push(memory?.subarray(end, end + length));
  return { rows, end };
}

function bufferOf(client, name, layout, missing = 0) {
  const { offset, width, height, stride } = layout;
  const [fd, size] = [raw.memfd(), read(name, layout).end - missing];
  ftruncateSync(fd, size);
  const memory = mapFile(fd, size);
  memory.set(random.bytes(size));
  const pool = client.use('wl_shm').send('create_pool', fd, size);
  return { memory, buffer: pool.send('create_buffer', offset, width, height, stride, fourcc(name)) };
}

t.test('every plane crosses, at any size and stride, and so does a change to the last', async (t) => {
  const surface = app.surface();
  for (const [name, [bytes]] of Object.entries(LAYOUTS)) {
    for (let round = 0; round < 6; round++) {
      const [width, height] = [random.between(2, 300), random.between(2, 90)];
      const stride = (width + (round % 2) * random.int(40)) * bytes;
      const layout = { offset: 4 * random.int(20), width, height, stride };
      const { memory, buffer } = bufferOf(app, name, layout);
      const { rows } = read(name, { ...layout, memory });
      for (let frame = 0; frame < 3; frame++) {
        rows.at(-1 - frame)[0]++;
        const shown = compositor.next('frame');
        app.show(surface, buffer);
        const theirs = (await shown)[0].buffer.layout;
        t.match(theirs, { width, height, format: fourcc(name) });
        t.ok(
          Buffer.concat(read(name, theirs).rows).equals(Buffer.concat(rows)),
          `${name} ${width}x${height}`,
        );
      }
    }
  }
  t.same(app.use('wl_shm').all('format').flat(), [0, 1, ...formats]);
});

t.test('a pool with no room for the chroma is an error', async (t) => {
  for (const name of ['NV12', 'YU24']) {
    const other = await halves.connect();
    bufferOf(other, name, { offset: 0, width: 64, height: 64, stride: 64 }, 1);
    t.match(await other.failure(), { code: 1, message: /invalid buffer/ });
  }
});
