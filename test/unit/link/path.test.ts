// The gauge and the scheduler, in real links on simulated paths.
import t from 'tap';
import { Gauge } from '../../../src/link/gauge.ts';
import { seeded } from '../../support/random.ts';
import { fill, percentile, repeat, simulate } from './simulation.ts';

const step = (before, after) => (now) => (now < 3000 ? before : after);
const atLast = (setting) => setting.call?.(undefined, Infinity) ?? setting;
const round = (value) => Math.round(100 * value) / 100;

/** By how much the writes since `from` were later than on an idle path without jitter. */
function extraLags({ writes }, path, from) {
  const idleMs = (size) => atLast(path.roundTripMs) / 2 + size / (125 * atLast(path.megabits));
  return writes.filter(({ at, lagMs }) => at >= from && lagMs).map(({ size, lagMs }) => lagMs - idleMs(size));
}

/** Types beside the streams that `load` starts, and measures from the time `from`. */
function typeBeside(path, from, seconds, load = (simulation) => [fill(simulation, 300)]) {
  const queues = [];
  const { keys, streams, before, gauge, timers } = simulate(path, seconds, (simulation) => {
    const keys = repeat(simulation, 0, 71, () => simulation.random.between(100, 3000));
    const streams = load(simulation);
    const before = [];
    simulation.at(from, () => before.push(...[keys, ...streams].map(({ received }) => received)));
    simulation.every(from, 5, () => queues.push(simulation.ownQueueMs));
    return { keys, streams, before, gauge: simulation.app.gauge, timers: () => simulation.timers };
  });
  const capacity = 125 * atLast(path.megabits) * (1000 * seconds - from);
  const shares = [keys, ...streams].map(({ received }, index) => (received - before[index]) / capacity);
  const lags = extraLags(keys, path, from);
  return {
    share: round(shares.reduce((sum, share) => sum + share)),
    shares: shares.slice(1).map(round),
    medianMs: round(percentile(lags, 0.5)),
    highMs: round(percentile(lags, 0.95)),
    queueMs: (share) => round(percentile(queues, share)),
    gauge,
    timers: timers(),
  };
}

const photographs = (path) => (simulation) => [
  repeat(simulation, 300, Math.max(10_000 / path.megabits, 200), () => 1e6),
];

for (const [megabits, roundTripMs, seconds] of [
  [10, 100, 8],
  [100, 30, 3],
  [2, 50, 12],
  [1000, 30, 1.5],
  [1000, 1, 1],
  [10, 0.5, 5],
])
  t.test(`typing passes large transfers at ${megabits} Mbit/s and ${roundTripMs} ms`, async (t) => {
    const path = { megabits, roundTripMs };
    const from = 500 + 2500 / megabits;
    const loads = {
      'one transfer': undefined,
      'a lazy writer': (simulation) => [fill(simulation, 300, { lazy: true })],
      'three channels': (simulation) => [true, false, false].map((lazy) => fill(simulation, 300, { lazy })),
      photographs: photographs(path),
    };
    for (const [name, load] of Object.entries(loads)) {
      const { share, shares, medianMs, highMs } = typeBeside(path, from, seconds, load);
      t.ok(medianMs <= 8.5 && highMs <= 35, `beside ${name}, it is ${medianMs} and ${highMs} ms later`);
      if (name !== 'photographs') t.ok(share >= 0.95, `${share} of the link is used`);
      if (shares.length > 1) t.ok(Math.min(...shares) > 0.8 * Math.max(...shares), `in shares of ${shares}`);
    }
  });

for (const [name, path] of Object.entries({
  'whose halves stall': { megabits: 10, roundTripMs: 100, stallEveryMs: 400 },
  'with jitter': { megabits: 30, roundTripMs: 30, jitterMs: 20 },
  'with jitter on the way back': { megabits: 10, roundTripMs: 100, backJitterMs: 15 },
  'that loses packets': { megabits: 10, roundTripMs: 100, loss: 0.01 },
  "where somebody else's queue builds up": {
    megabits: 10,
    roundTripMs: 100,
    foreignMs: (now) => Math.min(now / 200, 30),
  },
}))
  t.test(`a path ${name} is kept busy, with a short queue`, async (t) => {
    for (let seed = 0; seed < 3; seed++) {
      const { share, queueMs } = typeBeside({ ...path, seed }, 2000, 8);
      t.ok(
        share >= 0.93 && queueMs(0.95) < (path.loss ? 50 : 30),
        `${share} of it is used, with a queue of ${queueMs(0.95)} ms`,
      );
    }
  });

for (const [name, path] of Object.entries({
  narrows: { megabits: step(50, 5), roundTripMs: 100 },
  widens: { megabits: step(5, 50), roundTripMs: 100 },
  lengthens: { megabits: 10, roundTripMs: step(20, 200) },
  shortens: { megabits: 10, roundTripMs: step(200, 20) },
}))
  t.test(`a path that ${name} tenfold is followed within two seconds`, async (t) => {
    const { share, medianMs, highMs, gauge } = typeBeside(path, 5000, 7);
    t.ok(share >= 0.95, `${share} of it is used`);
    t.ok(medianMs <= 8.5 && highMs <= 35, `typing is ${medianMs} and ${highMs} ms later`);
    t.ok(
      Math.abs(gauge.roundTripMs - atLast(path.roundTripMs)) < 6,
      `a round trip of ${gauge.roundTripMs} ms`,
    );
  });

