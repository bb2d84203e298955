// What named sessions cost: coming back, lying idle, moving often, and keeping what a move needs.
import { App } from '../support/app.ts';
import { Compositor } from '../support/compositor.ts';
import { startSway } from '../support/desktops.ts';
import { startSession } from '../support/named-session.ts';
import { fdCount, launch, memoryOf, sleep, until } from '../support/processes.ts';
import { startShaper } from '../support/shaper.ts';
import { scoped } from './costs.ts';
import { cpuMsOf, wlproxy } from './proxies.ts';
import { median, replay } from './replay.ts';
import { framesOf } from './scenes.ts';

const [COLUMNS, ROWS, WIDTH, HEIGHT] = [5, 2, 768, 600];
const PLACES = Array.from({ length: COLUMNS * ROWS }, (_, index) => [
  WIDTH * (index % COLUMNS),
  HEIGHT * Math.floor(index / COLUMNS),
]);
const LINES = 44;
const DEFAULT_ATTACHES = 1000;
const HOUR_OF_FRAMES = 216_000;

const startWideSway = (t) =>
  startSway(t, {
    size: `${COLUMNS * WIDTH}x${ROWS * HEIGHT}`,
    keyboard: false,
    config: PLACES.map(
      ([x, y], index) =>
        `for_window [title="^${index}$"] floating enable, border none, move position ${x} ${y}`,
    ).join('\n'),
  });

/** Ten terminals, each with another page of text and no caret. */
async function startTerminals(t, options) {
  const sway = await startWideSway(t);
  const session = await startSession(t, sway, options);
  for (const index of PLACES.keys()) {
    const page = `head -n ${LINES * (index + 1)} /usr/share/common-licenses/GPL-3 | tail -n ${LINES}`;
    const words = ['foot', '-T', `${index}`, '-w', `${WIDTH}x${HEIGHT}`, 'sh', '-c'];
    launch(t, [...words, `printf '\\033[?25l'; ${page}; exec sleep infinity`], {
      env: { WAYLAND_DISPLAY: session.path },
    });
  }
  await sway.awaitWindows(PLACES.length);
  return { session, picture: await sway.settled() };
}

/** The link is up when its first byte is sent, and a window is back when sway has mapped it. */
const comingBack = (link) =>
  scoped(async (t) => {
    let shaper, upAt;
    async function via(socket) {
      [shaper, upAt] = [await startShaper(t, socket, link), undefined];
      shaper.filter = () => void (upAt ??= performance.now());
      return shaper.path;
    }
    const { session, picture } = await startTerminals(t, { via });
    const times = [];
    while (times.length < 3) {
      await session.crash();
      const sway = await startWideSway(t);
      const events = launch(t, ['swaymsg', '-rmt', 'subscribe', '["window", "tick"]'], { env: sway.env });
      await events.says(/first/, 'stdout');
      let backAt;
      events.child.stdout.on('data', () => {
        if (events.stdout.match(/"change": "new"/g)?.length === PLACES.length) backAt ??= performance.now();
      });
      await session.attach(sway);
      times.push((await until('the windows', () => backAt)) - upAt);
      await until('the same pixels', async () => (await sway.photograph()).pixels.equals(picture.pixels));
    }
    const what = `ten text windows back, ${link.roundTripMs} ms, ${link.megabits} Mbit/s`;
    return [[what, `${median(times).toFixed(0)} ms and ${(shaper.bytes[0] / 1000).toFixed(0)} kB`]];
  });

const idling = () =>
  scoped(async (t) => {
    const { session } = await startTerminals(t);
    await session.crash();
    const { pid } = await session.describe();
    // V8 collects garbage once or twice in the half minute after work has stopped.
    await sleep(30_000);
    const before = cpuMsOf(pid, true);
    await sleep(5000);
    return [
      ['CPU in 5 seconds, detached with ten idle windows', `${(cpuMsOf(pid, true) - before).toFixed(1)} ms`],
    ];
  });

