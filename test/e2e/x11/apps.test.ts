// Real X11 apps, pixel for pixel beside the compositor's own Xwayland, and on a scaled output.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { colourCount } from '../../support/desktops.ts';
import { HEIGHT, WIDTH, writeFiles } from '../../support/nested-desktops.ts';
import { folder, root, until } from '../../support/processes.ts';
import {
  awaitBox,
  awaitNoBox,
  BLUE,
  DESKTOPS,
  GREEN,
  onDisplay,
  point,
  RED,
  startSwing,
  startTk,
  startX11,
} from '../../support/x11.ts';

const QT_MENUS = ['x86_64', 'aarch64']
  .map((arch) => `/usr/lib/${arch}-linux-gnu/qt5/examples/widgets/mainwindows/menus/menus`)
  .find(fs.existsSync);
const CURSOR_REACH = 32;

/** Whether two pictures are the same, apart from the cursors at these places. */
function isSame(a, b, ...cursors) {
  const isCursor = (x, y) =>
    cursors.some(([left, top]) => Math.max(Math.abs(x - left), Math.abs(y - top)) < CURSOR_REACH);
  return a.pixels.every(
    (byte, at) =>
      byte === b.pixels[at] || isCursor(Math.floor(at / 3) % a.width, Math.floor(at / 3 / a.width)),
  );
}

function gtkEnvironment(t) {
  const home = folder(t);
  writeFiles(home, { 'gtk-3.0/settings.ini': '[Settings]\ngtk-enable-animations=0\ngtk-cursor-blink=0\n' });
  return { XDG_CONFIG_HOME: home, GSETTINGS_BACKEND: 'memory' };
}

/** Each step changes the picture: a button at a place, a rest there, or a key. Menus have their oracle on sway alone,
 * since those of X11 get shadows on GNOME and KDE. */
const TOURS = {
  xterm: { words: ['xterm', '-e', 'cat'], steps: ['a', 'Return'] },
  'Qt 5': {
    words: [QT_MENUS],
    oracleOn: 'sway',
    steps: [[60, 10, 1], [90, 148, 1], 'Escape', 'Escape', [WIDTH - 20, HEIGHT - 60, 3], 'Escape'],
  },
  'GTK 3': {
    words: ['gtk3-demo-application'],
    steps: [[400, 400, 3], 'Escape', [20, 45], [25, 12, 1], 'Escape'],
    oracleOn: 'sway',
  },
};

async function takeTour(t, desktop, display, { words, steps }, expected) {
  const corner = [WIDTH - 200, HEIGHT - 200];
  await desktop.move(...corner);
  const empty = await desktop.settled();
  const app = display.launch(words, { env: gtkEnvironment(t) });
  await until('a window', async () => !isSame(await desktop.photograph(), empty, corner), 100);
  await display.output([process.execPath, join(root, 'test/support/x11-apps/fullscreen.mjs')]);
  await until(
    'a full screen',
    async () => `${(await desktop.photograph()).at(1, HEIGHT - 40)}` !== `${empty.at(1, HEIGHT - 40)}`,
    100,
  );
  await desktop.click(...corner);
  const pictures = [await desktop.settled()];
  let cursor = corner;
  for (const [index, step] of steps.entries()) {
    const before = cursor;
    if (typeof step === 'string') await desktop.press(step);
    else await point(desktop, (cursor = step));
    if (step[2] > 0) await desktop.click(...step);
    const isThere = (picture) =>
      expected
        ? isSame(picture, expected[index + 1], cursor)
        : !isSame(picture, pictures.at(-1), before, cursor);
    await until(`${words[0]} to show step ${step}`, async () => isThere(await desktop.photograph()), 100);
    pictures.push(await desktop.settled());
  }
  await app.stop();
  await until('the window to go', async () => isSame(await desktop.photograph(), empty, corner, cursor), 100);
  return pictures;
}

