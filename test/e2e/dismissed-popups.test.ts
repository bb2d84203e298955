// An app may still be drawing into a popup that the compositor has dismissed, all the more over a slow link.
import t from 'tap';
import { startSway } from '../support/desktops.ts';
import { startHalves } from '../support/halves.ts';
import { needs } from '../support/processes.ts';

const SIZE = { width: 50, height: 50 };

t.test(
  'an app may draw into a dismissed popup, and use its surface again',
  needs('sway', 'wtype'),
  async (t) => {
    const app = await (await startHalves(t, await startSway(t))).connect();
    const [base, surface] = [app.use('xdg_wm_base'), app.surface()];
    const open = async (parent) => {
      const positioner = base.send('create_positioner');
      positioner.send('set_size', SIZE.width, SIZE.height);
      positioner.send('set_anchor_rect', 0, 0, 1, 1);
      const xdg = base.send('get_xdg_surface', surface);
      const popup = xdg.send('get_popup', parent.xdg, positioner);
      surface.send('commit');
      xdg.send('ack_configure', ...(await xdg.first('configure')));
      app.show(surface, app.buffer(SIZE));
      return { xdg, popup };
    };
    let parent = await app.window();
    app.show(parent.surface, app.buffer(SIZE));
    for (let round = 0; round < 3; round++) {
      const { xdg, popup } = await open(parent);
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
