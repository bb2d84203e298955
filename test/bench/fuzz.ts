// Usage: npm run fuzz -- [MINUTES [FIRST_SEED]]
// Takes turns between the fuzzers, and stops at the first finding, which names its seed.
import { fuzzHalves } from '../support/fuzz/halves.ts';
import { fuzzSound, startFuzzSpeaker } from '../support/fuzz/sound.ts';
import { fuzzTiles } from '../support/fuzz/tiles.ts';
import { fdCount, scope, until } from '../support/processes.ts';

const BATCH = 100;
const [minutes = 5, firstSeed = Math.floor(Math.random() * 1e9)] = process.argv.slice(2).map(Number);
const end = Date.now() + minutes * 60_000;
const [t, throughout] = [scope(), scope()];
let [seed, refusals, fds] = [firstSeed, 0, Infinity];
process.on('uncaughtException', (error) => {
  console.error(`near seed ${seed}:`, error);
  void throughout.end().then(() => process.exit(1));
});

await startFuzzSpeaker(throughout);
while (Date.now() < end) {
  refusals += await fuzzTiles(t, seed, BATCH);
  await t.end();
  for (const last = seed + BATCH; seed < last; seed++) {
    for (const target of ['messages', 'link']) refusals += await fuzzHalves(target, seed);
    if (seed % 4 === 0) refusals += (await fuzzSound(seed)).length;
  }
  await until(
    () => `${fdCount(process.pid)} fds to be ${fds}, after seed ${seed}`,
    () => fdCount(process.pid) <= fds + 2,
  );
  fds = Math.min(fds, fdCount(process.pid));
  process.stderr.write(`\rseeds ${firstSeed} to ${seed}: ${refusals} inputs refused, nothing found `);
}
console.error();
await throughout.end();
process.exit();
