import path from 'node:path';
import { buildForTests } from '../../native/build.mjs';

await buildForTests('raw.node', [path.join(import.meta.dirname, 'raw.cc')], ['-shared']);
