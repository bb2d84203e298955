// X11 toplevels as windows of sway, mutter and KWin.
import t from 'tap';
import { HEIGHT, WIDTH } from '../../support/nested-desktops.ts';
import { until } from '../../support/processes.ts';
import { startShaper } from '../../support/shaper.ts';
import { awaitBox, awaitNoBox, BLUE, DESKTOPS, GREEN, RED, startTk, startX11 } from '../../support/x11.ts';

const sized = (width, height) => (box) => box.width === width && box.height === height;

async function start(t, kind, { desktop: desktopOptions, ...options } = {}) {
  const desktop = await DESKTOPS[kind].start(t, desktopOptions);
  const via = async (socket) => (await startShaper(t, socket, { roundTripMs: 40 })).path;
  const x = await startX11(t, desktop, { via, ...options });
  const tk = startTk(x);
  await tk.prints('focus .main');
  const box = await awaitBox(desktop, RED, sized(300, 200));
  return { desktop, x, tk, box, isQuiet: () => t.equal(x.halves.server.stderr + x.halves.client.stderr, '') };
}

/** Holds the button until `hasFollowed`, since the compositor hears only a round trip later that it is a drag. */
async function drag(desktop, [x, y], [across, down], hasFollowed) {
  await desktop.move(x, y);
  await desktop.button(1, true);
  let step = 0;
  await until(
    'the window to follow',
    async () => {
      await desktop.move(x + Math.sign(across) * ++step * 4, y + Math.sign(down) * step * 4);
      return hasFollowed();
    },
    100,
  );
  await desktop.move(x + across, y + down);
  await desktop.button(1, false);
}

for (const [kind, { needs }] of Object.entries(DESKTOPS)) {
  t.test(`on ${kind}, keys and clicks reach the right one of two windows`, needs('wish'), async (t) => {
    const { desktop, tk, box, isQuiet } = await start(t, kind);
    await desktop.click(box.x + 20, box.y + 30);
    await tk.prints('click .main 1 20 30');
    for (const button of [2, 4, 5]) {
      await desktop.click(box.x + 21, box.y + 31, button);
      await tk.prints(`click .main ${button} 21 31`);
    }
    tk.run('window .other #00ff00 500 100');
    await tk.prints('focus .other');
    const other = await awaitBox(desktop, GREEN, sized(500, 100));
    await desktop.type('a');
    await tk.prints('key .other a');
    // Each key follows its click at once.
    for (let round = 0; round < 3; round++) {
      await desktop.click(other.x + 20, other.y + 50);
      await desktop.type('b');
      await tk.prints('click .other 1 20 50');
      await tk.prints('key .other b');
      await desktop.click(box.x + 5, box.y + 190);
      await desktop.type('c');
      await tk.prints('click .main 1 5 190');
      await tk.prints('key .main c');
    }
    tk.run('wm withdraw .other');
    await awaitNoBox(desktop, GREEN);
    tk.run('wm deiconify .other');
    await awaitBox(desktop, GREEN, sized(500, 100));
    isQuiet();
  });

  t.test(`on ${kind}, a window resizes itself, fills the screen and comes back`, needs('wish'), async (t) => {
    const { desktop, tk, isQuiet } = await start(t, kind);
    tk.run('wm geometry .main 401x251');
    await awaitBox(desktop, RED, sized(401, 251));
    tk.run('wm attributes .main -fullscreen 1');
    await awaitBox(desktop, RED, sized(WIDTH, HEIGHT));
    await desktop.click(WIDTH / 2, HEIGHT / 2);
    await desktop.click(WIDTH - 20, HEIGHT - 20);
    await tk.prints(`click .main 1 ${WIDTH - 20} ${HEIGHT - 20}`);
    tk.run('wm attributes .main -fullscreen 0');
    await awaitBox(desktop, RED, sized(401, 251));
    // sway does not maximize.
    if (kind !== 'sway') {
      tk.run('wm attributes .main -zoomed 1');
      await awaitBox(
        desktop,
        RED,
        ({ width, height }) => width === WIDTH && height > HEIGHT - 50 && height < HEIGHT,
      );
      tk.run('puts "zoomed [wm attributes .main -zoomed]"');
      await tk.prints('zoomed 1');
      tk.run('wm attributes .main -zoomed 0');
      await awaitBox(desktop, RED, sized(401, 251));
    }
    tk.run('window .fixed #0000ff 120 90; wm resizable .fixed 0 0; wm transient .fixed .main');
    await tk.prints('focus .fixed');
    await desktop.settled();
    t.match(await awaitBox(desktop, BLUE), { width: 120, height: 90 });
    isQuiet();
  });

  t.test(
    `on ${kind}, a window that draws its own title bar is moved by it`,
    needs('wish', 'gtk3-demo'),
    async (t) => {
      const { desktop, x, tk, isQuiet } = await start(t, kind);
      tk.run(
        'wm withdraw .main; window .own #0000ff 200 100; wm overrideredirect .own 1; wm geometry .own +300+300',
      );
      tk.run('bind .own <B1-Motion> {wm geometry .own +[expr {%X - 50}]+[expr {%Y - 10}]}');
      const before = await awaitBox(desktop, BLUE, sized(200, 100));
      const hasMoved = async () => (await awaitBox(desktop, BLUE)).x !== before.x;
      await drag(desktop, [before.x + 50, before.y + 10], [-200, -150], hasMoved);
      await awaitBox(desktop, BLUE, (box) => box.x < before.x - 100 && box.y < before.y - 50);
      await tk.stop();

      x.launch(['gtk3-demo'], { env: { GTK_THEME: 'Adwaita' } });
      const SELECTED_ROW = 0x3584e4;
      await awaitBox(desktop, SELECTED_ROW);
      await desktop.settled();
      const row = await awaitBox(desktop, SELECTED_ROW);
      await drag(
        desktop,
        [row.x + 200, row.y - 25],
        [100, 80],
        async () => (await awaitBox(desktop, SELECTED_ROW)).x !== row.x,
      );
      const moved = await awaitBox(desktop, SELECTED_ROW, (box) => box.x > row.x + 40);
      // The app must know that the button is up again.
      await desktop.settled();
      await desktop.click(moved.x + 100, moved.y + 110);
      await awaitBox(desktop, SELECTED_ROW, (box) => box.height !== moved.height);
      isQuiet();
    },
  );
}

