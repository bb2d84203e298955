// An app may still be using a popup that the compositor has dismissed, all the more over a slow link.
import t from 'tap';
import { awaitColour, connectUser } from '../../support/desktop-user.ts';
import { startSway } from '../../support/desktops.ts';
import { startHalves } from '../../support/halves.ts';
import { needs } from '../../support/processes.ts';
import { DESKTOPS, point } from '../../support/x11.ts';

const SIZE = { width: 50, height: 50 };

function popUp(app, surface, parent, ...grab) {
  const base = app.use('xdg_wm_base');
  const positioner = base.send('create_positioner');
  positioner.send('set_size', SIZE.width, SIZE.height);
  positioner.send('set_anchor_rect', 100, 20, 1, 1);
  const xdg = base.send('get_xdg_surface', surface);
  const popup = xdg.send('get_popup', parent.xdg, positioner);
  if (grab.length > 0) popup.send('grab', ...grab);
  surface.send('commit');
  return { surface, xdg, popup };
}

t.test(
  'an app may draw into a dismissed popup, and use its surface again',
  needs('sway', 'wtype'),
  async (t) => {
    const app = await (await startHalves(t, await startSway(t))).connect();
    const surface = app.surface();
    let parent = await app.window();
    app.show(parent.surface, app.buffer(SIZE));
    for (let round = 0; round < 3; round++) {
      const { xdg, popup } = popUp(app, surface, parent);
      xdg.send('ack_configure', ...(await xdg.first('configure')));
      app.show(surface, app.buffer(SIZE));
      // The new window takes the focus, which dismisses the popup.
      parent = await app.window();
      app.show(parent.surface, app.buffer(SIZE));
      xdg.send('set_window_geometry', 0, 0, SIZE.width, SIZE.height);
      app.show(surface, app.buffer(SIZE));
      await popup.first('popup_done');
      app.show(surface, app.buffer(SIZE));
      surface.send('attach', null, 0, 0);
      surface.send('commit');
      for (const object of [popup, xdg]) object.send('destroy');
      await t.resolves(app.roundTrip());
    }
  },
);

for (const [name, { needs, start }] of Object.entries(DESKTOPS))
  t.test(`on ${name}, an app may open submenus of a dismissed menu`, needs(), async (t) => {
    const desktop = await start(t);
    const user = await connectUser(t, desktop, (await startHalves(t, desktop)).path);
    const { app, seat, pointer } = user;
    const window = await user.window(400, 300, 'red');
    await awaitColour(desktop, 512, 384, 'red');
    for (let round = 0; round < 2; round++) {
      await point(desktop, [600, 450]);
      const [[serial]] = await Promise.all([pointer.next('button'), desktop.click(600, 450)]);
      const menus = [popUp(app, app.surface(), window, seat, serial)];
      menus[0].xdg.send('ack_configure', ...(await menus[0].xdg.first('configure')));
      user.paint(menus[0].surface, SIZE.width, SIZE.height, 'green');
      await awaitColour(desktop, 412, 254, 'green');
      await desktop.click(20, 20);
      await menus[0].popup.first('popup_done');
      // This is what the compositor sees of an app that has not heard of it yet.
      while (menus.length < 3) menus.unshift(popUp(app, app.surface(), menus[0], seat, serial));
      await app.roundTrip();
      t.same(
        menus.map(({ popup }) => popup.all('popup_done').length),
        [1, 1, 1],
      );
      for (const { popup, xdg, surface } of menus)
        for (const part of [popup, xdg, surface]) part.send('destroy');
      await awaitColour(desktop, 412, 254, 'red');
    }
  });
