// What the desktops that serve as oracles cannot show: shapes at scale 2, and hints for which they lack a protocol.
import t from 'tap';
import { Compositor } from '../../support/compositor.ts';
import { launch, needs, sleep, until } from '../../support/processes.ts';
import { connectX, patchOf } from '../../support/x11-client.ts';
import { awaitBox, DESKTOPS, point, RED, startX11 } from '../../support/x11.ts';

const set = async (x, window, name, type, values) =>
  x.ChangeProperty(0, window, await x.atom(name), await x.atom(type), 32, values);

t.test('at scale 2, a window is seen and clicked within its shape', DESKTOPS.sway.needs(), async (t) => {
  const desktop = await DESKTOPS.sway.start(t, { scale: 2 });
  const { env, halves } = await startX11(t, desktop);
  const x = await connectX(t, env);
  const shape = await x.ask('require', 'shape');
  const clicks = [];
  x.on('event', (event) => event.name === 'ButtonPress' && clicks.push([event.x, event.y]));
  const window = x.window({ width: 400, height: 200, backgroundPixel: RED, eventMask: 4 });
  // That marks a window which draws at the scale.
  await set(x, window, 'WM_PROTOCOLS', 'ATOM', [await x.atom('_NET_WM_SYNC_REQUEST')]);
  shape.Rectangles(shape.Op.Set, shape.Kind.Bounding, window, 0, 0, [[200, 0, 200, 200]]);
  shape.Rectangles(shape.Op.Set, shape.Kind.Input, window, 0, 0, [[0, 0, 400, 100]]);
  x.MapWindow(window);
  await until('the shape', async () => patchOf(await desktop.photograph(), RED)?.count === 200 * 200);
  const box = await awaitBox(desktop, RED);
  for (const [across, down] of [
    [100, 150],
    [-100, 50],
    [100, 50],
  ]) {
    const place = [(box.x + across) / 2, (box.y + down) / 2];
    await point(desktop, place);
    await desktop.click(...place);
  }
  await until('the click', () => clicks.length > 0);
  t.same(clicks, [[300, 50]]);
  t.equal(halves.server.stderr + halves.client.stderr, '');
});

t.test('hints become requests', needs('Xwayland'), async (t) => {
  const globals = ['xdg_toplevel_icon_manager_v1', 'xdg_activation_v1', 'xdg_wm_dialog_v1'];
  const compositor = new Compositor(t, { globals });
  const { env, halves } = await startX11(t, compositor);
  const x = await connectX(t, env);
  const open = async (prepare) => {
    const [window, shown] = [x.window(), compositor.next('frame')];
    await prepare(window);
    x.MapWindow(window);
    await shown;
    return window;
  };

  const added = compositor.next('xdg_toplevel_icon_v1.add_buffer').then(([, { canvas }]) => canvas.pixels());
  const isSet = compositor.next('xdg_toplevel_icon_manager_v1.set_icon');
  const main = await open((window) => set(x, window, '_NET_WM_ICON', 'CARDINAL', [1, 1, 0x80ff0000]));
  t.same([...(await added)], [0, 0, 0x80, 0x80], 'the icon');
  await isSet;
  const removed = compositor.next('xdg_toplevel_icon_manager_v1.set_icon');
  x.DeleteProperty(main, await x.atom('_NET_WM_ICON'));
  t.notOk((await removed)[2], 'which is taken away again');

  compositor.on('xdg_activation_token_v1.commit', (token) => token.send('done', 'attention'));
  const activated = compositor.next('xdg_activation_v1.activate');
  await set(x, main, 'WM_HINTS', 'WM_HINTS', [256, 0, 0, 0, 0, 0, 0, 0, 0]);
  t.equal((await activated)[1], 'attention', 'urgency');

  const isModal = compositor.next('xdg_dialog_v1.set_modal');
  await open(async (window) => {
    await set(x, window, 'WM_TRANSIENT_FOR', 'WINDOW', [main]);
    await set(x, window, '_NET_WM_STATE', 'ATOM', [await x.atom('_NET_WM_STATE_MODAL')]);
  });
  t.ok(await isModal, 'a modal dialog');
  t.equal(halves.server.stderr + halves.client.stderr, '');
});

t.test(
  "the desktop's ping is answered only while the app runs",
  needs('Xwayland', 'gtk3-demo-application'),
  async (t) => {
    const compositor = new Compositor(t);
    const shown = compositor.next('frame');
    const env = { GDK_BACKEND: 'x11', NO_AT_BRIDGE: '1' };
    const app = launch(t, ['gtk3-demo-application'], {
      env: { ...(await startX11(t, compositor)).env, ...env },
    });
    await shown;
    const [bases, pongs] = [compositor.find('xdg_wm_base'), []];
    compositor.on('xdg_wm_base.pong', (_, serial) => pongs.push(serial));
    const answers = (serial, count) =>
      until(`${count} answers`, () => pongs.filter((each) => each === serial).length === count);
    for (const base of bases) base.send('ping', 1);
    await answers(1, bases.length);
    process.kill(app.pid, 'SIGSTOP');
    for (const serial of [2, 3]) {
      for (const base of bases) base.send('ping', serial);
      await answers(serial, bases.length - 1);
    }
    await sleep(300);
    t.equal(pongs.filter((serial) => serial > 1).length, 2 * (bases.length - 1));
    process.kill(app.pid, 'SIGCONT');
    await Promise.all([answers(2, bases.length), answers(3, bases.length)]);
  },
);
