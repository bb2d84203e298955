// Pictures, between a scripted app and a scripted compositor.
import { ftruncateSync } from 'node:fs';
import t from 'tap';
import { fourcc } from '../../../src/picture/formats.ts';
import { startScene } from '../../support/halves.ts';
import { Canvas, paintNoise, paintText } from '../../support/pictures.ts';
import { seeded } from '../../support/random.ts';
import { mapFile } from '../../support/raw.ts';

const PACKED = ['R8', 'RG16', 'RG24', 'XB24', 'AR30', 'AB4H', 'RG48', 'YUYV'].map(fourcc);
const { compositor, app } = await startScene(t, {
  formats: [...PACKED, fourcc('NV21')],
  globals: ['wp_viewporter', 'xdg_toplevel_icon_manager_v1', 'wp_single_pixel_buffer_manager_v1'],
});
const random = seeded(1);

function noisy(geometry, options) {
  const buffer = app.buffer(geometry, options);
  paintNoise(buffer.canvas, [0, 0, geometry.width, geometry.height], random);
  return buffer;
}

async function arrives(surface, buffer, options) {
  app.show(surface, buffer, options);
  await app.roundTrip();
  return compositor.frames.at(-1).pixels.equals(buffer.canvas.pixels());
}

t.test('every packed format crosses, with padding, and the others are hidden', async (t) => {
  const surface = app.surface();
  for (const format of [0, 1, ...PACKED]) {
    t.ok(
      await arrives(surface, noisy({ format, width: 202, height: 37 }, { padding: 24, offset: 48 })),
      format.toString(16),
    );
    t.same(compositor.frames.at(-1).buffer.canvas.geometry, { format, width: 202, height: 37 });
  }
  t.same(app.use('wl_shm').all('format').flat(), [0, 1, ...PACKED]);
});

t.test('a buffer in a pool that has grown, and one destroyed before its commit', async (t) => {
  const surface = app.surface();
  const first = noisy({ width: 64, height: 64 }, { keep: true });
  ftruncateSync(first.fd, 1 << 20);
  first.pool.send('resize', 1 << 20);
  const second = first.pool.send('create_buffer', 500_000, 100, 100, 400, 1);
  second.canvas = new Canvas({ format: 1, width: 100, height: 100 }, 0, 500_000, mapFile(first.fd, 1 << 20));
  paintNoise(second.canvas, [0, 0, 100, 100], random);
  t.ok(await arrives(surface, second));
  surface.send('attach', first, 0, 0);
  first.send('destroy');
  surface.send('commit');
  await app.roundTrip();
  t.ok(compositor.frames.at(-1).pixels.equals(first.canvas.pixels()));
});

t.test('surface damage finds its pixels under a scale, a transform and a viewport', async (t) => {
  const mappings = [
    [(surface) => surface.send('set_buffer_scale', 2), [100, 100, 20, 20]],
    [(surface) => surface.send('set_buffer_transform', 2), [160, 160, 40, 40]],
    [
      (surface) => app.use('wp_viewporter').send('get_viewport', surface).send('set_destination', 40, 40),
      [20, 20, 4, 4],
    ],
  ];
  for (const [map, damage] of mappings) {
    const [surface, buffer] = [app.surface(), noisy({ width: 400, height: 400 })];
    map(surface);
    await arrives(surface, buffer);
    paintNoise(buffer.canvas, [200, 200, 40, 40], random);
    surface.send('attach', buffer, 0, 0);
    surface.send('damage', ...damage);
    surface.send('commit');
    await app.roundTrip();
    t.ok(compositor.frames.at(-1).pixels.equals(buffer.canvas.pixels()));
  }
});

t.test('one buffer on a surface, its subsurface and a cursor', async (t) => {
  const surfaces = [app.surface(), app.surface(), app.surface()];
  app.use('wl_subcompositor').send('get_subsurface', surfaces[1], surfaces[0]);
  app.use('wl_seat').send('get_pointer').send('set_cursor', 0, surfaces[2], 1, 1);
  const buffer = noisy({ format: 0, width: 24, height: 24 });
  for (const surface of surfaces) app.show(surface, buffer);
  await buffer.next('release');
  await app.roundTrip();
  const frames = compositor.frames.slice(-3);
  t.equal(new Set(frames.map(({ surface }) => surface)).size, 3);
  t.ok(frames.every(({ pixels }) => pixels.equals(buffer.canvas.pixels())));
});

t.test('the compositor is told what changed, and its buffers are left alone', async (t) => {
  const [surface, buffer] = [app.surface(), noisy({ width: 1000, height: 600 })];
  await arrives(surface, buffer);
  for (let round = 0; round < 12; round++) {
    const [x, y] = [random.int(900), random.int(550)];
    paintText(buffer.canvas, [x, y, 60, 30], random);
    t.ok(await arrives(surface, buffer));
    const { damage } = compositor.frames.at(-1);
    t.ok(
      damage.every(
        ([left, top, width, height]) => left > x - 64 && top > y - 16 && width <= 128 && height <= 48,
      ),
    );
  }
  t.same(compositor.faults, []);
});

t.test('get_release is answered, also for a buffer that the compositor made', async (t) => {
  const surface = app.surface();
  surface.send('attach', noisy({ width: 8, height: 8 }), 0, 0);
  const callback = surface.send('get_release');
  surface.send('commit');
  t.ok(await callback.next('done'));

  surface.send(
    'attach',
    app.use('wp_single_pixel_buffer_manager_v1').send('create_u32_rgba_buffer', 1, 2, 3, 4),
    0,
    0,
  );
  const second = surface.send('get_release');
  surface.send('commit');
  (await compositor.next('wl_surface.get_release'))[1].send('done', 0);
  t.ok(await second.next('done'));
});

t.test('a toplevel icon arrives', async (t) => {
  const buffer = noisy({ format: 0, width: 48, height: 48 }, { padding: 8 });
  app.use('xdg_toplevel_icon_manager_v1').send('create_icon').send('add_buffer', buffer, 1);
  const [, theirs] = await compositor.next('xdg_toplevel_icon_v1.add_buffer');
  t.ok(theirs.canvas.pixels().equals(buffer.canvas.pixels()));
});
