// Usage: npm run bench -- [--scenes DIR] [--chart FILE] [PART[:ROW,...]...]
// wlproxy beside waypipe, in one run. `--scenes` keeps the recordings for the next.
// Most parts have rows that can be picked, as in `lag:bare,fade,wlproxy`. docs/testing.md lists them.
// WLPROXY_TEST_PROGRAM names another wlproxy to measure, such as a release's.
import fs from 'node:fs';
import { parseArgs } from 'node:util';
import { folder, scope } from '../support/processes.ts';
import { drawChart } from './chart.ts';
import { liveRows, overheadRows, scaleRows } from './costs.ts';
import { lagRows } from './lag.ts';
import { memoryRows } from './memory.ts';
import { fileRows } from './files.ts';
import { networkRows } from './network.ts';
import { passingRows } from './passing.ts';
import { photoRows } from './photos.ts';
import { waypipe, wlproxy } from './proxies.ts';
import { median, replay } from './replay.ts';
import { framesOf, SCENE_NAMES } from './scenes.ts';
import { sessionRows } from './sessions.ts';
import { slowRows } from './slow.ts';
import { smoothRows } from './smooth.ts';
import { soundRows } from './sound.ts';
import { startupRows, toolkitRows } from './toolkits.ts';
import { transferRows } from './transfers.ts';
import { x11Rows } from './x11.ts';

const { values: options, positionals } = parseArgs({
  options: { scenes: { type: 'string' }, chart: { type: 'string' } },
  allowPositionals: true,
});
const t = scope();
const directory = options.scenes ?? folder(t);
fs.mkdirSync(directory, { recursive: true });

const NEAR = { roundTripMs: 30, megabits: 100 };
const FAR = { roundTripMs: 100, megabits: 10 };
const PACE_CASES = [
  ['browser', undefined],
  ['typing', undefined],
  ['browser', NEAR],
  ['browser', FAR],
];

const kB = (bytes) => Math.round(bytes / 1000).toLocaleString('en');
const times = (ratio) => `${ratio.toFixed(ratio < 10 ? 2 : 1)}×`;
const linkName = (link) => (link ? `${link.roundTripMs} ms, ${link.megabits} Mbit/s` : 'bare socket');
const both = (ours, theirs, field, digits = 1) =>
  `${ours[field].toFixed(digits)} / ${theirs[field].toFixed(digits)}`;
const chart = { bytes: [], fps: [] };