t.test(
  'the desktop gets titles, app ids, parents and size limits, and closes windows',
  DESKTOPS.sway.needs('wish', 'xterm', 'xlogo'),
  async (t) => {
    const { desktop, x, tk, isQuiet } = await start(t, 'sway', { client: ['--title-prefix', 'far: '] });
    const named = (name) =>
      until(`a window called ${name}`, async () =>
        (await desktop.windows()).find((window) => window.name === name),
      );
    tk.run('wm title .main "naïve ☃ мир"; wm minsize .main 250 150; wm maxsize .main 500 400');
    t.equal((await named('far: naïve ☃ мир')).app_id, 'Sample');
    await desktop.command('resize set 900 700');
    await awaitBox(desktop, RED, sized(500, 400));
    await desktop.command('resize set 100 100');
    await awaitBox(desktop, RED, sized(250, 150));
    await desktop.command('floating disable');
    await awaitBox(desktop, RED, ({ width }) => width > 490);
    await desktop.command('kill');
    await tk.prints('close .main');

    const xterm = x.launch(['xterm', '-T', 'héllo ☃ мир', '-e', 'cat']);
    t.equal((await named('far: héllo ☃ мир')).app_id, 'XTerm');
    await desktop.command('[app_id=XTerm] kill');
    await xterm.finished();
    // A window that cannot be asked to close loses its connection.
    tk.run('toplevel .blunt -class Blunt');
    await named('far: blunt');
    const id = /0x\w+/.exec(
      await x.output(['xprop', '-root', '_NET_CLIENT_LIST']).then((out) => out.toString().split(',').at(-1)),
    )[0];
    await x.output(['xprop', '-id', id, '-remove', 'WM_PROTOCOLS']);
    await until(
      'the app to end',
      async () => tk.ended || void (await desktop.command('[app_id=Blunt] kill').catch(() => {})),
      100,
    );
    isQuiet();
  },
);

t.test(
  'on a tiling desktop, windows are tiled and their dialogs float',
  DESKTOPS.sway.needs('wish'),
  async (t) => {
    const desktop = await DESKTOPS.sway.start(t, { config: 'default_floating_border none' });
    const tk = startTk(await startX11(t, desktop));
    await awaitBox(desktop, RED, sized(WIDTH, HEIGHT));
    tk.run('window .other #00ff00 100 100');
    await awaitBox(desktop, RED, sized(WIDTH / 2, HEIGHT));
    await awaitBox(desktop, GREEN, sized(WIDTH / 2, HEIGHT));
    tk.run('window .dialog #0000ff 200 100; wm transient .dialog .main');
    t.match(await awaitBox(desktop, BLUE), { width: 200, height: 100 });
  },
);

t.test(
  'the keyboard has the layout of the desktop, and a held key repeats',
  DESKTOPS.sway.needs('wish'),
  async (t) => {
    const { desktop, tk, isQuiet } = await start(t, 'sway', { desktop: { layout: 'de' } });
    await desktop.press('y', 'shift+z');
    await tk.prints('key .main z');
    await tk.prints('key .main Y');
    await desktop.hold('a');
    for (let count = 0; count < 5; count++) await tk.prints('key .main a');
    isQuiet();
  },
);

t.test(
  'on mutter, which draws no decorations, a window has a frame that works',
  DESKTOPS.mutter.needs('wish'),
  async (t) => {
    const { desktop, tk, box, isQuiet } = await start(t, 'mutter');
    const INK = 0x2e2e2e;
    const now = () => awaitBox(desktop, RED);
    tk.run('wm title .main "WWW WWW"');
    await awaitBox(desktop, INK, ({ x, y }) => x < box.middle[0] - 40 && y < box.y);
    await drag(desktop, [box.x + 30, box.y - 16], [-200, -150], async () => (await now()).x !== box.x);
    await desktop.settled();
    const moved = await now();
    t.ok(moved.x < box.x - 100 && moved.y < box.y - 50);
    tk.run('wm maxsize .main 420 300');
    await drag(desktop, [moved.x + 303, moved.y + 203], [200, 200], async () => (await now()).width > 300);
    await desktop.settled();
    t.match(await now(), { x: moved.x, y: moved.y, width: 420, height: 300 });
    tk.run('wm maxsize .main 5000 5000; update idletasks; puts free');
    await tk.prints('free');
    await desktop.settled();
    await desktop.click(moved.x + 420 - 48, moved.y - 16);
    await awaitBox(desktop, RED, sized(WIDTH, HEIGHT - 32));
    await desktop.click(WIDTH - 16, 16);
    await tk.prints('close .main');
    isQuiet();
  },
);
