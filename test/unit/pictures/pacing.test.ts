// The pacer and the tuner on a simulated clock and link, so that nothing depends on this machine's speed.
import { mock } from 'node:test';
import t from 'tap';
import { parseBandwidth } from '../../../src/cli/commands/bench.ts';
import { createTuner } from '../../../src/link/compression-tuner.ts';
import { Pacer } from '../../../src/picture/pacing.ts';

/** An app that draws whenever it may, for `seconds`. Returns its commit times and the longest backlog. */
function simulate({
  roundTripMs = 0,
  frameCostMs = 0,
  maxFps,
  hertz = 60,
  hiddenFromMs = Infinity,
  stuckFromMs = Infinity,
  wait = 'frame',
  notBeforeMs = 0,
  drawMs = 2,
  seconds = 5,
}) {
  let [now, linkFreeAt, longestBacklog, watched] = [1000, 0, 0, 0];
  const start = now;
  mock.timers.enable({ apis: ['setTimeout'] });
  const hrtime = mock.method(process, 'hrtime', () => [Math.floor(now / 1000), (now % 1000) * 1e6]);
  const link = {
    backlogMs: () => Math.max(linkFreeAt - now, 0),
    roundTripMs: () => roundTripMs,
    maxFps: () => maxFps,
    noteLag() {},
  };
  const pacer = new Pacer(link);
  pacer.setRefresh(hertz);
  const commits = [];
  const bySync = wait.startsWith('sync');
  const draw = () =>
    setTimeout(() => {
      commits.push(now - start);
      longestBacklog = Math.max(longestBacklog, link.backlogMs());
      linkFreeAt = Math.max(linkFreeAt, now) + frameCostMs;
      const commit = {
        frame: { frame: draw, 'fifo and frame': () => {}, 'sync and frame': () => {} }[wait],
        release: wait === 'frame' ? undefined : bySync ? () => {} : draw,
        waitsForBarrier: wait.startsWith('fifo') || wait === 'no barrier',
        setsBarrier: wait.startsWith('fifo'),
        notBefore: notBeforeMs && now + notBeforeMs,
        madeAt: now,
      };
      if (bySync || !commit.frame) {
        pacer.sent();
        if (now - start < stuckFromMs) setTimeout(() => pacer.applied(), linkFreeAt + roundTripMs - now);
      }
      const isWatched = pacer.commit(commit);
      if (wait === 'fifo, and an empty commit')
        pacer.commit({ ...commit, release: undefined, setsBarrier: false });
      if (bySync) pacer.throttle(draw);
      if (!isWatched) return;
      const count = ++watched;
      const shownAt = (Math.ceil(((linkFreeAt + roundTripMs / 2) * hertz) / 1000) * 1000) / hertz;
      if (shownAt - start < hiddenFromMs)
        setTimeout(() => pacer.shown(count), shownAt + roundTripMs / 2 - now);
    }, drawMs);
  draw();
  while (++now < start + 1000 * seconds) mock.timers.tick(1);
  mock.timers.reset();
  hrtime.mock.restore();
  return { commits, fps: commits.length / seconds, longestBacklog };
}

const near = (t, value, wanted, what) =>
  t.ok(Math.abs(value - wanted) <= 0.04 * wanted + 0.3, `${what}: ${value} is about ${wanted}`);

t.test("the frame rate is the display's, at any distance", async (t) => {
  for (const roundTripMs of [0, 30, 100, 300])
    for (const hertz of [60, 144]) near(t, simulate({ roundTripMs, hertz }).fps, hertz, `${roundTripMs} ms`);
});

t.test('a slow link lowers the rate and builds no backlog', async (t) => {
  for (const wait of ['frame', 'release', 'fifo', 'sync', 'sync and frame']) {
    const { fps, longestBacklog } = simulate({ roundTripMs: 50, frameCostMs: 80, wait });
    near(t, fps, 12.5, wait);
    t.ok(longestBacklog < 10, `a backlog of ${longestBacklog} ms`);
  }
});

t.test('a hidden window stops drawing, and a hidden fifo goes on slowly', async (t) => {
  t.ok(simulate({ roundTripMs: 100, hiddenFromMs: 1000 }).commits.at(-1) < 1300);
  for (const wait of ['fifo', 'fifo and frame'])
    near(t, simulate({ wait, hiddenFromMs: 1000 }).commits.filter((at) => at > 2000).length / 3, 10, wait);
});

t.test('fifo gives one frame a refresh, and a commit timestamp is waited for', async (t) => {
  near(t, simulate({ wait: 'fifo', roundTripMs: 80 }).fps, 60, 'fifo');
  near(t, simulate({ wait: 'release', notBeforeMs: 115 }).fps, 10, 'timed');
});