for (const [kind, { needs, start }] of Object.entries(DESKTOPS))
  t.test(
    `on ${kind}, xterm, Qt, GTK and glxgears show and react`,
    needs('xterm', 'gtk3-demo-application', 'glxgears', 'xhost'),
    async (t) => {
      const desktop = await start(t, { xwayland: true });
      const ours = await startX11(t, desktop);
      for (const [name, tour] of Object.entries(TOURS)) {
        const hasOracle = (tour.oracleOn ?? kind) === kind;
        const expected = hasOracle ? await takeTour(t, desktop, onDisplay(t, desktop.x11), tour) : undefined;
        t.equal((await takeTour(t, desktop, ours, tour, expected)).length, tour.steps.length + 1, name);
      }
      ours.launch(['glxgears']);
      const first = await until(
        'the gears',
        async () =>
          desktop
            .photograph()
            .then(
              (now) => `${now.at(WIDTH / 2 - 140, HEIGHT / 2)}` === '0,0,0' && colourCount(now) > 20 && now,
            ),
        100,
      );
      await until('the gears to turn', async () => !(await desktop.photograph()).pixels.equals(first.pixels));
      t.equal(ours.halves.server.stderr + ours.halves.client.stderr, '');
    },
  );

t.test("the cursor has the app's shape", DESKTOPS.sway.needs('wish', 'xhost'), async (t) => {
  const desktop = await DESKTOPS.sway.start(t, { xwayland: true });
  const expected = {};
  for (const display of [onDisplay(t, { ...desktop.x11, XCURSOR_SIZE: '24' }), await startX11(t, desktop)]) {
    const tk = startTk(display);
    const { middle } = await awaitBox(desktop, RED, ({ width }) => width === 300);
    for (const shape of ['crosshair', 'hand2']) {
      tk.run(`.main configure -cursor ${shape}; update; puts ${shape}`);
      await tk.prints(shape);
      await point(desktop, middle);
      expected[shape] ??= await desktop.settled();
      await until(shape, async () => (await desktop.photograph()).pixels.equals(expected[shape].pixels));
    }
    await tk.stop();
    await awaitNoBox(desktop, RED);
  }
  t.notOk(expected.crosshair.pixels.equals(expected.hand2.pixels));
});

/** Whether all of it is made of blocks of two by two, as a picture is that has been enlarged. */
function isEnlarged({ at }, { x: left, y: top, width, height }) {
  for (let y = top; y < top + height; y += 2)
    for (let x = left; x < left + width; x += 2) if (`${at(x, y)}` !== `${at(x + 1, y + 1)}`) return false;
  return true;
}

t.test(
  'on a scaled output, all windows have their size and take clicks, and those that can are sharp',
  DESKTOPS.sway.needs('wish', 'java', 'gtk3-demo'),
  async (t) => {
    const desktop = await DESKTOPS.sway.start(t, { scale: 2 });
    await desktop.command('output * scale_filter nearest');
    const x = await startX11(t, desktop);
    const logical = ([across, down]) => [across >> 1, down >> 1];
    for (const [startApp, click, isSharp] of [
      [startTk, 'click .main 1 20 30', false],
      [startSwing, 'click 1 20 30', true],
    ]) {
      const app = startApp(x);
      await awaitBox(desktop, RED, ({ width, height }) => width === 600 && height === 400);
      await desktop.settled();
      const box = await awaitBox(desktop, RED);
      await desktop.click(...logical([box.x + 40, box.y + 60]));
      await app.prints(click);
      await desktop.click(...logical([box.x + 500, box.y + 100]), 3);
      const menu = await awaitBox(desktop, GREEN);
      t.ok(Math.abs(menu.x - box.x - 500) < 10, `the menu is at ${menu.x - box.x}`);
      await point(desktop, logical(menu.middle));
      await desktop.click(...logical(menu.middle));
      const { middle } = await awaitBox(desktop, BLUE);
      await point(desktop, logical(middle));
      await desktop.click(...logical(middle));
      await app.prints('item');
      await desktop.move(0, 0);
      t.equal(isEnlarged(await desktop.settled(), box), !isSharp);
      await app.stop();
      await awaitNoBox(desktop, RED);
    }

    // The sizes are those that these two have at a scale of 1.
    for (const words of [['gtk3-demo'], [QT_MENUS]]) {
      const app = x.launch(words, { env: { QT_ENABLE_HIGHDPI_SCALING: '1' } });
      await desktop.awaitWindows(1);
      const picture = await desktop.settled();
      const [{ rect }] = await desktop.windows();
      const [width, height] = words[0] === QT_MENUS ? [480, 320] : [810, 656];
      t.ok(Math.abs(rect.width - width) < 20 && Math.abs(rect.height - height) < 20, JSON.stringify(rect));
      t.notOk(isEnlarged(picture, { x: 2 * rect.x, y: 2 * rect.y, width: 400, height: 200 }));
      await app.stop();
      await desktop.awaitWindows(0);
    }
    t.equal(x.halves.server.stderr, '');
  },
);
