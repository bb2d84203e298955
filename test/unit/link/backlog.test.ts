// An app that draws as fast as its frame credit allows, on a simulated path that changes.
import t from 'tap';
import { Pacer } from '../../../src/picture/pacing.ts';
import { simulate } from './simulation.ts';

/** Returns the frame rate and the worst lag of the frames that were committed between two times. */
function animate(path, seconds, frameBytes) {
  const frames = simulate(path, seconds, (simulation) => {
    const stream = simulation.open();
    const pacer = new Pacer({
      backlogMs: () => stream.channel.backlogMs,
      roundTripMs: () => simulation.app.gauge.roundTripMs,
      maxFps() {},
      noteLag() {},
    });
    const oneWayMs = () => (path.roundTripMs.call?.(path, simulation.now) ?? path.roundTripMs) / 2;
    stream.onArrival = (count) => simulation.at(simulation.now + oneWayMs(), () => pacer.shown(count));
    const draw = () =>
      simulation.at(simulation.now + 2, () => {
        stream.write(frameBytes);
        pacer.commit({ frame: draw, notBefore: 0, madeAt: simulation.now });
      });
    simulation.at(400, draw);
    return stream.writes;
  });
  const during = (from, to) => frames.filter(({ at, lagMs }) => at >= from && at < to && lagMs);
  return {
    perSecond: (from, to) => (1000 * during(from, to).length) / (to - from),
    worst: (from, to) => Math.max(...during(from, to).map(({ lagMs }) => lagMs)),
  };
}

t.test('lag stays bounded when the bandwidth drops, and the rate returns with it', async (t) => {
  const [oneWayMs, frameBytes] = [25, 30_000];
  const megabits = (now) => (now >= 3000 && now < 8000 ? 2 : 20);
  const { perSecond, worst } = animate({ megabits, roundTripMs: 2 * oneWayMs }, 12, frameBytes);
  const slowFrameMs = frameBytes / 250;
  t.ok(worst(1000, 2900) < oneWayMs + 25, `before: ${worst(1000, 2900)} ms`);
  t.ok(worst(2900, 5000) < oneWayMs + 7 * slowFrameMs, `what was on its way: ${worst(2900, 5000)} ms`);
  t.ok(worst(5000, 7800) < oneWayMs + 1.5 * slowFrameMs, `while slow: ${worst(5000, 7800)} ms`);
  t.ok(perSecond(5000, 8000) >= 7.5, `the slow link is kept busy: ${perSecond(5000, 8000)} frames/s`);
  t.ok(perSecond(10_000, 11_000) >= 58, `afterwards: ${perSecond(10_000, 11_000)} frames/s`);
});

for (const [before, after] of [
  [20, 200],
  [200, 20],
  [1, 10],
])
  t.test(`a scroll follows a round trip that goes from ${before} to ${after} ms`, async (t) => {
    for (const frameBytes of [500, 3000, 15_000]) {
      const roundTripMs = (now) => (now < 2000 ? before : after);
      const { perSecond, worst } = animate({ megabits: 10, roundTripMs }, 5.3, frameBytes);
      t.ok(perSecond(4000, 5000) >= 55, `${perSecond(4000, 5000)} frames/s of ${frameBytes} bytes`);
      t.ok(worst(4000, 5000) < after / 2 + frameBytes / 1250 + 10, `a lag of ${worst(4000, 5000)} ms`);
    }
  });
