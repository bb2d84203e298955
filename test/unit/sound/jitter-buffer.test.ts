// The jitter buffer on a simulated clock, between a simulated link and a simulated sound server.
import t from 'tap';
import { JitterBuffer, LEAST_DEPTH_MS, MOST_LATENESS_MS } from '../../../src/audio/jitter-buffer.ts';
import { seeded } from '../../support/random.ts';

const BLOCK_MS = 10;

/**
 * `transit` gives the one-way time of a packet that is sent at that time, and `sounding` whether one is sent.
 * The sender's clock and the sound card's are fast by that many parts in a million.
 */
function simulate(seed, seconds, { transit, senderPpm = 0, cardPpm = 0, sounding = () => true }) {
  const random = seeded(seed);
  const buffer = new JitterBuffer();
  const origin = random.int(1e9);
  const result = { buffer, dropouts: 0, dropped: 0, ages: [], stretches: [] };
  let [queuedMs, nextBlock, arrival, isWanted, isDry] = [0, random.int(BLOCK_MS), 0, false, true];
  for (let index = 0; index < 100 * seconds; index++) {
    const sentAt = (10 * index) / (1 + senderPpm / 1e6);
    if (!sounding(sentAt) && !isWanted) continue;
    arrival = Math.max(arrival, sentAt + transit(sentAt, random));
    for (; nextBlock < arrival; nextBlock += BLOCK_MS / (1 + cardPpm / 1e6)) {
      if (queuedMs < BLOCK_MS && !isDry && isWanted) result.dropouts++;
      if (queuedMs < BLOCK_MS && !isDry) buffer.ranDry();
      isDry = queuedMs < BLOCK_MS;
      queuedMs = Math.max(queuedMs - BLOCK_MS, 0);
    }
    if (!(isWanted = sounding(sentAt))) {
      buffer.pause();
      continue;
    }
    if (index % 10 === 0) buffer.measured(queuedMs, arrival);
    const placement = buffer.place(origin + 10 * index, arrival);
    if (!placement) {
      result.dropped++;
      continue;
    }
    queuedMs = (placement.flush ? 0 : queuedMs) + placement.leadInMs;
    result.ages.push(arrival + queuedMs - sentAt);
    result.stretches.push(placement.stretch);
    isDry = false;
    queuedMs += 10 * placement.stretch;
  }
  return result;
}

const most = (values) => values.reduce((a, b) => Math.max(a, b));
const jittery = (least, range) => (_, random) => least + random.int(range);
const forSeeds = (count, test) => Array.from({ length: count }, (_, seed) => test(seed));

t.test('ten minutes pass with no gap and a steady delay, whichever clock is fast', async (t) => {
  for (const [senderPpm, cardPpm] of [
    [200, 0],
    [-200, 0],
    [0, 200],
    [0, -200],
    [200, -200],
  ])
    forSeeds(3, (seed) => {
      const run = simulate(seed, 600, { transit: jittery(50, 25), senderPpm, cardPpm });
      t.same([run.dropouts, run.dropped, run.buffer.gaps], [0, 0, 0]);
      t.ok(most(run.ages.slice(1000)) < 50 + LEAST_DEPTH_MS + 15, `${most(run.ages.slice(1000))} ms`);
      t.ok(
        most(run.stretches.slice(3000).map((stretch) => Math.abs(stretch - 1))) < 0.002,
        'the pitch holds',
      );
    });
});

t.test('the queue deepens for a jittery link, and is shallow again once that is calm', async (t) => {
  forSeeds(10, (seed) => {
    const transit = (at, random) => 20 + (at < 60_000 && random.chance(0.01) ? random.between(100, 130) : 0);
    const run = simulate(seed, 400, { transit });
    t.ok(run.dropouts >= 1 && run.dropouts <= 3, `${run.dropouts} dropouts in 60 spikes`);
    t.equal(run.buffer.gaps, run.dropouts);
    t.ok(run.ages.at(-1) < 20 + LEAST_DEPTH_MS + 10);
  });
});

t.test('what was held up by an outage is dropped, and costs one gap and no lasting delay', async (t) => {
  forSeeds(20, (seed) => {
    const end = 5000 + seeded(seed).between(400, 20_000);
    const run = simulate(seed, 30, { transit: (at) => 50 + (at > 5000 && at < end ? end - at : 0) });
    t.equal(run.buffer.gaps, 1, `seed ${seed}`);
    t.ok(Math.abs(10 * run.dropped - (end - 5000)) < LEAST_DEPTH_MS);
    t.ok(most(run.ages) < 50 + LEAST_DEPTH_MS + 20, `${most(run.ages)} ms`);
  });
});

t.test('sound goes on when the path becomes longer or shorter', async (t) => {
  for (const [before, after] of [
    [10, 100],
    [10, 600],
    [600, 10],
    [90, 10],
  ]) {
    const run = simulate(1, 240, { transit: (at, random) => (at < 5000 ? before : after) + random.int(5) });
    t.ok(run.dropped < 50, `${run.dropped} packets were dropped`);
    t.ok(run.ages.at(-1) < after + LEAST_DEPTH_MS + 15, `${run.ages.at(-1)} ms after ${before} to ${after}`);
    t.ok(most(run.ages) < Math.max(before, after) + MOST_LATENESS_MS);
  }
});

t.test('silences are no gaps, and each sound is whole', async (t) => {
  forSeeds(10, (seed) => {
    const period = seeded(seed).between(510, 9000);
    const run = simulate(seed, 120, {
      transit: jittery(50, 15),
      senderPpm: 200,
      sounding: (at) => at % period < 500,
    });
    t.same([run.dropouts, run.dropped, run.buffer.gaps], [0, 0, 0]);
    t.ok(most(run.ages) < 50 + LEAST_DEPTH_MS + 30);
  });
});

t.test('no stamps can make the queue grow without end', async (t) => {
  forSeeds(50, (seed) => {
    const [random, buffer] = [seeded(seed), new JitterBuffer()];
    let [now, stamp, deepest] = [0, 0, 0];
    for (let count = 0; count < 2000; count++) {
      now += random.pick([0, 0, 1, 10, 400]);
      stamp = random.chance(0.02) ? random.pick([0, 2 ** 53 - 1]) : stamp + random.between(-300, 300);
      if (random.chance(0.1)) buffer.pause();
      else if (buffer.place(stamp, now)) deepest = Math.max(deepest, buffer.emptyAt - now);
    }
    t.ok(deepest > 0 && deepest < 2 * MOST_LATENESS_MS, `${deepest} ms`);
  });
});