/** An app that asks for presentation feedback. It waits for that, unless it has a `periodMs` of its own. */
function present({ roundTripMs, fifo = false, callbacks = false, periodMs = 0 }) {
  let [now, watched, latest] = [1000, 0, 0];
  mock.timers.enable({ apis: ['setTimeout'] });
  const hrtime = mock.method(process, 'hrtime', () => [Math.floor(now / 1000), (now % 1000) * 1e6]);
  const pacer = new Pacer({ backlogMs: () => 0, roundTripMs: () => roundTripMs, maxFps() {}, noteLag() {} });
  const [commits, errors] = [[], []];
  const draw = (notBefore) => {
    const number = (latest = commits.push(now));
    const shownAt = Math.ceil(Math.max(now + roundTripMs / 2, notBefore) * 0.06) / 0.06;
    let [waits, isAnswered, next] = [callbacks ? 2 : 1, false, 0];
    const proceed = () => --waits === 0 && !periodMs && setTimeout(() => draw(next), 2);
    const answer = (at) => {
      if (isAnswered) return;
      [isAnswered, next] = [true, fifo && !periodMs ? at + 1000 / 60 - 5 : 0];
      if (at !== shownAt) errors.push(Math.abs(at - shownAt));
      proceed();
    };
    const commit = { waitsForBarrier: fifo && !periodMs, setsBarrier: fifo, notBefore, madeAt: now };
    const count =
      pacer.commit({ ...commit, frame: callbacks ? proceed : undefined, foretell: answer }) && ++watched;
    setTimeout(
      () => {
        if (!isAnswered && number === latest) pacer.feedbackWaits.answered(now);
        answer(shownAt);
        if (count) pacer.shown(count);
      },
      shownAt + roundTripMs / 2 - now,
    );
    if (periodMs) setTimeout(() => draw(0), periodMs);
  };
  draw(0);
  while (++now < 6000) mock.timers.tick(1);
  mock.timers.reset();
  hrtime.mock.restore();
  return {
    fps: commits.filter((at) => at >= 4000).length / 2,
    foretold: errors.length,
    errorMs: Math.max(0, ...errors),
  };
}

t.test("an app that waits for presentation has the display's rate, and times within a refresh", async (t) => {
  for (const roundTripMs of [30, 100, 300]) {
    for (const app of [{ fifo: true }, { callbacks: true }, {}]) {
      const { fps, errorMs } = present({ roundTripMs, ...app });
      near(t, fps, 60, `${JSON.stringify(app)} at ${roundTripMs} ms`);
      t.ok(errorMs < 17, `${errorMs} ms off`);
    }
  }
  t.ok(
    present({ roundTripMs: 100, fifo: true, periodMs: 3 }).errorMs < 34,
    'times do not run ahead with the app',
  );
});

t.test("a player that does not wait keeps the compositor's own times, but for one trial", async (t) => {
  for (const roundTripMs of [0, 15, 30, 100])
    for (const periodMs of [17, 42]) t.ok(present({ roundTripMs, periodMs, callbacks: true }).foretold <= 8);
});

t.test('a commit waits only for a barrier that is set', async (t) => {
  for (const roundTripMs of [0, 100, 300]) {
    near(t, simulate({ wait: 'fifo, and an empty commit', roundTripMs }).fps, 60, 'twice a frame');
    near(t, simulate({ wait: 'no barrier', roundTripMs, drawMs: 5 }).fps, 200, 'never set');
  }
});

t.test('an app without callbacks keeps its own rate, for as long as the display half keeps up', async (t) => {
  for (const wait of ['release', 'sync', 'sync and frame']) {
    for (const roundTripMs of [0, 100, 300])
      near(t, simulate({ wait, roundTripMs, drawMs: 5 }).fps, 200, wait);
    t.ok(simulate({ wait, roundTripMs: 100, stuckFromMs: 1000 }).commits.at(-1) < 1200, `${wait} stops`);
  }
  near(t, simulate({ wait: 'sync and frame', hiddenFromMs: 0, drawMs: 20 }).fps, 50, 'hidden');
});

t.test('--max-fps caps apps that heed callbacks and those that do not', async (t) => {
  for (const wait of ['frame', 'release', 'sync', 'sync and frame'])
    for (const roundTripMs of [0, 100]) near(t, simulate({ maxFps: 25, wait, roundTripMs }).fps, 25, wait);
});

t.test('auto follows the link, the machine and the content', async (t) => {
  const gauge = { bytesPerMs: 0 };
  const tuner = createTuner(
    () => ({ codec: 'auto' }),
    { gauge, capabilities: new Set(['lz4', 'zstd', 'zstd-history']) },
    2,
  );
  const at = (megabits, content) => {
    gauge.bytesPerMs = megabits * 125;
    return tuner.choose(content);
  };
  t.match(at(100, 'interface'), { method: 'zstd-history', level: 3 });
  t.match(at(0.5, 'interface'), { method: 'zstd-history' });
  t.equal(at(20_000, 'photo').method, 'none');
  t.equal(at(200, 'photo').method, 'zstd');
  for (let block = 0; block < 10; block++) tuner.observe('photo', at(200, 'photo'), 1e6, 5e5, 60);
  t.not(at(200, 'photo').method, 'zstd', 'a slow machine does not compress');
  t.equal(at(100, 'data').method, 'zstd');
  for (let block = 0; block < 10; block++) tuner.observe('data', at(100, 'data'), 1e6, 1e6, 5);
  t.equal(at(100, 'data').method, 'none', 'nor is noise compressed');
});

t.test('bandwidths', async (t) => {
  t.same(
    ['100', '0.5', '1gbit', '20mbit', '20Mbps', '8Mb/s', '3MB/s', '2KiB', '1e3'].map(parseBandwidth),
    [1e8, 5e5, 1.25e8, 2.5e6, 2.5e6, 1e6, 3e6, 2048, 1e9],
  );
  for (const text of ['0', '-5', 'fast', '', '1e999', '5 parsecs', '0mbit'])
    t.throws(() => parseBandwidth(text), /above zero/, text);
});
