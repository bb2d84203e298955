// Previews between whole halves, on a slow link.
import t from 'tap';
import { paintFilm, startFilmScene } from '../../support/film.ts';
import { paintText, scroll } from '../../support/pictures.ts';
import { run, until, WLPROXY } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';

const isShown = (compositor, { canvas }) => compositor.frames.at(-1)?.pixels.equals(canvas.pixels());

t.test(
  'a photograph shows as a preview, new frames pass its repaint, and stats and ctl follow it',
  async (t) => {
    const scene = await startFilmScene(t, { server: ['--video', '--stats'] });
    const { app, compositor, halves, shaper } = scene;
    const [surface, buffer] = [app.surface(), app.buffer({ width: 960, height: 540 })];
    const inexact = async ({ XDG_RUNTIME_DIR }) => {
      const { stdout } = await run(t, [WLPROXY, 'ctl', 'status', '--json'], { env: { XDG_RUNTIME_DIR } });
      return JSON.parse(stdout).halves[0].sessions[0].inexact;
    };
    shaper.megabits = 0.3;
    await app.roundTrip();
    paintFilm(buffer.canvas, [0, 0, 960, 540]);
    await app.show(surface, buffer, { frame: true }).next('done');
    await halves.server.says(/\d+% inexact/);
    await until('the preview', () => compositor.frames.length > 0);
    t.notOk(isShown(compositor, buffer));
    for (const { env } of [halves, compositor]) t.ok((await inexact(env)) > 0.2);

    paintText(buffer.canvas, [0, 525, 128, 15], seeded(1));
    app.show(surface, buffer, { frame: true });
    const typed = await until('the text', () => compositor.frames.filter(({ paced }) => paced)[1]);
    t.notOk(typed.pixels.equals(buffer.canvas.pixels()), 'the rest is not yet exact');
    t.ok(typed.pixels.subarray(-3840, -3840 + 512).equals(buffer.canvas.span(0, 539, 128)));
    shaper.megabits = 50;
    await until('exact pixels', () => isShown(compositor, buffer));
    for (const { env } of [halves, compositor]) t.equal(await inexact(env), 0);
    t.same(compositor.faults, []);
  },
);

t.test('scrolls, overlaps, resizes, cache hits, video and cut links end with exact pixels', async (t) => {
  const { app, compositor, shaper, halves } = await startFilmScene(t, { server: ['--video', '--reconnect'] });
  shaper.megabits = 6;
  for (let seed = 1; seed <= 5; seed++) {
    const [random, surface] = [seeded(seed), app.surface()];
    let [buffer, earlier] = [undefined, []];
    for (let scene = 0; scene < 10; scene++) {
      if (!buffer || random.chance(0.15)) {
        buffer = app.buffer({
          format: seed % 2,
          width: random.between(300, 420),
          height: random.between(150, 240),
        });
        paintFilm(buffer.canvas, [0, 0, buffer.canvas.geometry.width, buffer.canvas.geometry.height]);
        earlier = [buffer.canvas.pixels()];
      }
      const { canvas } = buffer;
      const { width, height } = canvas.geometry;
      const rect = [random.int(60), random.int(40), random.between(100, 240), random.between(60, 110)];
      const [frames, draw] = random.pick([
        [6, () => paintFilm(canvas, rect)],
        [
          4,
          () => (
            scroll(canvas, [0, 0, width, height], 0, 23),
            paintFilm(canvas, [0, height - 23, width, 23])
          ),
        ],
        [1, () => paintText(canvas, rect, random)],
        [1, () => canvas.setPixels(random.pick(earlier))],
      ]);
      for (let frame = 0; frame < frames; frame++) {
        draw();
        const shown = app.show(surface, buffer, { frame: true }).next('done');
        if (random.chance(0.04)) shaper.cut();
        await shown;
      }
      earlier.push(canvas.pixels());
      if (random.chance(0.15)) await until('exact pixels', () => isShown(compositor, buffer));
    }
    t.ok(await until(`exact pixels with seed ${seed}`, () => isShown(compositor, buffer)));
    surface.send('destroy');
  }
  t.same(compositor.faults, []);
  t.match(halves.server.stderr, /^(wlproxy: the link [^\n]*\n)+$/);
});

t.test('without the flag, slow photographs bring the suggestion', async (t) => {
  const { app, compositor, halves } = await startFilmScene(t, {});
  const [surface, buffer] = [app.surface(), app.buffer({ width: 480, height: 360 })];
  for (let slide = 0; slide < 4; slide++) {
    paintFilm(buffer.canvas, [0, 0, 480, 360]);
    await app.show(surface, buffer, { frame: true }).next('done');
    await app.roundTrip();
    t.ok(isShown(compositor, buffer));
  }
  t.ok(await halves.server.says(/--smooth.*--video/));
});
