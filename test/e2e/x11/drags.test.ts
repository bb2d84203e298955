// Drag and drop between X apps, and to and from Wayland apps.
import t from 'tap';
import { until } from '../../support/processes.ts';
import {
  answer,
  receive,
  SHAPES,
  startDistantX11,
  startWaylandTrader,
  startXTrader,
} from '../../support/traders.ts';
import { DESKTOPS } from '../../support/x11.ts';

const [NONE, COPY, MOVE] = [0, 1, 2];
const NOWHERE = [60, 700];

/** The steps of a drag, as a hand would make them: it never holds quite still. */
async function handOn(desktop, local, x11) {
  const remote = await x11.halves.connect();
  let step = 0;
  const hover = ([x, y], what, probe) =>
    until(what, async () => (await desktop.move(x + (step++ % 4), y), probe()), 30);
  const hoverUntilSays = (app, what, [x, y]) => {
    const { length } = app.all(what);
    return hover([x, y], `${app.name} to say "${what}"`, () => app.all(what).length > length);
  };
  const release = () => desktop.button(1, false);
  const hand = {
    hover,
    release,
    async pickUp(app) {
      await desktop.move(...app.spot);
      await app.says('pressed', () => desktop.button(1, true));
      const [x, y] = app.spot;
      for (const distance of [10, 20]) await desktop.move(x + distance, y);
      await hoverUntilSays(app, 'over', [x + 30, y]);
    },
    /** Resolves with what the target got. */
    async xToX(from, to, spot = to.spot) {
      await hand.pickUp(from);
      for (let times = 0; times < 8; times++) await hoverUntilSays(to, 'over', spot);
      let dropped;
      await from.says('ended', async () => (dropped = await to.says('dropped', release)));
      return dropped;
    },
    /** Resolves with the offer. */
    async carryToWayland(from) {
      const { length } = local.device.all('enter');
      await hand.pickUp(from);
      const entered = await hover(local.spot, 'the drag to enter', () => local.device.all('enter')[length]);
      // The X window's answer may have crossed the drag's leaving, as a local app's can, and mutter then keeps it.
      await remote.roundTrip();
      await answer(local, entered[4], NONE);
      return entered[4];
    },
    async xToWayland(from, action = COPY) {
      const offer = await hand.carryToWayland(from);
      await answer(local, offer, action);
      let dropped;
      await from.says('ended', async () => {
        await Promise.all([local.device.next('drop'), release()]);
        dropped = await receive(offer);
        offer.send('finish');
        offer.send('destroy');
      });
      return `${dropped}`;
    },
    /** Resolves with the source, once the X app would take it. */
    async carryToX(to, text) {
      const source = await local.drag(text);
      await hover(
        to.spot,
        `${to.name} to accept`,
        () => source.all('target').at(-1)?.[0] && source.all('action').at(-1)?.[0],
      );
      return source;
    },
    async waylandToX(to, text) {
      const source = await hand.carryToX(to, text);
      const dropped = await to.says('dropped', release);
      await source.first('dnd_finished');
      source.send('destroy');
      return dropped;
    },
  };
  return hand;
}

for (const [name, { needs, start }] of Object.entries(DESKTOPS)) {
  for (const [toolkit, otherToolkit, roundTripMs] of [
    ['GTK', 'Qt', 100],
    ['Qt', 'GTK', 0],
    ['Swing', 'GTK', 20],
  ])
    t.test(`${name}: ${toolkit} at ${roundTripMs} ms`, needs('g++', 'java', 'qmlscene'), async (t) => {
      const desktop = await start(t);
      const x11 = await startDistantX11(t, desktop, roundTripMs);
      const local = await startWaylandTrader(t, desktop, desktop.path, SHAPES.tall);
      const other = await startXTrader(t, desktop, x11, otherToolkit, SHAPES.square);
      const app = await startXTrader(t, desktop, x11, toolkit, SHAPES.wide);
      const hand = await handOn(desktop, local, x11);

      t.equal(await hand.xToX(app, app, app.otherSpot), app.text, 'inside one window');
      t.equal(await hand.xToX(app, other), app.text, `to ${otherToolkit}`);
      t.equal(await hand.xToX(other, app), other.text, `from ${otherToolkit}`);
      t.equal(await hand.xToWayland(app), app.text, 'to Wayland');
      t.equal(await hand.waylandToX(app, 'grüße → X'), 'grüße → X', 'from Wayland');

      // The pointer holds the icon by its middle, but sway 1.7 puts the corner of any icon at the pointer.
      const [x, y] = local.spot;
      const covered = [[x + 27, y + 3], ...(name === 'sway' ? [] : [[x - 22, y - 22]])];
      // On a busy machine an app can be too late with its icon for one drag. Java draws none on X.
      await until('a drag with an icon', async () => {
        await hand.carryToWayland(app);
        const picture = await desktop.settled();
        await app.says('ended', hand.release);
        return toolkit === 'Swing' || covered.every((spot) => `${picture.at(...spot)}` === '0,0,255');
      });
      t.pass('an icon, and a drop that is refused');
      await hand.carryToWayland(app);
      await desktop.move(...NOWHERE);
      await app.says('ended', hand.release);
      t.pass('a drop on nothing');
      const source = await hand.carryToX(app, 'never');
      await desktop.move(...NOWHERE);
      await hand.release();
      await source.first('cancelled');
      await hand.pickUp(app);
      await app.says('ended', hand.release);
      t.pass('a release at about the time when the desktop hears of the drag');
      t.equal(await hand.xToWayland(app), app.text, 'the next drag works');
      t.equal(x11.halves.client.stderr + x11.halves.server.stderr, '');
    });

  t.test(`${name}: a move, and drags that go wrong`, needs('g++'), async (t) => {
    const desktop = await start(t);
    const x11 = await startDistantX11(t, desktop, 100);
    const local = await startWaylandTrader(t, desktop, desktop.path, SHAPES.tall);
    const other = await startXTrader(t, desktop, x11, 'GTK', SHAPES.square);
    const app = await startXTrader(t, desktop, x11, 'GTK', SHAPES.wide, { ONLY_MOVES: '1' });
    const hand = await handOn(desktop, local, x11);

    t.equal(await hand.xToWayland(app, MOVE), app.text);
    t.equal(app.all('deleted').length, 1, 'what has been moved is deleted');

    const offer = await hand.carryToWayland(app);
    await answer(local, offer, MOVE);
    await Promise.all([local.device.next('drop'), hand.release()]);
    await other.says('pressed', () => desktop.click(...other.spot));
    t.pass('a target that takes its time holds up no click');
    // KWin does not tell the source.
    if (name !== 'KWin') await app.says('ended', () => offer.send('destroy'));
    t.equal(app.all('deleted').length, 1, 'and nothing is deleted if it gives up');

    // On the X screen the other app is under this place, which the Wayland app covers on the desktop.
    await local.focus();
    await hand.pickUp(app);
    await desktop.move(500, 250);
    await app.says('ended', hand.release);
    await other.says('pressed', () => desktop.click(...other.spot));
    t.same(other.all('dropped'), [], 'a quick release drops nothing on a hidden window');

    const source = await hand.carryToX(app, 'never');
    source.send('destroy');
    await local.app.roundTrip();
    await hand.release();
    await hand.carryToWayland(app);
    await Promise.all([local.device.next('leave'), app.running.stop()]);
    await hand.release();
    t.equal(await hand.xToWayland(other), other.text, 'a drag works after sources have gone in mid-drag');
    t.equal(await hand.waylandToX(other, 'again'), 'again');
    t.equal(x11.halves.client.stderr + x11.halves.server.stderr, '');
  });
}
