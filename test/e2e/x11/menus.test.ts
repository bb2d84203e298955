// The menus of real X11 apps. What the app hears and where a menu is must be as on the compositor's own Xwayland.
import t from 'tap';
import { HEIGHT, WIDTH } from '../../support/nested-desktops.ts';
import { launch, until } from '../../support/processes.ts';
import { startShaper } from '../../support/shaper.ts';
import {
  awaitBox,
  awaitNoBox,
  BLUE,
  CYAN,
  DESKTOPS,
  GREEN,
  MAGENTA,
  onDisplay,
  point,
  RED,
  startSwing,
  startTk,
  startX11,
  YELLOW,
} from '../../support/x11.ts';

const far = (t) => ({ via: async (socket) => (await startShaper(t, socket, { roundTripMs: 60 })).path });

/** Returns where the menu and its submenu were, from the window's corner. */
async function useMenu(desktop, app, box) {
  await point(desktop, [box.x + 250, box.y + 50]);
  await desktop.click(box.x + 250, box.y + 50, 3);
  const menu = await awaitBox(desktop, GREEN);
  await point(desktop, menu.middle);
  await desktop.click(...menu.middle);
  const submenu = await awaitBox(desktop, BLUE);
  await point(desktop, submenu.middle);
  await desktop.click(...submenu.middle);
  await app.prints('item');
  for (const colour of [GREEN, BLUE]) await awaitNoBox(desktop, colour);
  return [menu, submenu].map(({ middle: [x, y] }) => [x - box.x, y - box.y]);
}

const APPS = {
  Tk: (display) => startTk(display),
  Swing: (display) =>
    startSwing(display, { env: { _JAVA_AWT_WM_NONREPARENTING: display.env._JAVA_AWT_WM_NONREPARENTING } }),
};

const isNear = (ours, theirs) =>
  ours.flat().every((value, index) => Math.abs(value - theirs.flat()[index]) <= 2);

for (const [kind, { needs, start }] of Object.entries(DESKTOPS)) {
  t.test(
    `on ${kind}, menus and submenus of Tk and Swing are where they belong, and work`,
    needs('wish', 'java', 'xhost'),
    async (t) => {
      const desktop = await start(t, { xwayland: true });
      const ours = await startX11(t, desktop, far(t));
      const oracle = onDisplay(t, {
        ...desktop.x11,
        ...(kind === 'sway' && { _JAVA_AWT_WM_NONREPARENTING: '1' }),
      });
      for (const [name, startApp] of Object.entries(APPS)) {
        const places = [];
        for (const display of [oracle, ours]) {
          const app = startApp(display);
          await awaitBox(desktop, RED);
          await desktop.settled();
          const box = await awaitBox(desktop, RED);
          places.push(await useMenu(desktop, app, box));
          if (name === 'Swing' && display === ours) {
            t.match(box, { width: 300, height: 200 });
            await desktop.click(box.x + 150, box.y + 170);
            await desktop.type('hello');
            await desktop.press('Return');
            await app.prints('text hello');
            await desktop.click(box.x + 80, box.y + 170);
            const { middle } = await awaitBox(desktop, MAGENTA);
            t.ok(middle[1] > box.y + box.height, 'the list of the combo box reaches out of the window');
            await point(desktop, middle);
            await desktop.click(...middle);
            await app.prints('chose three');
            await awaitNoBox(desktop, MAGENTA);
          }
          await app.stop();
          await awaitNoBox(desktop, RED);
        }
        t.ok(isNear(...places), `${name}: ${JSON.stringify(places)}`);
      }
      t.equal(ours.halves.server.stderr + ours.halves.client.stderr, '');
    },
  );

  t.test(
    `on ${kind}, a click in another app closes a menu, and chooses nothing`,
    needs('wish', 'gtk3-demo'),
    async (t) => {
      const desktop = await start(t);
      const x = await startX11(t, desktop, far(t));
      const behind = startTk(x);
      await behind.prints('focus .main');
      behind.run('.main configure -background #ffff00; wm geometry .main 600x450');
      await awaitBox(desktop, YELLOW, ({ width }) => width === 600);
      await desktop.settled();
      const back = await awaitBox(desktop, YELLOW);
      const tk = startTk(x);
      await tk.prints('focus .main');
      await awaitBox(desktop, RED);
      await desktop.settled();
      const box = await awaitBox(desktop, RED);
      const open = async () => {
        await desktop.click(box.x + 20, box.y + 20, 3);
        await awaitBox(desktop, CYAN);
      };
      await open();
      await desktop.press('Escape');
      await awaitNoBox(desktop, CYAN);
      await open();
      await point(desktop, [back.x + back.width - 20, back.y + back.height - 20]);
      await desktop.click(back.x + back.width - 20, back.y + back.height - 20);
      await awaitNoBox(desktop, CYAN);
      await desktop.type('a');
      await behind.prints('key .main a');
      await behind.stop();
      await awaitNoBox(desktop, YELLOW);

      await open();
      launch(t, ['gtk3-demo'], { env: desktop.env });
      await awaitNoBox(desktop, RED);
      await awaitNoBox(desktop, CYAN);
      await until(
        'the grab to end',
        () => (tk.run('puts "grab [grab current]"'), tk.stdout.includes('grab \n')),
        100,
      );
      t.notMatch(tk.stdout, /first|item/);
    },
  );

  t.test(`on ${kind}, a popup follows its app's moves, and stays on the screen`, needs('wish'), async (t) => {
    const desktop = await start(t);
    const tk = startTk(await startX11(t, desktop, far(t)));
    await tk.prints('focus .main');
    await awaitBox(desktop, RED);
    await desktop.settled();
    const box = await awaitBox(desktop, RED);
    await desktop.move(0, 0);
    const put = (x, y) =>
      `wm geometry .tip +[expr {[winfo rootx .main] + ${x}}]+[expr {[winfo rooty .main] + ${y}}]`;
    tk.run(`window .tip #0000ff 80 30; wm overrideredirect .tip 1; ${put(0, 0)}`);
    // Xwayland is then always waiting for a frame callback, which no compositor gives to a closed popup.
    tk.run('proc draw {} {.tip configure -background #0000ff; after 5 draw}; draw');
    for (const [x, y] of [
      [10, 190],
      [-60, -20],
      [280, 100],
    ]) {
      tk.run(put(x, y));
      await awaitBox(desktop, BLUE, (tip) => tip.x === box.x + x && tip.y === box.y + y && tip.width === 80);
    }
    tk.run(`.tip configure -width ${WIDTH / 2} -height ${HEIGHT / 2 + 50}`);
    await awaitBox(desktop, BLUE, ({ height }) => height > 30);
    tk.run('wm withdraw .tip; update; wm deiconify .tip');
    await awaitBox(desktop, BLUE, ({ width, height }) => width === WIDTH / 2 && height === HEIGHT / 2 + 50);
    await desktop.settled();
    const slid = await awaitBox(desktop, BLUE);
    await desktop.click(slid.x + 500, slid.y + 400);
    await tk.prints('click .tip 1 500 400');
    await desktop.click(box.x + 10, box.y + 10);
    await tk.prints('click .main 1 10 10');
    tk.run('wm withdraw .main');
    await awaitNoBox(desktop, BLUE);
    t.equal(tk.stderr, '');
  });
}
