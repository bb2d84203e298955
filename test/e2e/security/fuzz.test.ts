// A short, seeded run of each fuzzer. `npm run fuzz` runs them for longer.
import t from 'tap';
import { fuzzHalves } from '../../support/fuzz/halves.ts';
import { fuzzSound, startFuzzSpeaker } from '../../support/fuzz/sound.ts';
import { fuzzTiles } from '../../support/fuzz/tiles.ts';
import { fdCount, needs, until } from '../../support/processes.ts';

for (const target of ['messages', 'link']) {
  t.test(`nonsense in ${target} is refused, and leaves no fd behind`, async (t) => {
    await fuzzHalves(target, 0);
    const before = fdCount(process.pid);
    let refusals = 0;
    for (let seed = 1; seed <= 100; seed++) refusals += await fuzzHalves(target, seed);
    t.ok(refusals > 50);
    t.ok(
      await until(
        () => `${fdCount(process.pid)} fds to be ${before}`,
        () => fdCount(process.pid) <= before,
      ),
    );
  });
}

t.test('damaged or excessive sound is refused, and leaves no fd behind', needs('pulseaudio'), async (t) => {
  await startFuzzSpeaker(t);
  await fuzzSound(0);
  const before = fdCount(process.pid);
  const refusals = [];
  for (let seed = 1; seed <= 60; seed += 10)
    refusals.push(
      ...(await Promise.all(Array.from({ length: 10 }, (_, more) => fuzzSound(seed + more)))).flat(),
    );
  t.match(refusals.join('\n'), /more sound than/);
  t.match(refusals.join('\n'), /over the limit of/);
  t.ok(await until('the fds to be closed', () => fdCount(process.pid) <= before));
});

t.test('the tile decoder stays inside its memory, under AddressSanitizer and UBSan', async (t) => {
  t.ok((await fuzzTiles(t, 1, 60)) > 1000);
});
