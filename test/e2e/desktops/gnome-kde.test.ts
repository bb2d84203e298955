// On the compositors of GNOME and KDE, an app must get what it gets there without wlproxy.
import { Socket } from 'node:net';
import t from 'tap';
import { sys } from '../../../src/native/sys.ts';
import { App } from '../../support/app.ts';
import { awaitColour, connectUser } from '../../support/desktop-user.ts';
import { FOR_GPUS } from '../../support/desktops.ts';
import { startHalves, startScene } from '../../support/halves.ts';
import { needsNested, startKwin, startMutter, stillGtk } from '../../support/nested-desktops.ts';
import { launch, until, within } from '../../support/processes.ts';
import { startShaper } from '../../support/shaper.ts';

const DESKTOPS = { mutter: startMutter, kwin_wayland: startKwin };
const TEXT = 'text/plain;charset=utf-8';
const COPY = 1;

const startDistantHalves = (t, desktop) =>
  startHalves(t, desktop, {
    via: async (socket) => (await startShaper(t, socket, { roundTripMs: 40 })).path,
  });

/** Each of these changes the picture. */
const STEPS = {
  typing: (desktop) => desktop.type('Hello, desk!'),
  // KWin moves the focus to a menu at the first key event after it has appeared, so Shift stays down until then.
  async 'an open menu'(desktop) {
    const before = await desktop.photograph();
    await desktop.xdotool('keydown', 'shift', 'key', 'F10');
    await until('the menu', async () => !(await desktop.settled()).pixels.equals(before.pixels));
    await desktop.xdotool('keyup', 'shift');
  },
  'a key in the menu': (desktop) => desktop.press('Down'),
  // KWin then gives the focus to nobody until the next key, and what GTK 4 draws meanwhile depends on the
  // millisecond in which it hears of that.
  async 'the menu closed by a click elsewhere'(desktop) {
    const before = await desktop.photograph();
    await desktop.click(20, 20);
    await until('the menu to close', async () => !(await desktop.settled()).pixels.equals(before.pixels));
    await desktop.press('End');
  },
};

async function looksAsBare(t, start, words, keysToText) {
  // Two desktops side by side, so that a slow machine cannot leave a half-drawn picture as the one to match.
  const desktops = await Promise.all([start(t), start(t)]);
  const halves = await startHalves(t, desktops[1]);
  let before = await desktops[0].settled();
  const same = async (what) => {
    before = await until(`the bare picture of ${what}`, async () => {
      const [bare, proxied] = await Promise.all(desktops.map((desktop) => desktop.settled()));
      return !bare.pixels.equals(before.pixels) && bare.pixels.equals(proxied.pixels) && bare;
    });
    t.pass(what);
  };
  for (const { env } of [desktops[0], halves]) launch(t, words, { env: { ...env, ...stillGtk(t) } });
  await same('the window');
  for (const key of keysToText) await Promise.all(desktops.map((desktop) => desktop.press(key)));
  for (const [what, act] of Object.entries(STEPS)) {
    await Promise.all(desktops.map(act));
    await same(what);
  }
  t.equal(halves.client.stderr + halves.server.stderr, '');
}

/** A window that can give and take text. `spot` is a place on it that the other window does not cover. */
async function startTrader(t, desktop, path, size, spot, colour) {
  const user = await connectUser(t, desktop, path);
  const manager = user.app.use('wl_data_device_manager');
  const device = manager.send('get_data_device', user.seat);
  const { surface } = await user.window(...size, colour);
  await awaitColour(desktop, ...spot, colour);
  const sourceOf = (text) => {
    const source = manager.send('create_data_source');
    source.send('offer', TEXT);
    return source.on('send', (_type, fd) =>
      new Socket({ fd, readable: false }).on('error', () => {}).end(text),
    );
  };
  return { ...user, device, surface, spot, sourceOf };
}

async function read(offer) {
  const [readEnd, writeEnd] = sys().pipe();
  offer.send('receive', TEXT, writeEnd);
  const chunks = await within('the text', new Socket({ fd: readEnd, writable: false }).toArray());
  return Buffer.concat(chunks).toString();
}

async function copyAndPaste(from, to, text) {
  const serial = await from.click(...from.spot);
  from.device.send('set_selection', from.sourceOf(text), serial);
  await from.app.roundTrip();
  await to.click(...to.spot);
  await to.app.roundTrip();
  return read(to.device.all('selection').at(-1)[0]);
}

