// Presentation feedback on a long link, for an app that waits for it before each frame.
import t from 'tap';
import { sys } from '../../../src/native/sys.ts';
import { startScene } from '../../support/halves.ts';
import { until } from '../../support/processes.ts';
import { startShaper } from '../../support/shaper.ts';

const globals = ['wp_presentation', 'wp_fifo_manager_v1', 'wp_commit_timing_manager_v1'];
const via = async (socket) => (await startShaper(t, socket, { roundTripMs: 100 })).path;
const { compositor, app } = await startScene(t, { globals }, { via });
const asked = [];
compositor.on('wp_presentation.feedback', (_, _surface, feedback) => asked.push(feedback));
const now = () => Number(sys().clockNow(1));
const timeArgs = (nanos) => [0, Math.floor(nanos / 1e9), Math.floor(nanos % 1e9)];

t.test('an app with fifo goes on without the compositor, as long as its window is shown', async (t) => {
  const { surface } = await app.window();
  const buffer = app.buffer({ width: 64, height: 64 });
  const fifo = app.use(globals[1]).send('get_fifo', surface);
  const timer = app.use(globals[2]).send('get_timer', surface);
  app.use(globals[0]);
  await app.roundTrip();
  const frames = [];
  let drawing = true;
  // As NVIDIA's EGL does it.
  const swap = (notBefore) => {
    const madeAt = now();
    fifo.send('set_barrier');
    if (notBefore) timer.send('set_timestamp', ...timeArgs(notBefore));
    const feedback = app.use(globals[0]).send('feedback', surface);
    fifo.send('wait_barrier');
    app.show(surface, buffer);
    fifo.send('wait_barrier');
    surface.send('commit');
    const synced = new Promise((resolve) => app.display.send('sync').on('done', resolve));
    feedback.on('presented', (_high, seconds, nanos, refresh) => {
      const time = seconds * 1e9 + nanos;
      frames.push({ feedback, madeAt, notBefore, time });
      void synced.then(() => drawing && swap(time + refresh - 5e6));
    });
  };
  swap(0);
  await until('frames that the compositor has not reported on', () => frames.length > 40);
  t.ok(
    frames.every(({ time, madeAt }) => time > madeAt + 40e6),
    'the times allow for the way there',
  );
  t.ok(
    frames.every(({ time, notBefore }) => time >= notBefore),
    'and keep to the timestamps',
  );

  compositor.hidden = true;
  await until('the hidden window to stop', async () => {
    const before = frames.length;
    for (let trip = 0; trip < 3; trip++) await app.roundTrip();
    return frames.length === before && asked.length === before + 1;
  });
  drawing = false;
  const count = asked.length;
  for (const feedback of asked.splice(0)) feedback.send('presented', ...timeArgs(now()), 16e6, 0, 7, 0);
  compositor.hidden = false;
  await until(
    'every id to be freed',
    () => ![...app.objects.values()].some(({ type }) => /feedback/.test(type.name)),
  );
  t.same(
    frames.map(({ feedback }) => feedback.all('presented').length),
    Array(count).fill(1),
    'each has one answer',
  );
});

t.test('an app without fifo that is seen to wait is answered early too', async (t) => {
  const { surface } = await app.window();
  const buffer = app.buffer({ width: 64, height: 64 });
  const answer = () =>
    asked.splice(0).forEach((each) => each.send('presented', ...timeArgs(now()), 16e6, 0, 7, 0));
  compositor.on('refresh', answer);
  let isEarly = false;
  const draw = () => {
    app
      .use(globals[0])
      .send('feedback', surface)
      .on('presented', (...args) => (isEarly = args[5] === 0) || draw());
    app.show(surface, buffer);
  };
  draw();
  t.ok(await until('an answer that is not from the compositor', () => isEarly));
  compositor.off('refresh', answer);
});

t.test("any other app gets the compositor's own answer", async (t) => {
  const { surface } = await app.window();
  asked.length = 0;
  const feedback = app.use(globals[0]).send('feedback', surface);
  await app.show(surface, app.buffer({ width: 64, height: 64 }), { frame: true }).next('done');
  await until('the request', () => asked.length > 0);
  asked.pop().send('discarded');
  await feedback.first('discarded');
  t.same(feedback.all('presented'), []);
});
