// Loaded with --import, this puts a driver of plain files in the GPU addon's place. Every layout but the
// linear one is stored upside down. STAND_IN_FAULT names a fault, and STAND_IN_LOG a file for each transfer.
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const { STAND_IN_FAULT: fault, STAND_IN_LOG: log } = process.env;
const [LINEAR, IMPLICIT] = [0n, 0x00ffffffffffffffn];
const reopen = (fd) => fs.openSync(`/proc/self/fd/${fd}`, 'r+');

const FAULTS = {
  'maps nothing': () => true,
  'maps only small buffers': ({ width }) => width > 256,
  'maps only linear windows': ({ width, modifier }) => width > 256 && modifier !== LINEAR,
  "maps no app's buffer": ({ fd }) => fs.readlinkSync(`/proc/self/fd/${fd}`).includes('memfd:'),
};

const driver = {
  openDevice: () => ({}),
  hasTimelines: () => false,
  knowsFormat: () => true,
  isDmabuf: () => true,
  bracketAccess() {},
  close: ({ fd }) => fd === undefined || fs.closeSync(fd),
  create(device, width, height, format, layout) {
    const path = join(tmpdir(), `stand-in-${process.pid}`);
    // mmap refuses an fd that is only for writing.
    const [fd, stride] = [fs.openSync(path, fault === 'maps only small buffers' ? 'wx' : 'wx+'), 8 * width];
    fs.unlinkSync(path);
    fs.ftruncateSync(fd, stride * height);
    const modifier = { linear: LINEAR, any: IMPLICIT }[layout] ?? layout[0];
    const planes = [{ fd, offset: 0, stride }];
    return { image: { ...planes[0], fd: reopen(fd), width, height, modifier }, modifier, planes };
  },
  import(device, width, height, format, modifier, [plane]) {
    const understood = fault === 'imports all as linear' ? LINEAR : modifier;
    return { ...plane, fd: reopen(plane.fd), width, height, modifier: understood };
  },
  transfer(background, image, bytes, stride, rowBytes, writing, flip, top, rows) {
    if (FAULTS[fault]?.(image)) throw new Error('the driver cannot map this dma-buf');
    if (log) fs.appendFileSync(log, `${rows}\n`);
    for (let y = top; y < top + rows; y++) {
      const row = flip === (image.modifier === LINEAR) ? image.height - 1 - y : y;
      const position = image.offset + row * image.stride;
      (writing ? fs.writeSync : fs.readSync)(image.fd, bytes, y * stride, rowBytes, position);
    }
  },
};

const load = process.dlopen;
process.dlopen = (module, file, ...rest) => {
  load(module, file, ...rest);
  if (file.endsWith('gpu.node')) Object.assign(module.exports, driver);
};