async function dragAndDrop(desktop, from, to, text) {
  const serial = await from.hold(...from.spot);
  const [source, icon] = [from.sourceOf(text), from.app.surface()];
  source.send('set_actions', COPY);
  from.device.send('start_drag', source, from.surface, icon, serial);
  from.paint(icon, 60, 60, 'blue');
  await from.app.roundTrip();

  const [x, y] = to.spot;
  const [[, , , , offer]] = await Promise.all([
    to.device.next('enter'),
    desktop.xdotool('mousemove', x - 1, y, 'mousemove', x, y),
  ]);
  offer.send('accept', 0, TEXT);
  offer.send('set_actions', COPY, COPY);
  await until('the action', () => source.all('action').at(-1)?.[0] === COPY);
  await awaitColour(desktop, x + 45, y + 45, 'blue');

  await Promise.all([to.device.next('drop'), desktop.xdotool('mouseup', 1)]);
  const dropped = await read(offer);
  offer.send('finish');
  await source.first('dnd_finished');
  icon.send('destroy');
  return dropped;
}

for (const [name, start] of Object.entries(DESKTOPS)) {
  // Each has one window. GTK maps two in either order, which decides where the focus is.
  for (const [words, keysToText] of [
    [['gtk3-demo-application'], ['Tab']],
    [['gtk4-demo', '--run=entry_undo'], []],
  ])
    t.test(
      `${name}: ${words[0]} looks as it does bare, with typing and a menu`,
      needsNested(name, words[0]),
      (t) => looksAsBare(t, start, words, keysToText),
    );

  t.test(
    `${name}: no global is lost, and the clipboard and drags go both ways`,
    needsNested(name),
    async (t) => {
      const desktop = await start(t);
      const halves = await startDistantHalves(t, desktop);
      const versionsAt = async (path) =>
        Object.fromEntries(
          [...(await App.connect(t, path)).globals]
            .filter(([name]) => !FOR_GPUS.includes(name))
            .map(([name, { version }]) => [name, version]),
        );
      // It is offered on top of v3 where the desktop lacks it.
      t.same(await versionsAt(halves.path), {
        zwp_text_input_manager_v2: 1,
        ...(await versionsAt(desktop.path)),
      });

      // The two windows make a cross.
      const local = await startTrader(t, desktop, desktop.path, [600, 120], [260, 384], 'red');
      const remote = await startTrader(t, desktop, halves.path, [120, 500], [512, 180], 'green');
      for (const [way, from, to] of [
        ['to the remote app', local, remote],
        ['from the remote app', remote, local],
      ]) {
        const [copied, dragged] = ['copied', 'dragged'].map((how) => `grüße, ${how} ${way}\n`.repeat(5000));
        t.ok((await copyAndPaste(from, to, copied)) === copied, `a paste ${way}`);
        t.ok((await dragAndDrop(desktop, from, to, dragged)) === dragged, `a drop ${way}`);
      }
      t.equal(halves.client.stderr + halves.server.stderr, '');
    },
  );
}

t.test('gtk_shell1 works under --untrusted, and names nothing on the display’s D-Bus', async (t) => {
  const { compositor, app } = await startScene(t, { globals: ['gtk_shell1'] }, { client: ['--untrusted'] });
  compositor.on('bind:gtk_shell1', (shell) => shell.send('capabilities', 3));
  const shell = app.use('gtk_shell1');
  const surface = shell.send('get_gtk_surface', app.surface());
  surface.send('set_dbus_properties', 'org.example.App', '/menu', '/bar', '/window', '/app', ':1.7');
  surface.send('set_a11y_properties', ':1.8', '/window');
  surface.send('set_modal');
  await compositor.next('gtk_surface1.set_modal');
  const [theirs] = compositor.find('gtk_surface1');
  t.strictSame(theirs.heard, [
    ['set_dbus_properties', 'org.example.App', null, null, null, null, null],
    ['set_modal'],
  ]);
  t.strictSame(await shell.first('capabilities'), [0], 'the app keeps its menus in its window');
  const tiled = Buffer.from([1, 0, 0, 0]);
  theirs.send('configure', tiled);
  t.same(await surface.first('configure'), [tiled]);
});
