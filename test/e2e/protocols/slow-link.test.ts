// What apps and compositors can count on however slow the link is.
import t from 'tap';
import { startScene } from '../../support/halves.ts';
import { paintNoise } from '../../support/pictures.ts';
import { sleep, until } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';
import { startShaper } from '../../support/shaper.ts';

async function slowScene(t, link, server = []) {
  let shaper;
  const via = async (socket) => (shaper = await startShaper(t, socket, link)).path;
  return { ...(await startScene(t, {}, { via, server })), shaper };
}

t.test('a ping is answered while a picture fills the link, and not for an app that hangs', async (t) => {
  const { app, compositor, shaper } = await slowScene(t, { roundTripMs: 20, megabits: 0.2 });
  const base = app.use('xdg_wm_base');
  const [surface, buffer] = [app.surface(), app.buffer({ width: 800, height: 600 })];
  await app.roundTrip();
  const [theirs] = compositor.find('xdg_wm_base');
  base.once('ping', (serial) => base.send('pong', serial));
  paintNoise(buffer.canvas, [0, 0, 800, 600], seeded(1));
  app.show(surface, buffer);
  await until('the picture to start', () => shaper.bytes[0] > 20_000);
  theirs.send('ping', 1);
  await theirs.next('pong');
  t.equal(compositor.frames.length, 0, 'the picture is still on its way');

  shaper.megabits = Infinity;
  await app.roundTrip();
  theirs.send('ping', 2);
  const small = app.buffer({ width: 8, height: 8 });
  for (let frame = 0; frame < 60; frame++) await app.show(surface, small, { frame: true }).next('done');
  t.same(theirs.all('pong'), [[1]], 'one answer, and none while only its drawing goes on');
});

t.test('the callback of a commit without a picture waits for the compositor', async (t) => {
  const { app, compositor } = await slowScene(t, { roundTripMs: 150 });
  compositor.hidden = true;
  const surface = app.surface();
  const xdg = app.use('xdg_wm_base').send('get_xdg_surface', surface);
  xdg.send('get_toplevel');
  for (const state of ['new', 'unmapped again']) {
    const callback = surface.send('frame');
    surface.send('commit');
    await xdg.first('configure');
    await app.roundTrip();
    t.same(callback.heard, [], state);
    app.show(surface, app.buffer({ width: 8, height: 8 }));
    await callback.first('done');
    surface.send('attach', null, 0, 0);
  }
});

t.test('a key that is held through a stall is pressed again, and one that was let go is not', async (t) => {
  const { app, compositor, shaper } = await slowScene(t, {}, ['--reconnect']);
  const keyboard = app.use('wl_seat').send('get_keyboard');
  await app.roundTrip();
  const [theirs] = compositor.find('wl_keyboard');
  const keys = () => keyboard.all('key').map(([, , key, state]) => `${key}${state ? 'v' : '^'}`);
  for (const key of [30, 31]) theirs.send('key', 1, 100, key, 1);
  await until('the presses', () => keys().length >= 2);
  shaper.stall();
  await until('the releases', () => keys().length >= 4);
  theirs.send('key', 2, 200, 30, 0);
  shaper.cut();
  await until('the new press', () => keys().length >= 5);
  theirs.send('key', 3, 5000, 31, 0);
  await until('the real release', () => keys().length >= 6);
  await sleep(100);
  t.same(keys(), ['30v', '31v', '30^', '31^', '31v', '31^']);
});

t.test('a synchronized subsurface that commits often keeps few buffers, and shows its last', async (t) => {
  const { app, compositor } = await startScene(t);
  const [parent, child, buffer] = [app.surface(), app.surface(), app.buffer({ width: 100, height: 60 })];
  const subsurface = app.use('wl_subcompositor').send('get_subsurface', child, parent);
  const random = seeded(1);
  for (const apply of [() => parent.send('commit'), () => subsurface.send('set_desync')]) {
    const before = compositor.frames.length;
    for (let frame = 0; frame < 120; frame++) {
      paintNoise(buffer.canvas, [random.int(90), random.int(50), 10, 10], random);
      child.send('set_buffer_scale', 1);
      app.show(child, buffer);
      await buffer.next('release');
    }
    let shown;
    const look = (target) =>
      target !== compositor.frames.at(-1)?.surface && (shown = compositor.frames.at(-1));
    compositor.on('wl_surface.commit', look).on('wl_subsurface.set_desync', look);
    apply();
    await until('the commit to be applied', () => shown);
    t.ok(
      compositor.frames.length - before <= 4,
      `${compositor.frames.length - before} buffers were attached`,
    );
    t.ok(shown.pixels.equals(buffer.canvas.pixels()));
  }
  t.same(compositor.faults, []);
});