const attachingOften = (count) =>
  scoped(async (t) => {
    const compositor = new Compositor(t);
    compositor.copying = false;
    const session = await startSession(t, compositor);
    const app = await App.connect(t, session.path);
    const { surface, xdg } = await app.window();
    app.remember = false;
    const buffer = app.buffer({ width: WIDTH, height: HEIGHT });
    xdg.on('configure', () => app.show(surface, buffer));
    app.show(surface, buffer);
    await compositor.next('frame');
    const { pid } = await session.describe();
    const { client, server } = session.first;
    await server.stop();
    const [megabytes, fds] = [[], []];
    for (let done = 1; done <= count; done++)
      await scoped(async (during) => {
        await until('the window to go', () => compositor.find('xdg_toplevel').length === 0, 2);
        await Promise.all([compositor.next('frame'), session.attach(compositor, { client, during })]);
        if (done % Math.ceil(count / 5) !== 0 && done !== count) return;
        megabytes.push((memoryOf(pid) / 1e6).toFixed(0));
        fds.push(fdCount(pid));
      });
    return [
      [`MB after each fifth of ${count.toLocaleString('en')} attaches`, megabytes.join(', ')],
      ['open files at those times', fds.join(', ')],
    ];
  });

/** An hour's frames at 60 a second, as fast as they go, each with the state that toolkits send along. */
const longUse = () =>
  scoped(async (t) => {
    const compositor = new Compositor(t);
    compositor.copying = false;
    const session = await startSession(t, compositor);
    const app = await App.connect(t, session.path);
    const { surface, xdg, toplevel } = await app.window();
    app.remember = false;
    const buffer = app.buffer({ width: 16, height: 16 });
    const { pid } = await session.describe();
    const megabytes = [];
    for (let frame = 1; frame <= HOUR_OF_FRAMES; frame++) {
      const region = app.use('wl_compositor').send('create_region');
      region.send('add', 0, 0, 16, 16);
      surface.send('set_opaque_region', region);
      region.send('destroy');
      xdg.send('set_window_geometry', 0, 0, 16, 16);
      toplevel.send('set_title', `frame ${frame}`);
      buffer.canvas.memory.writeUInt32LE(frame);
      app.show(surface, buffer);
      if (frame % 50 === 0) await app.roundTrip();
      if (frame % (HOUR_OF_FRAMES / 5) === 0) megabytes.push((memoryOf(pid) / 1e6).toFixed(0));
    }
    return [[`MB after each fifth of ${HOUR_OF_FRAMES.toLocaleString('en')} frames`, megabytes.join(', ')]];
  });

/** Stands in for `startProxy`. */
async function startNamed(t, _words, display, link) {
  const via = async (socket) => (link ? (await startShaper(t, socket, link)).path : socket);
  const session = await startSession(t, display, { via });
  const { pid } = await session.describe();
  return { path: session.path, cpuMs: () => cpuMsOf(pid), megabytes: () => memoryOf(pid, 'VmHWM') / 1e6 };
}

/** The two take turns, so that other work on the machine slows both alike. */
async function pace(scene, link) {
  // One pass lasts a second, and would mostly measure how the processes warm up.
  const frames = [...scene, ...scene.toReversed().slice(1), ...scene.slice(1)];
  const [named, plain] = [[], []];
  while (named.length < 5) {
    named.push(await replay(wlproxy(), frames, { link, start: startNamed }));
    plain.push(await replay(wlproxy(), frames, { link }));
  }
  const where = `${link.roundTripMs} ms, ${link.megabits} Mbit/s`;
  return Object.entries({ fps: 'frames/s', lagMs: 'median lag in ms' }).map(([field, title]) => {
    const [ours, other] = [named, plain].map((runs) => median(runs.map((run) => run[field])));
    return [
      `browser, ${where}: ${title}, with / without \`--session\``,
      `${ours.toFixed(1)} / ${other.toFixed(1)} (${(ours / other).toFixed(2)}×)`,
    ];
  });
}

/** A number among the `picked` rows is the count of attaches. */
export async function* sessionRows(picked, directory, { near, far }) {
  const isCount = (word) => /^[1-9]\d*$/.test(word);
  const rows = {
    back: () => comingBack(far),
    idle: idling,
    memory: () => attachingOften(Number(picked.find(isCount) ?? DEFAULT_ATTACHES)),
    use: longUse,
    pace: async () => pace(await framesOf('browser', directory), near),
  };
  const names = picked.filter((word) => !isCount(word));
  const unknown = names.find((name) => !Object.hasOwn(rows, name));
  if (unknown) throw new Error(`${unknown} is none of ${Object.keys(rows).join(', ')}`);
  yield ['what', 'measured'];
  for (const name of names.length > 0 ? names : Object.keys(rows)) yield* await rows[name]();
}
