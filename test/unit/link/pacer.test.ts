// The pacer on a simulated path, with a sender that plays sound and always has more to send.
import t from 'tap';
import { Gauge } from '../../../src/link/gauge.ts';
import { Pacer } from '../../../src/link/pacer.ts';
import { seeded } from '../../support/random.ts';

/** Returns the longest queue and the share of the path's rate, both from the last ten of twenty seconds. */
function simulate(seed, { megabits, roundTripMs = 100, jitterMs = 0, foreignMs = () => 0, backMs = 0 }) {
  const [random, pacer, gauge, acks] = [seeded(seed), new Pacer(), new Gauge(), []];
  const rate = (now) => 125 * (megabits.call ? megabits(now) : megabits);
  let [freeAt, arrivedAt, inFlight, longestMs, bytes] = [0, 0, 0, 0, 0];
  for (let now = 0; now < 20_000; now++) {
    while (acks[0]?.at <= now) {
      const { flight, arrival } = acks.shift();
      inFlight -= flight.size;
      gauge.acknowledge([flight], 0, arrival, now);
      pacer.acknowledged([flight], arrival + 5e6, gauge.roundTripMs, now);
    }
    for (
      let isSound = now % 10 === 0;
      isSound || (inFlight < gauge.window && pacer.waitMs(now) === 0);
      isSound = false
    ) {
      const size = isSound ? 150 : Math.max(3 * pacer.bytesPerMs, 1400);
      pacer.sent(size, now);
      freeAt = Math.max(freeAt, now) + size / rate(now);
      arrivedAt = Math.max(arrivedAt, freeAt + roundTripMs / 2 + foreignMs(now) + random.int(jitterMs));
      const flight = { sentAt: now, size, channel: 1, calm: inFlight === 0 };
      acks.push({ at: arrivedAt + roundTripMs / 2 + random.int(backMs), arrival: arrivedAt, flight });
      inFlight += size;
      if (now < 10_000) continue;
      longestMs = Math.max(longestMs, freeAt - now);
      bytes += size;
    }
  }
  return { longestMs, share: bytes / 10_000 / rate(Infinity) };
}

const PATHS = {
  'slow and far': { megabits: 10 },
  'slower than is assumed': { megabits: 3 },
  fast: { megabits: 200, roundTripMs: 30 },
  'fast and jittery': { megabits: 50, roundTripMs: 30, jitterMs: 10 },
  'that narrows': { megabits: (now) => (now < 5000 ? 50 : 8) },
  'that widens': { megabits: (now) => (now < 5000 ? 5 : 40) },
  "where somebody else's queue builds up": { megabits: 10, foreignMs: (now) => Math.min(now / 200, 30) },
  'with jitter on the way back': { megabits: 10, backMs: 15 },
};

for (const [name, path] of Object.entries(PATHS))
  t.test(`a path ${name} is kept busy, with a short queue`, async (t) => {
    for (let seed = 0; seed < 3; seed++) {
      const { longestMs, share } = simulate(seed, path);
      t.ok(longestMs < 40, `the queue reaches ${longestMs} ms`);
      t.ok(share > 0.75, `${share} of the rate is used`);
    }
  });
