// Which syncs the app half answers, and that the app cannot tell.
import t from 'tap';
import { App } from '../../support/app.ts';
import { Compositor } from '../../support/compositor.ts';
import { startHalves, startScene } from '../../support/halves.ts';
import { until } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';
import { startShaper } from '../../support/shaper.ts';

const SIZE = { width: 32, height: 32 };

async function mappedWindow(app) {
  const window = await app.window();
  const buffer = app.buffer(SIZE);
  app.show(window.surface, buffer);
  await app.roundTrip();
  return { ...window, buffer };
}

t.test('a sync after drawing is answered here, after the release, even for a hidden window', async (t) => {
  const { compositor, app } = await startScene(t);
  const { surface, buffer, xdg, toplevel } = await mappedWindow(app);
  let trips = 0;
  compositor.on('wl_display.sync', () => trips++);
  compositor.hidden = true;
  const tripsFor = async (work) => {
    const before = trips;
    work();
    await app.roundTrip();
    return trips - before;
  };
  for (let frame = 0; frame < 30; frame++) {
    const tripped = await tripsFor(() => {
      xdg.send('set_window_geometry', 0, 0, 32, 32);
      toplevel.send('set_title', `frame ${frame}`);
      app.show(surface, buffer, { frame: frame % 2 === 0 });
    });
    t.equal(tripped, frame === 0 ? 1 : 0);
    if (frame > 0) t.notOk(buffer.busy);
  }
  t.equal(await tripsFor(() => toplevel.send('set_maximized')), 1);
  t.equal(await tripsFor(() => app.show(surface, buffer)), 1, 'a commit may apply an earlier change');
  t.equal(await tripsFor(() => app.show(surface, buffer)), 0);
  t.equal(await tripsFor(() => app.show(surface, app.buffer({ width: 33, height: 32 }))), 1, 'a new size');
  t.equal(await tripsFor(() => {}), 1, 'a sync that covers nothing');
  const bare = app.surface();
  for (let frame = 0; frame < 3; frame++) t.equal(await tripsFor(() => app.show(bare, buffer)), 1, 'no role');
});

/** It replies to some requests at once, to some at the next commit, and ends a client for a bad scale. */
function talkativeCompositor(t) {
  const compositor = new Compositor(t);
  compositor.on('xdg_toplevel.set_maximized', (toplevel) =>
    toplevel.send('configure', 7, 7, Buffer.alloc(0)),
  );
  compositor.on('wl_seat.get_keyboard', (_, keyboard) => keyboard.send('repeat_info', 25, 600));
  compositor.on('wl_surface.set_buffer_transform', (surface, value) => (surface.nextTransform = value));
  compositor.on('wl_surface.set_buffer_scale', (surface, value) => (surface.scale = value));
  compositor.on('wl_surface.commit', (surface) => {
    if (surface.nextTransform !== surface.transform)
      surface.send('preferred_buffer_transform', (surface.transform = surface.nextTransform));
    const width = surface.current?.buffer.canvas.geometry.width;
    if (width !== surface.width) surface.send('preferred_buffer_scale', (surface.width = width));
    if (surface.scale !== 5) return;
    surface.peer.display.send('error', surface, 2, 'the size does not fit the scale');
    surface.peer.close();
  });
  return compositor;
}

/** The events that the app hears, but for those whose time is the compositor's choice. */
async function play(app, seed) {
  const random = seeded(seed);
  const windows = [await mappedWindow(app), await mappedWindow(app)];
  const heard = [];
  app.on('message', (name, _target, first) => {
    if (!/wl_callback|wl_buffer|delete_id/.test(name)) heard.push(`${name} ${first?.type?.name ?? first}`);
  });
  const sync = (step) =>
    new Promise((resolve) => app.display.send('sync').on('done', () => resolve(heard.push(`sync ${step}`))));
  for (let step = 0; step < 120 && !app.isClosed; step++) {
    const window = random.pick(windows);
    const { surface, toplevel } = window;
    if (random.chance(0.5)) app.show(surface, window.buffer, { frame: random.chance(0.3) });
    else if (random.chance(0.7)) {
      const answered = Promise.race([sync(step), app.closed]);
      if (random.chance(0.6)) await answered;
    } else
      random.pick([
        () => toplevel.send('set_maximized'),
        () => app.use('wl_seat').send('get_keyboard'),
        () => surface.send('set_buffer_transform', random.int(2)),
        () => surface.send('set_buffer_scale', step > 90 ? 5 : 1),
        () => surface.send('set_opaque_region', app.use('wl_compositor').send('create_region')),
        () => (window.buffer = app.buffer({ width: random.between(32, 33), height: 32 })),
      ])();
  }
  await Promise.race([sync('last'), app.closed]);
  app.close();
  return heard;
}

t.test(
  'drawing, other requests and syncs give the events of a direct connection, in its order',
  async (t) => {
    const compositor = talkativeCompositor(t);
    const via = async (socket) => (await startShaper(t, socket, { roundTripMs: 4 })).path;
    const halves = await startHalves(t, compositor, { via });
    let trips = 0;
    compositor.on('wl_display.sync', () => trips++);
    const counts = [0, 0];
    for (let seed = 1; seed <= 20; seed++) {
      const runs = [];
      for (const [index, path] of [compositor.path, halves.path].entries()) {
        trips = 0;
        runs.push(await play(await App.connect(t, path), seed));
        counts[index] += trips;
      }
      t.same(runs[1], runs[0], `seed ${seed}`);
    }
    t.ok(counts[1] < counts[0], `${counts[1]} of ${counts[0]} syncs made the trip`);
  },
);

t.test('each surface has credit of its own', async (t) => {
  let shaper;
  const via = async (socket) => (shaper = await startShaper(t, socket)).path;
  const { app } = await startScene(t, {}, { via });
  const surfaces = Array.from({ length: 12 }, () => [app.surface(), app.buffer(SIZE)]);
  await app.roundTrip();
  shaper.stall();
  for (const [surface, buffer] of surfaces) app.show(surface, buffer);
  t.ok(await until('a release for each', () => surfaces.every(([, buffer]) => !buffer.busy)));
});
