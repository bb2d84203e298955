// What a proxy costs beside its bytes: round trips, starting, idling, more pixels, and live apps.
import { App } from '../support/app.ts';
import { Compositor } from '../support/compositor.ts';
import { startSway } from '../support/desktops.ts';
import { startClient } from '../support/halves.ts';
import { folder, launch, scope, sleep, WLPROXY } from '../support/processes.ts';
import { startProxy, waypipe, wlproxy } from './proxies.ts';
import { median, replay } from './replay.ts';
import { HEIGHT, quadrupled, WIDTH } from './scenes.ts';
import { browserPage, scrollingScript, startFirefox, startFoot } from './scenes/apps.ts';

export async function scoped(work) {
  const t = scope();
  try {
    return await work(t);
  } finally {
    await t.end();
  }
}

async function medianMs(count, work) {
  const times = [];
  while (times.length < count) {
    const start = performance.now();
    times.push(((await work()) ?? performance.now()) - start);
  }
  return median(times);
}

const syncAndIdle = (words) =>
  scoped(async (t) => {
    const compositor = new Compositor(t);
    compositor.copying = false;
    const proxy = await startProxy(t, words, compositor);
    const app = await App.connect(t, proxy.path);
    const syncs = (count) => medianMs(count, () => app.roundTrip());
    // V8 compiles the path of a message over the first few thousand.
    const [coldMs, , syncMs] = [await syncs(1000), await syncs(5000), await syncs(4000)];
    await app.show(app.surface(), app.buffer({ width: WIDTH, height: HEIGHT }), { frame: true }).next('done');
    // V8 collects garbage once or twice in the half minute after work has stopped.
    await sleep(words[0] === WLPROXY ? 30_000 : 1000);
    const before = proxy.cpuMs(true);
    await sleep(5000);
    return { coldMs, syncMs, idleMs: proxy.cpuMs(true) - before };
  });

const startMs = () =>
  scoped(async (t) => {
    const compositor = new Compositor(t);
    const client = await startClient(t, compositor);
    const env = { XDG_RUNTIME_DIR: folder(t) };
    // The least of apps: wl_display.sync on its WAYLAND_SOCKET, and a byte of the reply.
    const app = ['bash', '-c', 'printf "\\1\\0\\0\\0\\0\\0\\14\\0\\2\\0\\0\\0" >&3; read -rn 1 -u 3; echo'];
    const timeOf = (words, event) => () =>
      new Promise((resolve) => {
        const running = launch(t, words, { env });
        let at;
        running.child.stdout.once(event, () => (at = performance.now()));
        running.child.on('close', () => resolve(at));
      });
    return [
      await medianMs(15, timeOf([WLPROXY, '-s', client.socket, '-o', 'server', ...app], 'data')),
      await medianMs(15, timeOf(['node', '-e', '0'], 'close')),
    ];
  });

export async function* overheadRows() {
  yield ['what', 'wlproxy', 'against', 'ratio'];
  const [ours, theirs] = [await syncAndIdle(wlproxy()), await syncAndIdle(waypipe('lz4'))];
  for (const [which, field] of [
    ['the first 1,000', 'coldMs'],
    ['after 6,000', 'syncMs'],
  ]) {
    const micros = (run) => `${(run[field] * 1000).toFixed(0)} µs`;
    yield [
      `\`wl_display.sync\` round trip, ${which}`,
      micros(ours),
      `waypipe, ${micros(theirs)}`,
      `${(ours[field] / theirs[field]).toFixed(2)}×`,
    ];
  }
  const [start, node] = await startMs();
  yield [
    "from starting `server` to the app's first reply",
    `${start.toFixed(0)} ms`,
    `\`node -e 0\`, ${node.toFixed(0)} ms`,
    `${(start / node).toFixed(2)}×`,
  ];
  yield [
    'CPU in 5 idle seconds, both halves',
    `${ours.idleMs.toFixed(1)} ms`,
    `waypipe, ${theirs.idleMs.toFixed(1)} ms`,
    '',
  ];
}

export async function* scaleRows(frames) {
  yield ['scrolling browser', 'pixels', 'CPU ms a frame', 'peak MB'];
  const cases = [
    ['one 1080p window', 1, frames, {}],
    ['one 4K window', 4, frames.map(quadrupled), {}],
    ['ten 1080p windows', 10, frames, { windows: 10 }],
  ];
  for (const [name, pixels, played, options] of cases) {
    const { cpuMsPerFrame, megabytes } = await replay(wlproxy('-c', 'zstd'), played, options);
    yield [name, `${pixels}×`, cpuMsPerFrame.toFixed(1), megabytes.toFixed(0)];
  }
}

const LIVE_APPS = {
  foot: (t, sway, env) => startFoot(t, sway, env, 'head -n 99 "$1"', scrollingScript(0.015)),
  Firefox: (t, sway, env) => startFirefox(t, sway, env, browserPage(t, 16, 12)),
};

/** Counts the frames in which a part of sway's output changes. */
const live = (start, words) =>
  scoped(async (t) => {
    const sway = await startSway(t, { size: `${WIDTH}x${HEIGHT}` });
    const proxy = await startProxy(t, words, sway, { roundTripMs: 30, megabits: 100 });
    await start(t, sway, proxy.env);
    await sway.settled();
    await sway.type('x');
    const watcher = await App.connect(t, sway.path);
    const buffer = watcher.buffer({ width: 256, height: 256 });
    const [before, end] = [proxy.shaper.bytes[0], performance.now() + 5000];
    let [frames, last] = [0, Buffer.alloc(0)];
    while (performance.now() < end) {
      const frame = watcher
        .use('zwlr_screencopy_manager_v1')
        .send('capture_output_region', 0, watcher.use('wl_output'), 300, 400, 256, 256);
      frame.send('copy_with_damage', buffer);
      await frame.next('ready');
      frame.send('destroy');
      if (!last.equals(buffer.canvas.memory)) frames++;
      last = Buffer.from(buffer.canvas.memory);
    }
    return {
      fps: frames / 5,
      kB: (proxy.shaper.bytes[0] - before) / frames / 1000,
      megabytes: proxy.megabytes(),
    };
  });

export async function* liveRows() {
  yield [
    'scrolling live on sway, 30 ms, 100 Mbit/s',
    'frames/s, ours / waypipe zstd',
    'kB a frame',
    'peak MB',
  ];
  for (const [name, start] of Object.entries(LIVE_APPS)) {
    const [ours, theirs] = [await live(start, wlproxy()), await live(start, waypipe('zstd'))];
    yield [
      name,
      ...['fps', 'kB', 'megabytes'].map((field) => `${ours[field].toFixed(1)} / ${theirs[field].toFixed(1)}`),
    ];
  }
}
