// dma-bufs and fences straight from the guest's kernel, and a scripted compositor that takes them.
import fs from 'node:fs';
import { gpu } from '../../../src/native/gpu.ts';
import { sys } from '../../../src/native/sys.ts';
import { fourcc } from '../../../src/picture/formats.ts';
import { fileWith } from '../../../src/relay/fds/files.ts';
import { Compositor } from '../../support/compositor.ts';
import { startHalves } from '../../support/halves.ts';
import { mapFile, raw } from '../../support/raw.ts';

export const LINEAR = [0, 0];
export const IMPLICIT = [0x00ffffff, 0xffffffff];
export const TILED = [0x01000000, 2];
export const DMABUF = 'zwp_linux_dmabuf_v1';

const opened = new Map();
const node = (path) => opened.get(path) ?? opened.set(path, fs.openSync(path, 'r+')).get(path);

/** An ioctl on a struct of 32-bit words, which it returns. */
function control(fd, request, ...words) {
  const struct = Uint32Array.from(
    { length: ((request >>> 16) & 0x3fff) / 4 },
    (_, index) => words[index] ?? 0,
  );
  raw.ioctl(fd, request, new Uint8Array(struct.buffer));
  return struct;
}

const READ_WRITE = fs.constants.O_RDWR | 0o2000000;

/** Memory of the GPU's, which GBM can import, or of the system heap, which it cannot. A `file` is for the stand-in driver. */
export function allocate(size, kind = 'gpu') {
  if (kind === 'file') {
    const fd = sys().memfd(size);
    return { fd, memory: mapFile(fd, size) };
  }
  if (kind === 'heap') {
    const fd = control(node('/dev/dma_heap/system'), 0xc0184800, size, 0, 0, READ_WRITE)[2];
    return { fd, memory: mapFile(fd, size) };
  }
  const card = node(kind === 'gpu' ? '/dev/dri/card0' : '/dev/dri/card1');
  const handle = control(card, 0xc02064b2, Math.ceil(size / 4096), 1024, 32)[4];
  const fd = control(card, 0xc00c642d, handle, READ_WRITE)[2];
  return { fd, handle, memory: mapFile(fd, size) };
}

/** A sync file that signals when told, or by itself after ten seconds. */
export function pendingFence() {
  const { fd, handle } = allocate(4096, 'vgem');
  const fence = control(node('/dev/dri/card1'), 0xc0106441, handle, 1)[2];
  const file = control(fd, 0xc0086202, 1)[1];
  fs.closeSync(fd);
  return { file, signal: () => control(node('/dev/dri/card1'), 0x40086442, fence) };
}

/** Makes the fence one of the buffer's own, as a driver does for what it renders or samples. */
export const addImplicitFence = (fd, file, writing = true) => control(fd, 0x40086203, writing ? 2 : 1, file);

let device;
export const testDevice = () => (device ??= gpu().openDevice('/dev/dri/renderD128'));

/** The planes of a format, as bytes in a row and rows. */
export function shapesOf(name, width, height) {
  const bytes = { NV12: 1, P010: 2, AB4H: 8, XB48: 8, RG16: 2 }[name] ?? 4;
  const chroma = ['NV12', 'P010'].includes(name)
    ? [[Math.ceil(width / 2) * 2 * bytes, Math.ceil(height / 2)]]
    : [];
  return [[width * bytes, height], ...chroma];
}

const rowsOf = (planes, shapes) =>
  shapes.flatMap(([rowBytes, count], index) => {
    const { memory, offset, stride } = planes[index];
    return Array.from({ length: count }, (_, y) =>
      memory.subarray(offset + y * stride, offset + y * stride + rowBytes),
    );
  });

/** `rows` of each plane in turn, and their `pixels`. */
export function imageOf(planes, name, width, height) {
  const rows = rowsOf(planes, shapesOf(name, width, height));
  return {
    planes,
    rows,
    pixels: () => Buffer.concat(rows),
    paint: (random) => rows.forEach((row) => random.bytes(row.length).copy(row)),
  };
}

