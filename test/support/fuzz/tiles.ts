import fs from 'node:fs';
import { join } from 'node:path';
import { buildForTests } from '../../../native/build.mjs';
import { root, run } from '../processes.ts';

const pixels = join(root, 'native/pixels');
const sources = fs
  .readdirSync(pixels, { recursive: true })
  .filter((name) => name.endsWith('.cc') && !/addon|calls|mapping/.test(name));
const FLAGS = [
  '-O1',
  '-g1',
  '-fsanitize=address,undefined',
  '-fno-sanitize-recover=all',
  '-D_GLIBCXX_ASSERTIONS',
];

/** Returns how many damaged updates were refused. */
export async function fuzzTiles(t, firstSeed, count) {
  await buildForTests(
    'fuzz-tiles',
    [join(import.meta.dirname, 'tiles.cc'), ...sources.map((name) => join(pixels, name))],
    FLAGS,
  );
  const done = await run(t, [join(root, 'native/build/test/fuzz-tiles'), String(firstSeed), String(count)], {
    patienceMs: 600_000,
  });
  if (done.status !== 0) throw new Error(done.stderr.slice(done.stderr.lastIndexOf('\r') + 1));
  return Number(done.stdout);
}
