// Keys reach an X app that takes the focus by itself, however closely they follow the click.
import t from 'tap';
import { sleep, until } from '../../support/processes.ts';
import { SHAPES, startWaylandTrader, startXTrader } from '../../support/traders.ts';
import { awaitPatch, connectX } from '../../support/x11-client.ts';
import { BLUE, DESKTOPS, startX11 } from '../../support/x11.ts';

const { needs, start } = DESKTOPS.sway;
const [REPLACE, ATOM, WM_HINTS] = [0, 4, 35];
const [KEY_PRESS_MASK, INPUT_HINT] = [1, 1];
const KEY_A = 38;

t.test('Swing gets a key that came while it was busy', needs('java'), async (t) => {
  const desktop = await start(t);
  const x11 = await startX11(t, desktop);
  const local = await startWaylandTrader(t, desktop, desktop.path, SHAPES.tall);
  const app = await startXTrader(t, desktop, x11, 'Swing', SHAPES.wide);
  // A slow machine may keep it stopped for longer than input waits, so one key of many is enough.
  const copies = async () => {
    await local.focus();
    await sleep(200);
    await app.says('pressed', async () => {
      app.running.signalGroup('SIGSTOP');
      await desktop.click(...app.spot);
      await desktop.press('ctrl+c');
      await sleep(60);
      app.running.signalGroup('SIGCONT');
    });
    return app.all('copied').length > 0;
  };
  t.ok(await until('Swing to get Ctrl+C', copies));
  t.equal(x11.halves.client.stderr + x11.halves.server.stderr, '');
});

t.test('a window that never takes the focus is given it', needs(), async (t) => {
  const desktop = await start(t);
  const x = await connectX(t, (await startX11(t, desktop)).env);
  const window = x.window({ eventMask: KEY_PRESS_MASK });
  x.ChangeProperty(REPLACE, window, WM_HINTS, WM_HINTS, 32, [INPUT_HINT, 0, 0, 0, 0, 0, 0, 0, 0]);
  x.ChangeProperty(REPLACE, window, await x.atom('WM_PROTOCOLS'), ATOM, 32, [await x.atom('WM_TAKE_FOCUS')]);
  const keys = [];
  x.on('event', ({ name, keycode }) => name === 'KeyPress' && keys.push(keycode));
  x.MapWindow(window);
  await awaitPatch(desktop, BLUE);
  await desktop.type('a');
  t.equal(await until('a key', () => keys[0]), KEY_A);
});
