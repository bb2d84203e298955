// A short, seeded run of each fuzzer. `npm run fuzz` runs them for longer.
import t from 'tap';
import { fuzzHalves } from '../support/fuzz/halves.ts';
import { fuzzTiles } from '../support/fuzz/tiles.ts';
import { fdCount, until } from '../support/processes.ts';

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

t.test('the tile decoder stays inside its memory, under AddressSanitizer and UBSan', async (t) => {
  t.ok((await fuzzTiles(t, 1, 60)) > 1000);
});
