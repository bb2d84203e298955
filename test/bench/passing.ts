// Whether a small update passes a large one: its lag on a slow link that is idle, and on one that is full.
import { App } from '../support/app.ts';
import { Compositor } from '../support/compositor.ts';
import { paintText } from '../support/pictures.ts';
import { sleep, until } from '../support/processes.ts';
import { seeded } from '../support/random.ts';
import { scoped } from './costs.ts';
import { cell, pick } from './picking.ts';
import { backAndForth, playerOf } from './player.ts';
import { rivals, startProxy } from './proxies.ts';
import { median, percentile95 } from './replay.ts';
import { framesOf } from './scenes.ts';

const PROXIES = rivals('zstd');
/** The pause is no multiple of a frame or of the round trip, so the updates meet every phase of those. */
const [UPDATES, PAUSE_MS] = [60, 87];
const [GLYPH_WIDTH, GLYPH_HEIGHT] = [8, 16];

/** Each opens a surface of an app that also has a `main` window. */
const SMALL = {
  typing: { width: 480, height: 320, open: async (app) => (await app.window('small')).surface },
  popup: {
    width: 240,
    height: 320,
    async open(app, main) {
      const [base, surface] = [app.use('xdg_wm_base'), app.surface()];
      const positioner = base.send('create_positioner');
      positioner.send('set_size', this.width, this.height);
      positioner.send('set_anchor_rect', 100, 100, 1, 1);
      const xdg = base.send('get_xdg_surface', surface);
      xdg.send('get_popup', main.xdg, positioner);
      surface.send('commit');
      xdg.send('ack_configure', ...(await xdg.first('configure')));
      return surface;
    },
  },
  cursor: {
    width: 32,
    height: 32,
    async open(app, _main, compositor) {
      const [pointer, surface] = [app.use('wl_seat').send('get_pointer'), app.surface()];
      await app.roundTrip();
      const theirs = await until('the pointer', () => compositor.find('wl_pointer')[0]);
      theirs.send('enter', 1, compositor.find('wl_surface')[0], 0, 0);
      const [serial] = await pointer.first('enter');
      pointer.send('set_cursor', serial, surface, 0, 0);
      return surface;
    },
  },
};

/** What else is shown, as fast as frame callbacks come, and whether a second connection shows it. */
const LOADS = {
  alone: { title: 'alone' },
  photos: { title: 'beside photographs in the same app', scene: 'slides' },
  app: { title: 'beside a film in another app', scene: 'film', apart: true },
};

/** Each update adds a glyph, whatever became of the last. Its first pixel has its number, since a proxy may merge them. */
function typist(app, surface, { width, height }) {
  const [buffers, random] = [[], seeded(1)];
  let last;
  return (number) => {
    if (buffers.every(({ busy }) => busy)) buffers.push(app.buffer({ width, height }));
    const buffer = buffers.find(({ busy }) => !busy);
    const columns = width / GLYPH_WIDTH;
    const place = [GLYPH_WIDTH * (number % columns), (GLYPH_HEIGHT * Math.floor(number / columns)) % height];
    last?.canvas.memory.copy(buffer.canvas.memory);
    paintText(buffer.canvas, last ? [...place, GLYPH_WIDTH, GLYPH_HEIGHT] : [0, 0, width, height], random);
    buffer.canvas.memory.writeUInt16LE(number);
    app.show(surface, (last = buffer));
    return performance.now();
  };
}

const measure = (words, link, small, frames, apart) =>
  scoped(async (t) => {
    const compositor = new Compositor(t);
    compositor.copying = false;
    const proxy = await startProxy(t, words, compositor, link);
    const app = await App.connect(t, proxy.path);
    const main = await app.window('main');
    app.show(main.surface, app.buffer({ width: 1920, height: 1080 }));
    const type = typist(app, await small.open(app, main, compositor), small);
    const shown = [];
    compositor.on('frame', ({ buffer: { canvas } }) => {
      if (canvas.geometry.width !== small.width) return;
      while (shown.length <= canvas.memory.readUInt16LE(canvas.offset)) shown.push(performance.now());
    });
    const sent = [type(0)];
    await until('the small surface', () => shown.length > 0);

    const other = apart ? await App.connect(t, proxy.path) : app;
    const player = playerOf(other, (apart ? await other.window('other') : main).surface);
    const load = async () => {
      while (frames && sent.length <= UPDATES) await player.show(backAndForth(frames, player.sent.length));
    };
    const update = async () => {
      await sleep(500);
      const [began, [bytes]] = [performance.now(), proxy.shaper.bytes];
      for (; sent.length <= UPDATES; await sleep(PAUSE_MS)) sent.push(type(sent.length));
      await until('the last update', () => shown.length > UPDATES);
      return (proxy.shaper.bytes[0] - bytes) / 125 / (performance.now() - began);
    };
    const [megabits] = await Promise.all([update(), load()]);
    return { megabits, lags: shown.map((at, index) => at - sent[index]).slice(1) };
  });

export async function* passingRows(picked, directory, link) {
  const [surfaces, loads, proxies] = pick(picked, ...[SMALL, LOADS, PROXIES].map(Object.keys));
  yield [
    `${link.roundTripMs} ms, ${link.megabits} Mbit/s`,
    `median lag in ms, ${proxies.join(' / ')}`,
    '95th percentile',
    'Mbit/s on the link',
  ];
  for (const surface of surfaces)
    for (const { title, scene, apart } of loads.map((name) => LOADS[name])) {
      const frames = scene && (await framesOf(scene, directory));
      const runs = [];
      for (const name of proxies)
        runs.push(await measure(PROXIES[name], link, SMALL[surface], frames, apart));
      yield [
        `${surface}, ${title}`,
        cell(runs, ({ lags }) => median(lags), 0),
        cell(runs, ({ lags }) => percentile95(lags), 0),
        cell(runs, ({ megabits }) => megabits),
      ];
    }
}
