// Popups and their grabs, on compositors that check a grab's serial and the order in which popups end.
import t from 'tap';
import { awaitColour, connectUser } from '../../support/desktop-user.ts';
import { startHalves } from '../../support/halves.ts';
import { needsNested, startKwin, startMutter } from '../../support/nested-desktops.ts';
import { until } from '../../support/processes.ts';
import { startShaper } from '../../support/shaper.ts';

const [TOP_LEFT, BOTTOM_RIGHT] = [5, 8];
const SLIDE_X = 1;
/** Where a window of 400 by 300 is on the screen. */
const [LEFT, TOP] = [312, 234];

/** Opens, moves and dismisses menus. Resolves with what the app was told. */
async function useMenus(t, desktop, path) {
  const user = await connectUser(t, desktop, path);
  const { app, pointer, keyboard } = user;
  const base = app.use('xdg_wm_base');
  const told = [];
  const shows = (x, y, colour) => awaitColour(desktop, LEFT + x, TOP + y, colour);
  const click = (x, y) => user.click(LEFT + x, TOP + y);
  const place = (x, y, width = 100) => {
    const positioner = base.send('create_positioner');
    positioner.send('set_size', width, 80);
    positioner.send('set_anchor_rect', x, y, 1, 1);
    positioner.send('set_anchor', TOP_LEFT);
    positioner.send('set_gravity', BOTTOM_RIGHT);
    positioner.send('set_constraint_adjustment', SLIDE_X);
    return positioner;
  };
  const open = async (name, parent, positioner, serial, colour) => {
    const surface = Object.assign(app.surface(), { name });
    const xdg = base.send('get_xdg_surface', surface);
    const popup = xdg.send('get_popup', parent.xdg, positioner);
    if (serial !== undefined) popup.send('grab', user.seat, serial);
    for (const event of ['configure', 'repositioned', 'popup_done'])
      popup.on(event, (...args) => told.push([name, event, ...args].join(' ')));
    xdg.on('configure', (configured) => {
      xdg.send('ack_configure', configured);
      user.paint(surface, ...popup.all('configure').at(-1).slice(2), colour);
    });
    surface.send('commit');
    await xdg.first('configure');
    return { xdg, popup, close: () => [popup, xdg, surface].forEach((part) => part.send('destroy')) };
  };
  const focusOf = (device) => device.all('enter').at(-1)[1].name;
  pointer.on('button', (_serial, _time, _button, down) => down && told.push(`click in ${focusOf(pointer)}`));
  keyboard.on('key', (_serial, _time, key, down) => down && told.push(`key ${key} in ${focusOf(keyboard)}`));
  const press = async (key) => {
    await Promise.all([keyboard.next('key'), desktop.press(key)]);
    await app.roundTrip();
  };

  const window = await user.window(400, 300, 'red');
  window.surface.name = 'window';
  await shows(0, 0, 'red');
  const menu = await open('menu', window, place(50, 50), await click(20, 20), 'green');
  await shows(50, 50, 'green');
  const submenu = await open('submenu', menu, place(99, 20), await click(70, 70), 'blue');
  await shows(200, 100, 'blue');
  await press('a');
  submenu.popup.send('reposition', place(99, 70), 7);
  await shows(200, 190, 'blue');
  await shows(200, 100, 'red');

  await desktop.click(20, 20);
  await Promise.all([submenu, menu].map(({ popup }) => popup.first('popup_done')));
  submenu.close();
  menu.close();
  await shows(50, 50, 'red');
  await shows(200, 190, 'red');

  // The grab is over, and a popup without one slides to stay on the screen.
  await click(70, 70);
  const tip = await open('tip', window, place(390, 10, 500), undefined, 'green');
  await awaitColour(desktop, 1000, TOP + 20, 'green');
  await press('b');
  tip.close();

  await app.roundTrip();
  app.close();
  await until('the window to go', async () => (await desktop.photograph()).at(LEFT, TOP)[0] !== 255);
  return told;
}

for (const [name, start] of Object.entries({ mutter: startMutter, kwin_wayland: startKwin })) {
  t.test(`${name}: menus grab, nest, move and end as they do bare`, needsNested(name), async (t) => {
    const desktop = await start(t);
    const bare = await useMenus(t, desktop, desktop.path);
    t.same(
      bare.filter((line) => /click|done/.test(line)),
      ['click in window', 'click in menu', 'submenu popup_done', 'menu popup_done', 'click in window'],
    );
    const via = async (socket) => (await startShaper(t, socket, { roundTripMs: 60 })).path;
    const halves = await startHalves(t, desktop, { via });
    t.same(await useMenus(t, desktop, halves.path), bare);
    t.equal(halves.client.stderr + halves.server.stderr, '');
  });
}
