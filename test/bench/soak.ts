// Usage: npm run soak -- [MINUTES]
// Many apps, many connections and a long time, through one pair of halves. It fails if fds or memory grow.
import { App } from '../support/app.ts';
import { Compositor } from '../support/compositor.ts';
import { startHalves } from '../support/halves.ts';
import { paintPhoto, paintText } from '../support/pictures.ts';
import { fdCount, memoryOf, scope, sleep, until } from '../support/processes.ts';
import { seeded } from '../support/random.ts';
import { median } from './replay.ts';

const [minutes = 10] = process.argv.slice(2).map(Number);
const MOST_GROWTH = 1.15;
const t = scope();
const random = seeded(1);
const compositor = new Compositor(t);
compositor.copying = false;
const halves = await startHalves(t, compositor);
const both = (measure) => [halves.server, halves.client].map(({ pid }) => measure(pid));
const megabytes = () => both((pid) => Math.round(memoryOf(pid) / 1e6));
const report = (what) =>
  console.log(`${what}: fds ${both(fdCount).join(' and ')}, MB ${megabytes().join(' and ')}`);

async function withApp(use) {
  const own = scope();
  try {
    const app = await App.connect(own, halves.path);
    app.remember = false;
    return await use(app);
  } finally {
    await own.end();
  }
}

/** Draws until `more` says no, with a new size every so many frames. */
async function animate(app, largest, more) {
  const surface = app.surface();
  for (let frame = 0, buffer; more(frame); frame++) {
    if (frame % 20 === 0) {
      buffer?.send('destroy');
      buffer = app.buffer({ width: random.between(100, largest), height: random.between(100, largest) });
    }
    const { width, height } = buffer.canvas.geometry;
    random.pick([paintText, paintPhoto])(
      buffer.canvas,
      [random.int(width - 90), random.int(height - 90), 90, 90],
      random,
    );
    await app.show(surface, buffer, { frame: true }).next('done');
  }
}

async function syncMs(app) {
  const times = [];
  for (; times.length < 300; await sleep(5)) {
    const start = performance.now();
    await app.roundTrip();
    times.push(performance.now() - start);
  }
  return `${median(times).toFixed(2)} ms`;
}

try {
  await withApp((app) => animate(app, 200, (frame) => frame < 5));
  await sleep(500);
  // libuv keeps one spare fd from a half's first log line on.
  const fds = both((pid) => fdCount(pid) + 1);
  const settle = async (what) => {
    await until(
      () => `fds ${both(fdCount)} to be ${fds}`,
      () => both(fdCount).every((count, half) => count <= fds[half]),
    );
    await sleep(1500);
    report(what);
  };
  report('at the start');
  await Promise.all(
    Array.from({ length: 100 }, () => withApp((app) => animate(app, 400, (frame) => frame < 60))),
  );
  await settle('after 100 apps at once');
  for (let count = 1; count <= 2000; count++) {
    await withApp((app) => (app.show(app.surface(), app.buffer({ width: 64, height: 64 })), app.roundTrip()));
    if (count % 1000 === 0) await settle(`after ${count} connections`);
  }

  await withApp(async (bystander) => {
    console.log(`a bystander's sync, alone: ${await syncMs(bystander)}`);
    const rude = {
      floods: (app) =>
        Buffer.concat(
          Array(4000).fill(Buffer.from(Uint32Array.of(app.surface().id, (24 << 16) | 2, 0, 0, 1, 1).buffer)),
        ),
      'never reads': () => undefined,
    };
    for (const [name, prepare] of Object.entries(rude)) {
      await withApp(async (app) => {
        const bytes = prepare(app);
        if (!bytes) app.stopReading();
        const timer = setInterval(() => {
          if (app.socket.unsentBytes > 0) return;
          if (bytes) app.write(bytes);
          else for (let count = 0; count < 100; count++) app.display.send('sync');
        }, 1);
        await sleep(3000);
        console.log(`beside an app that ${name}: ${await syncMs(bystander)}`);
        clearInterval(timer);
      });
    }
  });
  await settle('after those');

  const samples = [];
  const sampler = setInterval(() => samples.push(megabytes()), minutes * 600);
  const end = Date.now() + minutes * 60_000;
  await Promise.all(
    Array.from({ length: 3 }, () => withApp((app) => animate(app, 1200, () => Date.now() < end))),
  );
  clearInterval(sampler);
  await settle(`after ${minutes} minutes of resizing and animation`);
  const [second, last] = [25, 75].map((from) =>
    [0, 1].map((half) => median(samples.slice(from, from + 25).map((sample) => sample[half]))),
  );
  console.log(
    `median MB in the second quarter ${second.join(' and ')}, and in the last ${last.join(' and ')}`,
  );
  if (last.some((value, half) => value > MOST_GROWTH * second[half])) throw new Error('memory has grown');
} finally {
  await t.end();
}
