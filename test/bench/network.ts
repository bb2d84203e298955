// Through real ssh and TCP, or `--udp`, on paths that lose packets.
import { join } from 'node:path';
import { App } from '../support/app.ts';
import { Compositor } from '../support/compositor.ts';
import { awaitSocket } from '../support/halves.ts';
import { PATHS, startNetwork } from '../support/network.ts';
import { folder, launch, sleep, until } from '../support/processes.ts';
import { scoped } from './costs.ts';
import { pick } from './picking.ts';
import { backAndForth } from './player.ts';
import { median, replay } from './replay.ts';
import { framesOf } from './scenes.ts';

const SCENES = ['browser', 'zoom', 'model', 'film', 'keys'];
const WAYS = {
  udp: (network, tail) => network.words(['--smooth', '--udp', ...tail.ours], 'box', ...tail.command),
  ssh: (network, tail) => network.words(['--smooth', ...tail.ours], 'box', ...tail.command),
  waypipe: ({ near, config }, { ours, command }) => [
    ...near.prefix,
    ...['waypipe', '-n', '-c', 'zstd', '--remote-bin', '/usr/bin/waypipe', ...ours],
    ...['ssh', '-F', config, 'box', ...command],
  ],
};
/** A frame or a key counts as late from this much after the median. */
const LATE_MS = 40;

/** As `startProxy`, with the far host's apps connecting through the file system. */
export async function startRemote(t, way, display, path, command = ['sleep', '9999'], flags = []) {
  const network = await startNetwork(t, path);
  const socket = join(folder(t), 'wayland-p');
  const words = WAYS[way](network, { ours: ['--display', socket, ...flags], command });
  const client = launch(t, words, { env: display.env });
  await awaitSocket(client, socket);
  // Datagrams take a few round trips to start.
  await sleep(1000);
  return { path: socket, shaper: network, network, client, cpuMs: () => 0, megabytes: () => 0 };
}

/** From a key at the compositor to the frame that shows it, about eight times a second. */
const keyLags = (way, path, seconds) =>
  scoped(async (t) => {
    const compositor = new Compositor(t);
    const app = await App.connect(t, (await startRemote(t, way, compositor, path)).path);
    const [{ surface }, keyboard] = [await app.window(), app.use('wl_seat').send('get_keyboard')];
    const [sent, shown] = [[], []];
    keyboard.on('key', (serial) => {
      const buffer = app.buffer({ width: 64, height: 16 });
      buffer.canvas.memory.writeUInt16LE(serial);
      app.show(surface, buffer);
    });
    compositor.on('frame', ({ pixels }) => {
      while (shown.length < pixels.readUInt16LE()) shown.push(performance.now());
    });
    await app.roundTrip();
    const theirs = await until('the keyboard', () => compositor.find('wl_keyboard')[0]);
    for (const end = performance.now() + 1000 * seconds; performance.now() < end; await sleep(123))
      theirs.send('key', sent.push(performance.now()), 0, 30, sent.length % 2);
    await until('the last key', () => shown.length === sent.length);
    return { shown, lags: shown.map((at, index) => at - sent[index]) };
  });

async function frameLags(way, path, seconds, recorded) {
  const frames = Array.from({ length: 61 * seconds }, (_, index) => backAndForth(recorded, index));
  const start = (t, _words, display) => startRemote(t, way, display, path);
  const run = await replay([way], frames, {
    start,
    lossy: true,
    sampled: true,
    settles: false,
    limitMs: 1000 * seconds,
  });
  // The first second has the whole first picture.
  const from = Math.max(
    run.sent.findIndex((at) => at > run.shown[0] + 1000),
    0,
  );
  return { shown: run.shown.slice(from), lags: run.lags.slice(from), sizes: run.sizes.slice(from) };
}

/** A number among the `picked` is the length of each run in seconds. */
export async function* networkRows(picked, directory) {
  const isCount = (word) => /^\d+$/.test(word);
  const seconds = Number(picked.find(isCount) ?? 60);
  const names = picked.filter((word) => !isCount(word));
  const [scenes, paths, ways] = pick(names, SCENES, Object.keys(PATHS), Object.keys(WAYS));
  yield [
    'scene',
    'path',
    'way',
    'frames/s',
    'median lag, ms',
    `% within ${LATE_MS} ms of it`,
    'longest freeze, ms',
    'kB a frame',
  ];
  for (const scene of scenes) {
    const recorded = scene !== 'keys' && (await framesOf(scene, directory));
    for (const path of paths)
      for (const way of ways) {
        const { shown, lags, sizes } = await (recorded ? frameLags : keyLags)(
          way,
          PATHS[path],
          seconds,
          recorded,
        );
        const middle = median(lags);
        yield [
          ...[scene, path, way],
          recorded ? ((1000 * (shown.length - 1)) / (shown.at(-1) - shown[0])).toFixed(1) : '',
          middle.toFixed(0),
          ((100 * lags.filter((lag) => lag <= middle + LATE_MS).length) / lags.length).toFixed(1),
          Math.max(
            ...(recorded
              ? shown.slice(1).map((at, index) => at - shown[index])
              : lags.map((lag) => lag - middle)),
          ).toFixed(0),
          sizes ? (sizes.reduce((sum, size) => sum + size) / sizes.length / 1000).toFixed(1) : '',
        ];
      }
  }
}
