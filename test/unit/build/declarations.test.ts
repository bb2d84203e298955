// The addons declare their libraries' interfaces by hand. The real headers say whether they are right.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { needs, root, run } from '../../support/processes.ts';

const HEADERS = {
  zstd: 'zstd/libzstd.h',
  gbm: 'gpu/libgbm.h',
  drm: 'gpu/libdrm.h',
  opus: 'audio/libopus.h',
  pulse: 'audio/libpulse.h',
  h264: 'video/libopenh264.h',
};
const hasHeaders = [
  'zstd.h',
  'gbm.h',
  'xf86drm.h',
  'opus/opus.h',
  'pulse/pulseaudio.h',
  'wels/codec_api.h',
].every((name) => fs.existsSync(`/usr/include/${name}`));
const options =
  hasHeaders || process.env.CI
    ? needs('c++')
    : { skip: 'needs the headers of zstd, gbm, drm, opus, pulse and OpenH264' };

t.test('types, constants and functions agree with the headers', options, async (t) => {
  const functions = Object.entries(HEADERS).flatMap(([library, header]) => {
    const found = [...fs.readFileSync(join(root, 'native', header), 'utf8').matchAll(/_FUNCTION\((\w+)/g)];
    t.ok(found.length > 0, `${header} loads functions`);
    return found.map(([, name]) => `FUNCTION(${library}, ${name});\n`);
  });
  const input = fs.readFileSync(join(import.meta.dirname, 'declarations.cc'), 'utf8') + functions.join('');
  const flags = [
    '-std=c++17',
    '-fsyntax-only',
    '-Wno-ignored-attributes',
    '-I',
    join(root, 'native'),
    '-isystem',
    '/usr/include/libdrm',
  ];
  t.match(await run(t, ['c++', ...flags, '-x', 'c++', '-'], { input }), { status: 0, stderr: /^$/ });
});

// The header has its tables of methods only for C, so the compiler above never sees them.
t.test("OpenH264's methods are in the header's order", options, async (t) => {
  const methods = (file, table, pattern) =>
    new RegExp(`^struct ${table} {[^]*?^};`, 'm').exec(fs.readFileSync(file, 'utf8'))[0].match(pattern);
  for (const coder of ['Encoder', 'Decoder']) {
    const ours = methods(join(root, 'native', HEADERS.h264), `${coder}Methods`, /(?<=\* ?)[A-Z]\w+/g);
    const theirs = methods('/usr/include/wels/codec_api.h', `ISVC${coder}Vtbl`, /(?<=\(\*)\w+/g);
    t.same(ours, theirs.slice(0, ours.length));
  }
});