export function newImage(name, width, height, { kind = 'gpu', padding = 0, offset = 0 } = {}) {
  const places = shapesOf(name, width, height).map(([rowBytes, rows]) => {
    const place = { offset, stride: Math.ceil(rowBytes / 8) * 8 + padding };
    offset += place.stride * rows + padding;
    return place;
  });
  const { fd, memory } = allocate(offset, kind);
  return {
    ...imageOf(
      places.map((place) => ({ ...place, fd, memory })),
      name,
      width,
      height,
    ),
    name,
    width,
    height,
    fd,
  };
}

export function paramsFor(app, image, modifier = LINEAR) {
  const params = app.use(DMABUF).send('create_params');
  image.planes.forEach(({ fd, offset, stride }, index) =>
    params.send('add', sys().duplicate(fd), index, offset, stride, ...modifier),
  );
  return params;
}

export function bufferFor(app, image, { modifier, flags = 0 } = {}) {
  const params = paramsFor(app, image, modifier);
  const buffer = params.send('create_immed', image.width, image.height, fourcc(image.name), flags);
  params.send('destroy');
  return buffer;
}

/** The app half answers up to three syncs after a frame by itself. The fourth comes from the compositor. */
export async function fullTrip(app) {
  for (let count = 0; count < 4; count++) await app.roundTrip();
}

export function sendFeedback(feedback, tranches) {
  // Backwards, so that indices which are not remapped go wrong.
  const pairs = tranches.flatMap(([, list]) => list).toReversed();
  const table = Buffer.from(
    Uint32Array.from(pairs.flatMap(([name, [high, low]]) => [fourcc(name), 0, low, high])).buffer,
  );
  const otherHosts = Buffer.of(0x99, 0xe2, 0, 0, 0, 0, 0, 0);
  feedback.send('format_table', fileWith(table), table.length);
  feedback.send('main_device', otherHosts);
  for (const [flags, list] of tranches) {
    feedback.send('tranche_target_device', otherHosts);
    feedback.send('tranche_flags', flags);
    feedback.send(
      'tranche_formats',
      Buffer.from(Uint16Array.from(list, (pair) => pairs.indexOf(pair)).buffer),
    );
    feedback.send('tranche_done');
  }
  feedback.send('done');
}

export const FORMATS = ['XR24', 'AR24', 'XB24', 'XR30', 'AB4H', 'XB48', 'NV12', 'P010'];
const USUAL_PAIRS = [...FORMATS.map((name) => [name, LINEAR]), ['XR24', TILED], ['YU12', LINEAR]];

/** The halves in front of a scripted compositor whose dma-bufs get a `canvas` as its shm buffers do. */
export async function startGpuScene(t, globals = [], halvesOptions = {}, pairs = USUAL_PAIRS) {
  const compositor = new Compositor(t, { globals: [[DMABUF, 5], ...globals], hertz: 10 });
  for (const kind of ['default', 'surface'])
    compositor.on(`${DMABUF}.get_${kind}_feedback`, (_, feedback) => sendFeedback(feedback, [[0, pairs]]));
  compositor.on('zwp_linux_buffer_params_v1.create', (params, width, height, format) => {
    const planes = params.all('add').map(([fd, , offset, stride]) => ({
      fd,
      offset,
      stride,
      memory: mapFile(fd, gpu().sizeOf(fd), false),
    }));
    const buffer = params.send(compositor.refusing ? 'failed' : 'created');
    const close = () => planes.splice(0).forEach(({ fd }) => fs.closeSync(fd));
    if (!buffer) return close();
    buffer.canvas = imageOf(
      planes,
      FORMATS.find((name) => fourcc(name) === format),
      width,
      height,
    );
    buffer.once('destroyed', close);
  });
  const halves = await startHalves(t, compositor, halvesOptions);
  return { compositor, halves };
}
