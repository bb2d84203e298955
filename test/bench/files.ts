// How fast files cross with `--desktop=files`, when `cp` reads them from the mount.
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { startCarriers } from '../support/carriers.ts';
import { folder, output } from '../support/processes.ts';
import { seeded } from '../support/random.ts';
import { scoped } from './costs.ts';
import { pick } from './picking.ts';
import { median } from './replay.ts';

const sparse = (bytes) => (top) => (
  fs.writeFileSync(join(top, 'file'), ''),
  fs.truncateSync(join(top, 'file'), bytes),
  bytes
);

function small(top) {
  const bytes = seeded(1).bytes(1000);
  for (let index = 0; index < 10_000; index++) {
    const path = join(top, `${index % 500}`, `${index}`);
    fs.mkdirSync(dirname(path), { recursive: true });
    fs.writeFileSync(path, bytes);
  }
  return 10_000 * bytes.length;
}

/** Files cross uncompressed, so zeros take as long as anything else. */
const ROWS = {
  slow: ['a file of 20 MB', { roundTripMs: 100, megabits: 10 }, sparse(20e6)],
  fast: ['a file of 200 MB', { roundTripMs: 100, megabits: 100 }, sparse(200e6)],
  large: ['a file of 2 GB', { roundTripMs: 20, megabits: 500 }, sparse(2e9)],
  small: ['10,000 files of 1 kB in 500 folders', { roundTripMs: 100, megabits: 10 }, small],
};

export async function* fileRows(picked) {
  yield [
    'what',
    'link',
    'seconds',
    "% of the link's rate",
    'MB more in memory, both ends',
    'ms that a small update waits',
  ];
  for (const name of pick(picked, Object.keys(ROWS))[0]) {
    const [what, shape, make] = ROWS[name];
    yield await scoped(async (t) => {
      const [top, { cross, links }] = [folder(t), await startCarriers(t, shape)];
      const bytes = make(top);
      const [began, before] = [performance.now(), process.memoryUsage.rss()];
      let most = before;
      const [lags, channel] = [[], links[0].open(2)];
      const data = (sent) => void lags.push(performance.now() - sent.readDoubleLE());
      links[1].onChannel = (theirs) => (theirs.listener = { data, end() {} });
      const timer = setInterval(() => {
        most = Math.max(most, process.memoryUsage.rss());
        channel.write(Buffer.from(Float64Array.of(performance.now()).buffer));
      }, 87);
      await output(t, ['cp', '-r', `${(await cross([top]))[0]}`, folder(t)], { patienceMs: 600_000 });
      clearInterval(timer);
      const ms = performance.now() - began;
      const share = (100 * bytes) / ms / 125 / shape.megabits;
      const link = `${shape.roundTripMs} ms, ${shape.megabits} Mbit/s`;
      return [
        what,
        link,
        (ms / 1000).toFixed(1),
        share.toFixed(0),
        ((most - before) / 1e6).toFixed(0),
        (median(lags) - shape.roundTripMs / 2).toFixed(0),
      ];
    });
  }
}
