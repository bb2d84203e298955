// While a large frame crosses a slow link, the app's other surfaces pass it, and what the protocol orders does not.
import t from 'tap';
import { startScene } from '../../support/halves.ts';
import { paintNoise, paintText } from '../../support/pictures.ts';
import { until } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';
import { startShaper } from '../../support/shaper.ts';

const WHOLE = [0, 0, 1200, 800];

/** A mapped window that has begun to send a frame which would take the link minutes, until `finish` is called. */
async function busyScene(t, { paint = paintNoise, before } = {}) {
  let shaper;
  const via = async (socket) =>
    (shaper = await startShaper(t, socket, { roundTripMs: 10, megabits: 20 })).path;
  const { app, compositor, halves } = await startScene(t, {}, { via });
  const [heavy, light] = [await app.window(), await app.window()];
  const [large, small] = [app.buffer({ width: 1200, height: 800 }), app.buffer({ width: 64, height: 32 })];
  paintNoise(large.canvas, [0, 0, 200, 200], seeded(1));
  app.show(heavy.surface, large);
  app.show(light.surface, small);
  const sender = (await before?.(app, heavy)) ?? heavy.surface;
  await app.roundTrip();
  compositor.frames.length = 0;
  shaper.megabits = 1;
  const sent = shaper.bytes[0];
  paint(large.canvas, WHOLE, seeded(2));
  const pixels = large.canvas.pixels();
  app.show(sender, large, { frame: true });
  await until('the frame to start', () => shaper.bytes[0] > sent + 10_000);
  const widths = () => compositor.frames.map(({ buffer }) => buffer.canvas.geometry.width);
  const finish = async () => {
    shaper.megabits = 200;
    await app.roundTrip();
    t.same([compositor.faults, halves.client.stderr, app.error], [[], '', undefined]);
  };
  return { app, compositor, heavy, light, large, small, pixels, widths, finish, shaper };
}

/** Text in colours of its own, so that the palette is at work and the frame is still large. */
function paintColourfulText(canvas, rect, random) {
  paintText(canvas, rect, random);
  const noise = random.bytes(canvas.memory.length);
  for (let at = 0; at < noise.length; at += 4)
    if (canvas.memory[at] !== 255) noise.copy(canvas.memory, at, at, at + 3);
}

for (const [name, paint] of [
  ['a photograph', paintNoise],
  ['text', paintColourfulText],
]) {
  t.test(`typing passes ${name}, and both are exact`, async (t) => {
    const { app, compositor, light, small, pixels, widths, finish } = await busyScene(t, { paint });
    const typed = [];
    for (let key = 0; key < 5; key++) {
      paintText(small.canvas, [0, 0, 64, 32], seeded(key));
      typed.push(small.canvas.pixels());
      await Promise.all([
        app.show(light.surface, small, { frame: true }).next('done'),
        compositor.next('frame'),
      ]);
    }
    t.same(widths(), [64, 64, 64, 64, 64], 'no part of the large frame has been shown');
    await finish();
    t.same(
      compositor.frames.map((frame, index) => frame.pixels.equals(typed[index] ?? pixels)),
      Array(6).fill(true),
    );
  });
}

t.test('a menu of the busy window and a cursor pass it', async (t) => {
  const { app, compositor, heavy, widths, finish } = await busyScene(t);
  const [menu, cursor, base] = [app.surface(), app.surface(), app.use('xdg_wm_base')];
  const positioner = base.send('create_positioner');
  const xdg = base.send('get_xdg_surface', menu);
  xdg.send('get_popup', heavy.xdg, positioner);
  menu.send('commit');
  xdg.send('ack_configure', ...(await xdg.first('configure')));
  app.show(menu, app.buffer({ width: 100, height: 100 }));
  app.use('wl_seat').send('get_pointer').send('set_cursor', 1, cursor, 0, 0);
  app.show(cursor, app.buffer({ width: 24, height: 24 }));
  await until('both', () => compositor.frames.length === 2);
  t.same(widths(), [100, 24]);
  await finish();
  t.same(widths(), [100, 24, 1200]);
});

t.test('its own later requests and a sync wait, and hold up nobody else', async (t) => {
  const { app, compositor, heavy, light, small, widths, finish } = await busyScene(t);
  const order = [];
  for (const name of ['wl_surface.set_buffer_scale', 'wl_display.sync'])
    compositor.on(name, () => order.push(name));
  compositor.on('frame', ({ buffer }) => order.push(buffer.canvas.geometry.width));
  heavy.surface.send('set_buffer_scale', 2);
  app.show(heavy.surface, app.buffer({ width: 32, height: 32 }));
  const synced = app.roundTrip();
  light.toplevel.send('set_maximized');
  app.show(light.surface, small);
  await compositor.next('frame');
  t.same(widths(), [64]);
  await Promise.all([finish(), synced]);
  t.same(order.slice(0, 5), [64, 1200, 'wl_surface.set_buffer_scale', 32, 'wl_display.sync']);
});

t.test('a synchronized subsurface stays with its parent', async (t) => {
  const before = (app, { surface }) => {
    const child = app.surface();
    app.use('wl_subcompositor').send('get_subsurface', child, surface);
    return child;
  };
  const { app, compositor, heavy, light, small, widths, finish } = await busyScene(t, { before });
  app.show(heavy.surface, app.buffer({ width: 32, height: 32 }));
  app.show(light.surface, small);
  await compositor.next('frame');
  await finish();
  t.same(widths(), [64, 1200, 32]);
});

t.test('a window that closes does not wait for its frame', async (t) => {
  const { app, compositor, heavy, light, small, widths, finish } = await busyScene(t, {
    paint: paintColourfulText,
  });
  for (const object of [heavy.toplevel, heavy.xdg, heavy.surface]) object.send('destroy');
  await compositor.next('wl_surface.destroy');
  paintText(small.canvas, [0, 0, 64, 32], seeded(3));
  app.show(light.surface, small);
  await finish();
  t.same(widths(), [64]);
  t.ok(compositor.frames[0].pixels.equals(small.canvas.pixels()));
});

t.test('an app that heeds nothing is made to wait, and one that exits is still shown', async (t) => {
  const { app, compositor, heavy, small, shaper } = await busyScene(t);
  compositor.copying = false;
  let frames = 0;
  compositor.on('frame', () => frames++);
  for (let frame = 0; frame < 1500; frame++) app.show(heavy.surface, small);
  shaper.megabits = 200;
  await app.roundTrip();
  t.equal(frames, 1501);

  const last = app.buffer({ width: 500, height: 500 });
  paintNoise(last.canvas, [0, 0, 500, 500], seeded(4));
  shaper.megabits = 20;
  compositor.copying = true;
  app.show(heavy.surface, last);
  setImmediate(() => app.close());
  const [{ pixels }] = await compositor.next('frame');
  t.ok(pixels.equals(last.canvas.pixels()));
});