t.test("somebody else's traffic neither starves the link nor makes it queue", async (t) => {
  const path = { megabits: 10, roundTripMs: 50 };
  const steady = typeBeside({ ...path, crossMegabits: 5 }, 3000, 10);
  t.ok(steady.share > 0.45, `a steady stream leaves ${steady.share}`);
  t.ok(steady.queueMs(0.95) < 30, `with a queue of ${steady.queueMs(0.95)} ms`);
  const upload = typeBeside({ ...path, upload: (now) => (now < 2000 ? 0 : 150_000) }, 4000, 12);
  t.ok(upload.share > 0.15, `an upload leaves ${upload.share}`);
  // In one queue for all, a share of the rate is the same share of the upload's 100 ms or so.
  t.ok(upload.queueMs(0.5) < 45, `with a queue of ${upload.queueMs(0.5)} ms`);
});

t.test('frames that the path has room for are not delayed, and leave the rate known', async (t) => {
  for (const [path, mostMs] of [
    [{ megabits: 10, roundTripMs: 100 }, 2],
    [{ megabits: 100, roundTripMs: 30 }, 1],
    [{ megabits: 100, roundTripMs: 30, stallEveryMs: 400 }, 12],
    [{ megabits: 30, roundTripMs: 30, jitterMs: 20 }, 28],
  ]) {
    const { frames, gauge } = simulate(path, 6, (simulation) => ({
      frames: repeat(simulation, 300, 1000 / 60, () => simulation.random.between(5000, 20_000)),
      gauge: simulation.app.gauge,
    }));
    const highMs = round(percentile(extraLags(frames, path, 1000), 0.95));
    const known = round(gauge.bytesPerMs / (125 * path.megabits));
    t.ok(highMs <= mostMs && known > 0.4 && known < 1.4, `${highMs} ms later, at ${known} of the rate`);
  }
});

t.test('the first large frame on a fast distant link waits for one round trip at most', async (t) => {
  const path = { megabits: 1000, roundTripMs: 100 };
  for (const [size, mostMs] of [
    [250_000, 1],
    [2_000_000, 105],
  ]) {
    const stream = simulate(path, 1.5, (simulation) => {
      const stream = simulation.open();
      for (const at of [0, 150, 300]) simulation.at(at, () => stream.write(1500));
      simulation.at(600, () => stream.write(size));
      return stream;
    });
    const [extraMs] = extraLags(stream, path, 600);
    t.ok(extraMs < mostMs, `${size} bytes are ${round(extraMs)} ms later`);
  }
});

t.test('a short link sets no timers', async (t) => {
  const { timers, share } = typeBeside({ megabits: 1000, roundTripMs: 1, stallEveryMs: 300 }, 500, 1.5);
  t.equal(timers, 0);
  t.ok(share > 0.85, `${share} of it is used between the stalls`);
});

t.test('sound never waits for its turn, and meets a short queue', async (t) => {
  for (const megabits of [3, 10, 200]) {
    const path = { megabits, roundTripMs: 100 };
    const sound = simulate(path, megabits > 100 ? 3 : 10, (simulation) => {
      fill(simulation, 300);
      const sound = repeat(simulation, 0, 10, () => 150);
      sound.channel.urgent = true;
      return sound;
    });
    const worstMs = round(Math.max(...extraLags(sound, path, 1500)));
    t.ok(worstMs < 40, `at ${megabits} Mbit/s it is at most ${worstMs} ms later`);
  }
});

t.test("a lazy writer's backlog is short", async (t) => {
  const backlogs = [];
  simulate({ megabits: 10, roundTripMs: 100 }, 4, (simulation) => {
    const { channel } = fill(simulation, 300, { lazy: true });
    simulation.every(1500, 7, () => backlogs.push(channel.backlogMs));
  });
  t.ok(percentile(backlogs, 0.95) < 20, `${round(percentile(backlogs, 0.95))} ms`);
});

t.test('no acknowledgement, however false, stops the link for good', async (t) => {
  const [random, gauge] = [seeded(1), new Gauge()];
  const wild = () => random.pick([0, 1, 30, 1e4, 2 ** 43]) * random.pick([0, 1, 1.5]);
  let isSane = true;
  for (let now = 0; now < 100_000; now += random.pick([0, 1, 20])) {
    const size = random.pick([5, 1500, 200_000]);
    const found = gauge.sent(size, true, now);
    const flight = { sentAt: now - random.pick([0, 1, 100]), size, channel: 1, found };
    gauge.acknowledge([flight], [], wild(), random.pick([now, now, wild()]), now);
    const figures = [gauge.bytesPerMs, gauge.window, gauge.roundTripMs, gauge.waitMs(0, now)];
    isSane &&= figures.every((figure) => figure >= 0 && figure < Infinity) && gauge.bytesPerMs > 0;
  }
  t.ok(isSane);
});
