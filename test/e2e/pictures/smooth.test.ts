// `--smooth` between real halves.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { App } from '../../support/app.ts';
import { Compositor } from '../../support/compositor.ts';
import { startSway } from '../../support/desktops.ts';
import { startFilmScene } from '../../support/film.ts';
import { errorIn, paintLines } from '../../support/motion.ts';
import { startSession } from '../../support/named-session.ts';
import { Canvas, paintText } from '../../support/pictures.ts';
import { folder, needs, run, until, WLPROXY } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';
import { startShaper } from '../../support/shaper.ts';
import { startX11 } from '../../support/x11.ts';

const [VIEW, PANEL] = [
  [37, 41, 520, 290],
  [203, 111, 150, 61],
];
let clock = 0;
const PLAIN = { WLPROXY_NO_FFMPEG: '1' };

/** Resolves with the errors of each frame, once the last is exact. The window may grow by `step` pixels a frame. */
async function turn({ app, compositor }, surface, count, step = 0) {
  const [first, drawn] = [compositor.frames.length, []];
  for (let frame = 0; frame < count; frame++) {
    const [width, height] = [641 + step * frame, 361 + step * frame];
    const buffer = app.buffer({ width, height });
    paintText(buffer.canvas, [0, 0, 641, 41], seeded(1));
    paintLines(buffer.canvas, [37, 41, width - 121, height - 71], clock++);
    paintText(buffer.canvas, PANEL, seeded(2));
    drawn.push(buffer.canvas);
    await app.show(surface, buffer, { frame: true }).next('done');
  }
  await app.roundTrip();
  await until('exact pixels', () => compositor.frames.at(-1).pixels.equals(drawn.at(-1).pixels()));
  const frames = compositor.frames.slice(first).filter(({ paced }) => paced);
  return drawn.map((canvas, index) => {
    const shown = new Canvas(canvas.geometry, 0, 0, frames[index].pixels);
    const [view, panel, bar] = [VIEW, PANEL, [0, 0, 641, 41]].map((rect) => errorIn(shown, canvas, rect));
    return { view, still: panel + bar };
  });
}

for (const [name, options, step] of [
  ["with each host's best coder", { server: ['--smooth'] }],
  [
    'with no FFmpeg on either host, at the word of the client',
    { client: ['--smooth'], serverEnv: PLAIN, clientEnv: PLAIN },
  ],
  [
    'from x264 to OpenH264, even if asked for 4:4:4',
    { server: ['--smooth', '--video=444'], clientEnv: PLAIN },
  ],
  ['as VP9', { both: ['--smooth', '--video=vp9'] }],
  ['while the window grows', { server: ['--smooth'] }, 9],
])
  t.test(`lines that turn are video ${name}, and what is still is exact`, async (t) => {
    const scene = await startFilmScene(t, options);
    const surface = scene.app.surface();
    await turn(scene, surface, 1);
    // How soon video starts depends on the measured rate, and so on what else the machine is doing.
    const frames = await until('video', async () => {
      const all = await turn(scene, surface, 20, step);
      t.ok(all.every(({ still }) => still === 0));
      return all.slice(8).every(({ view }) => view > 0) && all;
    });
    t.ok(
      frames.slice(8).every(({ view }) => view < 16),
      frames.map(({ view }) => view.toFixed(1)).join(' '),
    );
    t.same([scene.compositor.faults, scene.halves.server.stderr, scene.halves.client.stderr], [[], '', '']);
  });

t.test('without the flag they are exact and a hint names it, and ctl turns it on and off', async (t) => {
  const scene = await startFilmScene(t, {});
  const surface = scene.app.surface();
  const isLossy = async (count) => (await turn(scene, surface, count)).some(({ view }) => view > 0);
  await until('the hint', async () => (t.notOk(await isLossy(25)), scene.halves.server.stderr));
  t.match(scene.halves.server.stderr, /^wlproxy: [^\n]*--smooth would[^\n]*\n$/);
  for (const value of ['yes', 'no']) {
    t.equal(
      (await run(t, [WLPROXY, 'ctl', 'set', 'smooth', value], { env: scene.compositor.env })).status,
      0,
    );
    await scene.app.roundTrip();
    t.equal(await isLossy(8), value === 'yes');
  }
});

t.test('the config file turns it on, and --video=none keeps all exact', async (t) => {
  const home = folder(t);
  fs.mkdirSync(join(home, 'wlproxy'));
  fs.writeFileSync(join(home, 'wlproxy/config'), 'smooth = yes\n');
  for (const server of [[], ['--video=none']]) {
    const scene = await startFilmScene(t, { server, serverEnv: { XDG_CONFIG_HOME: home } });
    t.equal(
      (await turn(scene, scene.app.surface(), 8)).some(({ view }) => view > 0),
      server.length === 0,
    );
  }
});

t.test(
  'an X11 app turns as video, and is exact once it stops',
  needs('sway', 'Xwayland', 'glxgears'),
  async (t) => {
    const sway = await startSway(t, { size: '640x480', keyboard: false });
    const via = async (socket) => (await startShaper(t, socket, { roundTripMs: 20, megabits: 2 })).path;
    const x11 = await startX11(t, sway, { server: ['--smooth', '--stats'], via });
    const gears = x11.launch(['glxgears']);
    await x11.halves.server.says(/codec h264/);
    gears.child.kill('SIGSTOP');
    t.teardown(() => gears.child.kill('SIGCONT'));
    // Its colours lack red or blue, or have as much red as green, which video never keeps to.
    const isPure = ({ pixels }) =>
      pixels.some((byte) => byte > 0) &&
      pixels.every((red, at) => at % 3 || !red || !pixels[at + 2] || red === pixels[at + 1]);
    t.ok(await until('exact pixels', async () => isPure(await sway.photograph())));
  },
);

t.test(
  'a named session that loses its desktop in mid-motion shows the exact picture on the next',
  async (t) => {
    const via = async (socket) => (await startShaper(t, socket, { roundTripMs: 10, megabits: 3 })).path;
    const [first, second] = [new Compositor(t), new Compositor(t)];
    const session = await startSession(t, first, { flags: ['--smooth'], via });
    const app = await App.connect(t, session.path);
    const [{ surface }, buffer] = [await app.window(), app.buffer({ width: 641, height: 361 })];
    const turnOn = (compositor) =>
      until(
        'video',
        async () => {
          paintLines(buffer.canvas, VIEW, clock++);
          await app.show(surface, buffer, { frame: true }).next('done');
          await app.roundTrip();
          return !compositor.frames.at(-1).pixels.equals(buffer.canvas.pixels());
        },
        0,
      );
    await turnOn(first);
    session.first.client.signalGroup('SIGKILL');
    await session.first.server.finished();
    await session.attach(second);
    await until('the window', () => second.frames.length > 0);
    t.ok(second.frames[0].pixels.equals(buffer.canvas.pixels()));
    await turnOn(second);
    t.ok(await until('exact pixels', () => second.frames.at(-1).pixels.equals(buffer.canvas.pixels())));
  },
);
