// What apps ask as they start, and as the user points and types, must not cost their syncs a trip.
import t from 'tap';
import { startScene } from '../../support/halves.ts';

/** `tripsFor` does some work and a frame, and tells how many syncs the compositor has had for them. */
async function startAnimation(t, globals = []) {
  const { compositor, app } = await startScene(t, { globals });
  const { surface } = await app.window();
  const buffer = app.buffer({ width: 32, height: 32 });
  let trips = 0;
  compositor.on('wl_display.sync', () => trips++);
  const tripsFor = async (work, { draw = true } = {}) => {
    const before = trips;
    work();
    if (draw) app.show(surface, buffer);
    await app.roundTrip();
    return trips - before;
  };
  await tripsFor(() => {});
  return { app, surface, tripsFor };
}

t.test('setting the cursor makes a trip only where it could be an error', async (t) => {
  const { app, surface, tripsFor } = await startAnimation(t, ['wp_cursor_shape_manager_v1']);
  const pointer = app.use('wl_seat').send('get_pointer');
  const shapes = app.use('wp_cursor_shape_manager_v1').send('get_pointer', pointer);
  const [cursor, image] = [app.surface(), app.buffer({ width: 8, height: 8 })];
  const point = (hotspot) => () => {
    pointer.send('set_cursor', 1, cursor, hotspot, 0);
    app.show(cursor, image);
  };
  t.equal(await tripsFor(point(0)), 1, 'the first time');
  t.equal(await tripsFor(point(1)), 0, 'again');
  t.equal(await tripsFor(() => pointer.send('set_cursor', 1, null, 0, 0)), 0, 'hidden');
  t.equal(await tripsFor(() => shapes.send('set_shape', 1, 34)), 0, 'a shape');
  for (const shape of [0, 99]) t.equal(await tripsFor(() => shapes.send('set_shape', 1, shape)), 1);
  for (const time of [1, 2, 3])
    t.equal(await tripsFor(() => pointer.send('set_cursor', 1, surface, 0, 0)), 1, `a window, ${time}`);
});

t.test('telling an input method of the text makes no trip', async (t) => {
  const { app, tripsFor } = await startAnimation(t, ['zwp_text_input_manager_v3']);
  const input = app.use('zwp_text_input_manager_v3').send('get_text_input', app.use('wl_seat'));
  t.equal(await tripsFor(() => input.send('enable')), 1);
  const type = () => {
    input.send('set_surrounding_text', 'a', 1, 1);
    input.send('set_text_change_cause', 1);
    input.send('set_content_type', 0, 0);
    input.send('commit');
  };
  t.equal(await tripsFor(type), 0);
});

t.test('the second sync after listing the globals makes no trip, even if the first has', async (t) => {
  const { app, tripsFor } = await startAnimation(t);
  const list = () => {
    app.use('wl_seat').send('get_keyboard');
    app.display.send('get_registry');
  };
  const trips = [];
  for (const work of [list, () => {}, () => {}]) trips.push(await tripsFor(work, { draw: false }));
  t.same(trips, [1, 0, 1]);
});
