// Apps that copy, paste, drag and take drops. Each is one plain window. The desktop centres them all, so each has a
// shape that leaves it a `spot` which no other covers.
import { writeFileSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { sys } from '../../src/native/sys.ts';
import { awaitColour, connectUser } from './desktop-user.ts';
import { folder, output, until, within } from './processes.ts';
import { startShaper } from './shaper.ts';
import { startX11 } from './x11.ts';

export const TEXT = 'text/plain;charset=utf-8';
const COPY = 1;
export const SHAPES = {
  wide: { size: [800, 100], spot: [160, 384], otherSpot: [840, 384] },
  tall: { size: [160, 620], spot: [500, 130] },
  square: { size: [520, 360], spot: [300, 250] },
};

const sourceFile = (name) => join(import.meta.dirname, 'traders', name);

/** Each takes its size and its text, and prints a line for all that happens to it. */
const COMMANDS = {
  async GTK(t, words) {
    const program = join(folder(t), 'trader');
    const libraries = ['gtk-3.so.0', 'gdk-3.so.0', 'gdk_pixbuf-2.0.so.0', 'gobject-2.0.so.0', 'cairo.so.2'];
    await output(t, [
      'g++',
      '-o',
      program,
      sourceFile('gtk.cc'),
      ...libraries.map((name) => `-l:lib${name}`),
    ]);
    return [program, ...words];
  },
  Qt(t, words) {
    // qmlscene takes every argument for a file.
    const scene = join(folder(t), 'scene.qml');
    writeFileSync(scene, `import "file:${sourceFile('')}"\nTrader { words: ${JSON.stringify(words)} }`);
    return ['/usr/lib/qt5/bin/qmlscene', scene];
  },
  Swing: (_, words) => ['java', '-XX:TieredStopAtLevel=1', sourceFile('Swing.java'), ...words],
  Tk: (_, words) => ['wish', sourceFile('tk.tcl'), ...words],
};

export const startDistantX11 = (t, desktop, roundTripMs, options = {}) =>
  startX11(t, desktop, {
    ...options,
    via: async (socket) => (await startShaper(t, socket, { roundTripMs })).path,
  });

export async function startXTrader(t, desktop, x11, toolkit, shape, more = {}) {
  const text = `grüße → ${toolkit} ${shape.size[0]}`;
  const env = { QT_QUICK_BACKEND: 'software', QT_MESSAGE_PATTERN: '%{message}', ...more };
  const running = x11.launch(await COMMANDS[toolkit](t, [...shape.size.map(String), text]), { env });
  await awaitColour(desktop, ...shape.spot, 'green');
  const all = (what) =>
    [...(running.stdout + running.stderr).matchAll(new RegExp(`^${what} (.*)\n`, 'gm'))].map(
      (line) => line[1],
    );
  return {
    ...shape,
    name: toolkit,
    text,
    running,
    all,
    /** Resolves with the rest of the first such line that follows the act. */
    async says(what, act) {
      const { length } = all(what);
      await act();
      await until(
        () => `${toolkit} to say "${what}", after: ${(running.stdout + running.stderr).slice(-300)}`,
        () => all(what).length > length,
      );
      return all(what)[length];
    },
  };
}

export async function receive(offer, type = TEXT) {
  const [readEnd, writeEnd] = sys().pipe();
  offer.send('receive', type, writeEnd);
  return Buffer.concat(await within(`the ${type}`, new Socket({ fd: readEnd, writable: false }).toArray()));
}

/** Accepts a drag's text for that action, or refuses it for the action 0. */
export function answer({ app }, offer, action) {
  offer.send('accept', 0, action ? TEXT : null);
  offer.send('set_actions', action, action);
  return app.roundTrip();
}

/** Moves the drag onto a window, and resolves with the offer that it gets. */
export async function carryTo(desktop, { device, spot: [x, y] }) {
  const { length } = device.all('enter');
  let step = 0;
  const entered = async () => (await desktop.move(x + (step++ % 4), y), device.all('enter')[length]);
  return (await until('the drag to enter', entered))[4];
}

/** A scripted Wayland app. `path` is the desktop's own socket or a proxy's. */
export async function startWaylandTrader(t, desktop, path, shape) {
  const user = await connectUser(t, desktop, path);
  const { app, seat } = user;
  const managers = {
    clipboard: app.use('wl_data_device_manager'),
    primary: app.use('zwp_primary_selection_device_manager_v1'),
  };
  const devices = {
    clipboard: managers.clipboard.send('get_data_device', seat),
    primary: managers.primary.send('get_device', seat),
  };
  const { surface } = await user.window(...shape.size, 'red');
  await awaitColour(desktop, ...shape.spot, 'red');
  const trader = {
    ...user,
    ...shape,
    surface,
    device: devices.clipboard,
    /** `forms` has the bytes of each type. A function is given the socket instead. */
    sourceOf(forms, which = 'clipboard') {
      const source = managers[which].send(which === 'primary' ? 'create_source' : 'create_data_source');
      for (const type of Object.keys(forms)) source.send('offer', type);
      return source.on('send', (type, fd) => {
        const sink = new Socket({ fd, readable: false }).on('error', () => {});
        t.teardown(() => sink.destroy());
        if (typeof forms[type] === 'function') forms[type](sink);
        else sink.end(forms[type]);
      });
    },
    /** Presses the button and leaves it down. Resolves with the serial. */
    async hold() {
      await desktop.move(...shape.spot);
      const [[serial]] = await Promise.all([user.pointer.next('button'), desktop.button(1, true)]);
      return serial;
    },
    async focus() {
      const serial = await trader.hold();
      await Promise.all([user.pointer.next('button'), desktop.button(1, false)]);
      await app.roundTrip();
      return serial;
    },
    async copy(forms, which = 'clipboard') {
      const [serial, source] = [await trader.focus(), trader.sourceOf(forms, which)];
      devices[which].send('set_selection', source, serial);
      await app.roundTrip();
      return source;
    },
    /** Starts to drag a copy of the text, and resolves with the source. */
    async drag(text, type = TEXT, actions = COPY) {
      const [serial, source] = [await trader.hold(), trader.sourceOf({ [type]: text })];
      source.send('set_actions', actions);
      devices.clipboard.send('start_drag', source, surface, null, serial);
      await app.roundTrip();
      return source;
    },
    offer: (which = 'clipboard') => devices[which].all('selection').at(-1)?.[0],
    /** Resolves with the next offer that follows the act. */
    async offerAfter(act, which = 'clipboard') {
      const last = trader.offer(which);
      await act();
      return until(`a new ${which} offer`, () => trader.offer(which) !== last && trader.offer(which));
    },
  };
  return trader;
}
