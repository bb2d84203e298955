import path from 'node:path';
import { root } from './processes.ts';

const module = { exports: {} };
process.dlopen(module, path.join(root, 'native/build/test/raw.node'));

/** The addon of raw.cc, which `setup` builds. */
export const raw = module.exports;

export const mapFile = (fd, size, writable = true, offset = 0) => raw.map(fd, size, writable, offset);
