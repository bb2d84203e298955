import t from 'tap';
import { createTuner } from '../../../src/link/compression-tuner.ts';
import { Gauge } from '../../../src/link/gauge.ts';
import { Swapchain } from '../../../src/picture/buffers/swapchain.ts';

/** The gauge of a link that has carried a key press, and then bursts at each of these rates in bytes a ms. */
function gaugeAfter(roundTripMs, rates) {
  const gauge = new Gauge();
  let sentAt = 0;
  const cross = (size, rate) => {
    const now = (sentAt += 20) + roundTripMs + size / rate;
    gauge.acknowledge([{ sentAt, size, channel: 1, found: 'idle' }], [], 0, now, now);
  };
  cross(20, Infinity);
  for (const rate of rates) cross(10_000, rate);
  return gauge;
}

function tunerAfter(roundTripMs, rates, codec = 'auto') {
  const gauge = gaugeAfter(roundTripMs, rates);
  return createTuner(() => ({ codec }), { capabilities: new Set(['zstd', 'zstd-history']), gauge }, 1);
}

t.test('a block goes uncompressed only where the link takes it at once', async (t) => {
  const method = (tuner, size) => tuner.choose('interface', size).method;
  const hiccups = [1e6, 2000, 2000, 2000];
  t.equal(method(tunerAfter(0.1, hiccups), 20_000), 'none', 'on a short link with busy processors');
  t.notOk(gaugeAfter(0.1, hiccups).carriesAtOnce(2e6, 1), 'a large block');
  t.equal(method(tunerAfter(0.1, hiccups, 'zstd'), 20_000), 'zstd-history', 'the user has chosen');
  t.equal(method(tunerAfter(5, hiccups), 200), 'zstd-history', 'on a longer link');
  t.equal(method(tunerAfter(0.1, []), 200), 'zstd-history', 'before anything is measured');
  const slowed = [1e6, ...Array(60).fill(2000)];
  t.equal(method(tunerAfter(0.1, slowed), 20_000), 'zstd-history', 'once the link has become slow');
});

t.test('a late first answer does not make a distant link seem fast', async (t) => {
  for (const first of [[[20, 130]], []]) {
    const gauge = new Gauge();
    let sentAt = 0;
    const cross = (size, ms) => {
      const now = (sentAt += 200) + ms;
      gauge.acknowledge([{ sentAt, size, channel: 1, found: 'idle' }], [], 0, now, now);
    };
    for (const [size, ms] of [...first, [16_000, 113]]) cross(size, ms);
    t.equal(gauge.burstBytesPerMs, 1250, 'a burst that corrects the round trip leaves the link unmeasured');
    cross(20, 100);
    cross(20_000, 110);
    t.ok(Math.abs(gauge.bytesPerMs - 2000) < 100, 'the next one measures it');
  }
});

t.test('a large window gets a third buffer only if the compositor keeps two', async (t) => {
  const releases = [];
  const swapchain = new Swapchain({ create: (_, onRelease) => releases.push(onRelease), destroy() {} });
  const acquire = () => swapchain.acquire({ format: 1, width: 1920, height: 1080, onGpu: false });
  const first = acquire();
  acquire();
  const third = acquire();
  releases[0]();
  t.equal(await third, first, 'a release that is on its way is waited for');
  t.equal((await acquire()).buffer, 3, 'but not for ever');
  t.equal(acquire().buffer, 4, 'and not again');
});