const PARTS = {
  async *bytes() {
    yield [
      'scene',
      'waypipe lz4, kB',
      'waypipe zstd, kB',
      'wlproxy zstd, kB',
      'fewer',
      'CPU ms a frame, ours / zstd',
      'peak MB',
    ];
    for (const scene of SCENE_NAMES) {
      const frames = await framesOf(scene, directory);
      const runs = [];
      for (const words of [waypipe('lz4'), waypipe('zstd'), wlproxy('-c', 'zstd')])
        runs.push(await replay(words, frames, { link: {} }));
      const [, theirs, ours] = runs;
      chart.bytes.push([scene, theirs.bytes / ours.bytes]);
      yield [
        scene,
        ...runs.map(({ bytes }) => kB(bytes)),
        times(theirs.bytes / ours.bytes),
        both(ours, theirs, 'cpuMsPerFrame'),
        both(ours, theirs, 'megabytes', 0),
      ];
    }
  },

  async *pace() {
    yield ['scene and link', 'frames/s, ours / waypipe', 'ratio', 'median lag, ms', 'ratio'];
    for (const [scene, link] of PACE_CASES) {
      const frames = await framesOf(scene, directory);
      const [lz4, zstd] = [
        await replay(waypipe('lz4'), frames, { link }),
        await replay(waypipe('zstd'), frames, { link }),
      ];
      const theirs = { fps: Math.max(lz4.fps, zstd.fps), lagMs: Math.min(lz4.lagMs, zstd.lagMs) };
      const ours = await replay(wlproxy(), frames, { link });
      if (scene === 'browser') chart.fps.push([linkName(link), ours.fps, theirs.fps]);
      yield [
        `${scene}, ${linkName(link)}`,
        both(ours, theirs, 'fps'),
        times(ours.fps / theirs.fps),
        both(ours, theirs, 'lagMs'),
        times(ours.lagMs / theirs.lagMs),
      ];
    }
  },

  async *video() {
    yield ['30 ms, 100 Mbit/s', 'wlproxy --video', 'waypipe zstd', 'ratio'];
    const film = await framesOf('film', directory);
    const [theirs, ours] = [
      await replay(waypipe('zstd'), film, { link: NEAR }),
      await replay(wlproxy('--video'), film, { link: NEAR, lossy: true }),
    ];
    yield ['film, frames/s', ours.fps.toFixed(1), theirs.fps.toFixed(1), times(ours.fps / theirs.fps)];
    yield [
      'film, kB with the exact first and last frame',
      kB(ours.bytes),
      kB(theirs.bytes),
      times(theirs.bytes / ours.bytes),
    ];
    yield [
      'film, median lag, ms',
      ours.lagMs.toFixed(0),
      theirs.lagMs.toFixed(0),
      times(ours.lagMs / theirs.lagMs),
    ];
    yield ['film, luma PSNR, dB', ours.psnr.toFixed(1), 'exact', ''];
    yield ['film, ms from the last frame to exact pixels', ours.exactAfterMs.toFixed(0), '', ''];
    yield ['film, CPU ms a frame', ours.cpuMsPerFrame.toFixed(0), theirs.cpuMsPerFrame.toFixed(0), ''];
    yield ['film, peak MB', ours.megabytes.toFixed(0), theirs.megabytes.toFixed(0), ''];
    const during = (count, { shaper }) => (shaper.megabits = count > 60 && count <= 120 ? 4 : 20);
    const { lags, sizes } = await replay(wlproxy('--video'), [...film, ...film.toReversed(), ...film], {
      link: NEAR,
      lossy: true,
      during,
    });
    const thirds = (values, scale) =>
      [0, 60, 120].map((from) => (median(values.slice(from + 20, from + 60)) / scale).toFixed(0)).join(', ');
    yield ['film at 20, 4 and 20 Mbit/s: lag, ms', thirds(lags, 1), '', ''];
    yield ['film at 20, 4 and 20 Mbit/s: kB a frame', thirds(sizes, 1000), '', ''];
    for (const scene of ['browser', 'terminal', 'typing']) {
      const frames = await framesOf(scene, directory);
      const [plain, { bytes }] = [
        await replay(wlproxy(), frames, { link: NEAR }),
        await replay(wlproxy('--video'), frames, { link: NEAR }),
      ];
      yield [`${scene}, kB, exact, against lossless`, kB(bytes), '', times(bytes / plain.bytes)];
    }
  },

  lag: (picked) => lagRows(picked, directory),
  slow: (picked) => slowRows(picked, directory, FAR),
  smooth: (picked) => smoothRows(picked, directory, FAR),
  passing: (picked) => passingRows(picked, directory, FAR),
  network: (picked) => networkRows(picked, directory),
  transfers: transferRows,
  files: fileRows,
  memory: (picked) => memoryRows(picked, directory),
  photos: (picked) => photoRows(picked, directory, FAR),
  overhead: overheadRows,
  scale: async function* () {
    yield* scaleRows(await framesOf('browser', directory));
  },
  live: liveRows,
  toolkits: toolkitRows,
  startup: startupRows,
  sessions: (picked) => sessionRows(picked, directory, { near: NEAR, far: FAR }),
  sound: (picked) => soundRows(picked, FAR),
  x11: (picked) => x11Rows(picked, FAR),
};

try {
  for (const part of positionals.length > 0 ? positionals : Object.keys(PARTS)) {
    const [name, rows] = part.split(':');
    if (!PARTS[name]) throw new Error(`${name} is none of ${Object.keys(PARTS).join(', ')}`);
    console.log(`\n## ${name}\n`);
    let first = true;
    for await (const row of PARTS[name](rows?.split(',') ?? [])) {
      console.log(`| ${row.join(' | ')} |${first ? `\n|${'---|'.repeat(row.length)}` : ''}`);
      first = false;
    }
  }
  if (options.chart) fs.writeFileSync(options.chart, drawChart(chart));
} finally {
  await t.end();
}
