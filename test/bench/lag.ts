// Every scene on links so fast that the proxy's own work is the lag.
import { cell, pick } from './picking.ts';
import { rivals } from './proxies.ts';
import { median, replay } from './replay.ts';
import { framesOf, quadrupled, SCENE_NAMES } from './scenes.ts';

const LINKS = { bare: undefined, gigabit: { megabits: 1000 } };
const SIZES = { '1080p': (frame) => frame, '4k': quadrupled };
const PROXIES = rivals('lz4');
const isCount = (word) => /^[1-9]\d*$/.test(word);

/** A number among the `picked` is how often the proxies take turns. Each figure is the median of those runs. */
export async function* lagRows(picked, directory) {
  const names = picked.filter((word) => !isCount(word));
  const turns = Number(picked.find(isCount) ?? 1);
  const [scenes, links, sizes, proxies] = pick(
    names,
    SCENE_NAMES,
    ...[LINKS, SIZES, PROXIES].map(Object.keys),
  );
  const who = proxies.join(' / ');
  yield ['scene', 'size', 'link', `frames/s, ${who}`, 'median lag, ms', 'CPU ms a frame', 'kB a frame'];
  // 4K takes much longer, so a choice of rows has it only by name.
  for (const size of names.length > 0 && !names.includes('4k') ? ['1080p'] : sizes)
    for (const scene of scenes) {
      const frames = (await framesOf(scene, directory)).map(SIZES[size]);
      for (const link of links) {
        const runs = proxies.map(() => []);
        for (let turn = 0; turn < turns; turn++)
          for (const [index, name] of proxies.entries())
            runs[index].push(await replay(PROXIES[name], frames, { link: LINKS[link], sampled: true }));
        const middle = (field, scale = 1) =>
          cell(runs, (each) => median(each.map((run) => run[field])) / scale);
        const kB = LINKS[link] ? middle('bytes', 1000 * frames.length) : '';
        yield [scene, size, link, middle('fps'), middle('lagMs'), middle('cpuMsPerFrame'), kB];
      }
    }
}
