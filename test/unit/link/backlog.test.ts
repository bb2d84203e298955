// A real link, gauge and pacer on a simulated clock and path.
import { mock } from 'node:test';
import t from 'tap';
import { Link } from '../../../src/link/link.ts';
import { Pacer } from '../../../src/picture/pacing.ts';

const [ONE_WAY_MS, FRAME_BYTES] = [25, 30_000];

/** Returns when each frame was committed, and how long it took to arrive. */
function simulate(megabitsAt, seconds) {
  let now = 0;

  const timers = new Set();
  mock.method(globalThis, 'setTimeout', (run, ms) => {
    const timer = { run, at: now + Math.max(ms, 1), unref: () => timer };
    return (timers.add(timer), timer);
  });
  mock.method(globalThis, 'setImmediate', (run) => setTimeout(run, 0));
  mock.method(globalThis, 'clearTimeout', (timer) => timers.delete(timer));
  mock.method(process, 'hrtime', () => [1 + Math.floor(now / 1000), (now % 1000) * 1e6]);
  const terms = { capabilities: new Set(), token: Buffer.alloc(0), patienceSeconds: 0, heartbeats: false };
  const links = [new Link('app', terms), new Link('display', terms)];
  const listeners = [];
  links.forEach((link, side) => {
    let freeAt = 0;
    const write = (buffers) => {
      for (const bytes of buffers.map((each) => Buffer.from(each))) {
        freeAt = Math.max(freeAt, now) + bytes.length / (125 * megabitsAt(now));
        setTimeout(() => listeners[1 - side].data(bytes), Math.ceil(freeAt + ONE_WAY_MS - now));
      }
    };
    const transport = {
      listen: (listener) => (listeners[side] = listener),
      write,
      congested: false,
      close() {},
    };
    link.attach(transport, 0, Buffer.alloc(0));
  });

  const frames = [];
  const channel = links[0].open(1);
  const pacer = new Pacer({
    backlogMs: () => channel.backlogMs,
    roundTripMs: () => links[0].gauge.roundTripMs,
    maxFps() {},
    noteLag() {},
  });
  let [received, arrived] = [0, 0];
  links[1].onChannel = (theirs) => {
    theirs.listener = {
      end() {},
      data(bytes) {
        theirs.consumed(bytes.length);
        for (received += bytes.length; received >= FRAME_BYTES; received -= FRAME_BYTES) {
          frames[arrived].lagMs = now - frames[arrived].at;
          setTimeout(pacer.shown.bind(pacer, ++arrived), ONE_WAY_MS);
        }
      },
    };
  };
  const draw = () =>
    setTimeout(() => {
      frames.push({ at: now });
      channel.write(Buffer.alloc(FRAME_BYTES));
      pacer.commit({ frame: draw, notBefore: 0, madeAt: now });
    }, 2);
  setTimeout(draw, 400);
  while (++now < 1000 * seconds) {
    for (const timer of timers) if (timer.at <= now && timers.delete(timer)) timer.run();
    for (const link of links) link.flush();
  }
  for (const link of links) link.lose(new Error('the end'));
  mock.reset();
  return frames.filter(({ lagMs }) => lagMs !== undefined);
}

t.test('lag stays bounded when the bandwidth drops, and the rate returns with it', async (t) => {
  const frames = simulate((now) => (now >= 3000 && now < 8000 ? 2 : 20), 12);
  const during = (from, to) => frames.filter(({ at }) => at >= from && at < to);
  const worst = (from, to) => Math.max(...during(from, to).map(({ lagMs }) => lagMs));
  const slowFrameMs = FRAME_BYTES / 250;
  t.ok(worst(1000, 2900) < ONE_WAY_MS + 25, `before: ${worst(1000, 2900)} ms`);
  t.ok(worst(2900, 5000) < ONE_WAY_MS + 7 * slowFrameMs, `what was on its way: ${worst(2900, 5000)} ms`);
  t.ok(worst(5000, 7800) < ONE_WAY_MS + 1.5 * slowFrameMs, `while slow: ${worst(5000, 7800)} ms`);
  t.ok(during(5000, 8000).length >= 20, 'the slow link is kept busy');
  t.ok(during(10_500, 11_500).length >= 55, `afterwards: ${during(10_500, 11_500).length} frames/s`);
});
