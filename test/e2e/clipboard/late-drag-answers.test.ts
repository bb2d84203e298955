// A remote window may still be answering a drag that has passed over it, and is now over another app.
import t from 'tap';
import { startHalves, startScene } from '../../support/halves.ts';
import { answer, carryTo, receive, SHAPES, startWaylandTrader, TEXT } from '../../support/traders.ts';
import { DESKTOPS } from '../../support/x11.ts';

const [NONE, COPY] = [0, 1];

for (const [name, { needs, start }] of Object.entries(DESKTOPS))
  t.test(`${name}: a window that a drag has left has no say in the drop`, needs(), async (t) => {
    const desktop = await start(t);
    const halves = await startHalves(t, desktop);
    const from = await startWaylandTrader(t, desktop, desktop.path, SHAPES.tall);
    const to = await startWaylandTrader(t, desktop, desktop.path, SHAPES.square);
    const passed = await startWaylandTrader(t, desktop, halves.path, SHAPES.wide);

    for (const [what, late] of [
      ['a late yes', COPY],
      ['a late no', NONE],
    ]) {
      const source = await from.drag(what);
      const old = await carryTo(desktop, passed);
      const [, offer] = await Promise.all([passed.device.next('leave'), carryTo(desktop, to)]);
      await answer(passed, old, late);
      await answer(to, offer, COPY);
      await answer(passed, old, late);
      old.send('destroy');
      await passed.app.roundTrip();

      await Promise.all([to.device.next('drop'), desktop.button(1, false)]);
      t.equal(`${await receive(offer)}`, what);
      t.same(offer.all('action').at(-1), [COPY], 'without which it is an error to finish');
      offer.send('finish');
      offer.send('destroy');
      await source.first('dnd_finished');
      source.send('destroy');
    }
    t.equal(halves.client.stderr + halves.server.stderr, '');
  });

t.test('an app that has taken the drop may still choose the action', async (t) => {
  const { compositor, app } = await startScene(t, { globals: ['wl_data_device_manager'] });
  const device = app.use('wl_data_device_manager').send('get_data_device', app.use('wl_seat'));
  app.surface();
  await app.roundTrip();
  const [[theirs], [surface]] = [compositor.find('wl_data_device'), compositor.find('wl_surface')];
  const offer = theirs.send('data_offer');
  theirs.send('enter', 1, surface, 0, 0, offer);
  theirs.send('drop');
  theirs.send('leave');
  await device.first('leave');
  await answer({ app }, device.all('enter')[0][4], COPY);
  t.same(offer.heard, [
    ['accept', 0, TEXT],
    ['set_actions', COPY, COPY],
  ]);
});
