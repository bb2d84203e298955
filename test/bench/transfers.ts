// What a real path does to a link that is full, or that moves.
import { App } from '../support/app.ts';
import { Compositor } from '../support/compositor.ts';
import { PATHS, startNetwork } from '../support/network.ts';
import { launch, sleep, until } from '../support/processes.ts';
import { scoped } from './costs.ts';
import { startRemote } from './network.ts';
import { pick } from './picking.ts';
import { median } from './replay.ts';

const FLAGS = { udp: ['--udp'], ssh: ['--reconnect'] };
const [WARM_MS, MEASURE_MS] = [4000, 8000];
/** TCP takes a while to settle. */
const SHARING_MS = 24_000;

function counted(t, words, env) {
  const running = launch(t, words, { env });
  const count = { bytes: 0, running };
  running.child.stdout.removeAllListeners('data').on('data', ({ length }) => (count.bytes += length));
  return count;
}

/** The command's output fills the link. A TCP download may run beside it. */
const fill = (way, path, beside) =>
  scoped(async (t) => {
    const [network, { env }] = [await startNetwork(t, path), new Compositor(t)];
    const ours = counted(t, network.words(FLAGS[way], 'box', 'cat /dev/zero'), env);
    const plain = [...network.near.prefix, 'ssh', '-F', network.config, 'box', 'cat /dev/zero'];
    const other = beside ? counted(t, plain) : { bytes: 0 };
    await until('some output', () => ours.bytes > 0);
    await sleep(WARM_MS);
    const sample = () => [ours.bytes, other.bytes, network.bytes[0]];
    const before = sample();
    const ms = beside ? SHARING_MS : MEASURE_MS;
    await sleep(ms);
    return sample().map((bytes, index) => (bytes - before[index]) / 125 / ms);
  });

/** The median time of a `wl_display.sync`, less the path's round trip, while the command's output fills the link. */
const queue = (way) =>
  scoped(async (t) => {
    const compositor = new Compositor(t);
    const { path, client } = await startRemote(
      t,
      way,
      compositor,
      PATHS.bloated,
      ['cat /dev/zero'],
      ['--reconnect'],
    );
    client.child.stdout.removeAllListeners('data').resume();
    const [app, times] = [await App.connect(t, path), []];
    await app.window();
    await sleep(WARM_MS);
    for (let count = 0; count < 60; count++, await sleep(37)) {
      const began = performance.now();
      await app.roundTrip();
      times.push(performance.now() - began - PATHS.bloated.rtt);
    }
    return [median(times), Math.max(...times)];
  });

/** From the change until the window's next frame is shown. */
const outage = (way, change) =>
  scoped(async (t) => {
    const compositor = new Compositor(t);
    const { path, network, client } = await startRemote(t, way, compositor, PATHS.clean, undefined, [
      '--reconnect',
    ]);
    const app = await App.connect(t, path);
    const [{ surface }, buffer] = [await app.window(), app.buffer({ width: 64, height: 64 })];
    await change(network, client);
    const began = performance.now();
    app.show(surface, buffer);
    await compositor.next('frame');
    return `${Math.round(performance.now() - began)} ms, ${network.logins() - 1} more logins`;
  });

const ROWS = {
  async bytes(way) {
    const [ours, , all] = await fill(way, PATHS.clean);
    return [
      'a full clean path: Mbit/s, and bytes on the path for each of the link',
      `${ours.toFixed(1)}, ${(all / ours).toFixed(3)}`,
    ];
  },
  fast: async (way) => [
    'Mbit/s at 20 ms and 400 Mbit/s',
    (await fill(way, { rtt: 20, mbit: 400, queue: 50 }))[0].toFixed(0),
  ],
  async neighbour(way) {
    const [ours, other] = await fill(way, PATHS.clean, true);
    return [
      'Mbit/s beside a TCP download, and that of the download',
      `${ours.toFixed(1)}, ${other.toFixed(1)}`,
    ];
  },
  queue: async (way) => [
    'ms in queues on the full bloated path: median, most',
    (await queue(way)).map(Math.round).join(', '),
  ],
  roam: async (way) => ['after a change of address', await outage(way, (network) => network.roam())],
  async sleep(way) {
    const change = async (network, client) => {
      client.signalGroup('SIGSTOP');
      network.set({ loss: 100 });
      await sleep(10_000);
      await network.roam();
      network.set({ loss: 0 });
      client.signalGroup('SIGCONT');
    };
    return ['after ten seconds of sleep, and a change of address', await outage(way, change)];
  },
};

export async function* transferRows(picked) {
  const [rows, ways] = pick(picked, ...[ROWS, FLAGS].map(Object.keys));
  yield ['what', ...ways];
  for (const name of rows) {
    const results = [];
    for (const way of ways) results.push(await ROWS[name](way));
    yield [results[0][0], ...results.map(([, figure]) => figure)];
  }
}
