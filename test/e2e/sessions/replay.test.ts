// A named session's app half loses its link at random moments, and gets a new one to a different desktop.
import { closeSync, readFile } from 'node:fs';
import { isDeepStrictEqual, promisify } from 'node:util';
import t from 'tap';
import { sleep, until, within } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';
import { RestlessApp } from '../../support/restless-app.ts';
import { startedApp } from '../../support/session-in-process.ts';

const SEEDS = Number(process.env.WLPROXY_TEST_SEEDS ?? 12);

function otherDesktop(random) {
  return {
    firstSerial: random.pick([1, 500, 70_000]),
    firstConfigure: random.pick([1, 900_000]),
    devices: random.pick([3, 3, 2, 0]),
    globals: [
      ['wl_compositor', random.pick([4, 5])],
      ['wl_seat', random.pick([5, 7, 9])],
      ['xdg_wm_base', random.pick([1, 4])],
    ],
  };
}

function useDesktop(desktop, random) {
  const window = random.pick(desktop.windows);
  if (!window) return;
  const { surface } = window.xdg;
  const [[pointer], [keyboard], [device]] = ['wl_pointer', 'wl_keyboard', 'wl_data_device'].map((name) =>
    desktop.find(name),
  );
  random.pick([
    () => desktop.configure(window.xdg, random.between(9, 30), 9),
    () => desktop.offerClipboard(),
    () => device?.send('enter', desktop.nextSerial(), surface, 0, 0, null),
    () => {
      pointer?.send('enter', desktop.nextSerial(), surface, 0, 0);
      pointer?.send('button', desktop.nextSerial(), 1, 272, 1);
    },
    () => {
      keyboard?.send('enter', desktop.nextSerial(), surface, Buffer.alloc(0));
      keyboard?.send('key', desktop.nextSerial(), 1, 30, 1);
    },
  ])();
}

const lookOf = ({ title, parent }, { pixels, scale, input }, stack) => ({
  title,
  parent: parent?.title,
  pixels: pixels?.toString('hex'),
  scale,
  input,
  stack,
});
const byTitle = (a, b) => a.title.localeCompare(b.title);

const wanted = ({ windows }) =>
  windows
    .map((window) =>
      lookOf(
        window,
        window,
        window.stack.map((part) => [part.position, part.pixels?.toString('hex')]),
      ),
    )
    .sort(byTitle);

const shown = ({ windows }) =>
  windows
    .map((toplevel) => {
      const { surface } = toplevel.xdg;
      const stack = surface.stack.map((each) => [each.position, each.current?.pixels.toString('hex')]);
      return lookOf(toplevel, { ...surface, pixels: surface.current.pixels }, stack);
    })
    .sort(byTitle);

for (let seed = 1; seed <= SEEDS; seed++) {
  t.test(`an app survives detaching at random points, seed ${seed}`, async (t) => {
    const random = seeded(seed);
    const started = await startedApp(t);
    const { session, app } = started;
    let { desktop } = started;
    const restless = new RestlessApp(app, random);
    restless.open();
    await until('the first window', () => desktop.windows.length > 0, 1);
    const work = async (steps, attached) => {
      for (let step = 0; step < steps; step++) {
        if (attached && random.chance(0.4)) useDesktop(desktop, random);
        else restless.act();
        if (random.chance(0.5)) await sleep(random.int(3));
      }
    };

    for (let move = 0; move < 5; move++) {
      await work(random.int(30), true);
      session.cut();
      if (random.chance(0.6)) {
        await work(random.int(8), false);
        await app.roundTrip();
        await until(
          () =>
            `${[...restless.held].map((each) => each.type?.name ?? each)} and ${restless.popups.size} menus to end`,
          () => restless.held.size + restless.popups.size === 0,
          1,
        );
      }
      // A window that has never been drawn has no picture to show for it.
      for (const window of restless.windows) window.frozen &&= window.pixels !== undefined;
      desktop = await session.attach(move === 4 ? {} : otherDesktop(random));
    }

    await until('the windows', () => isDeepStrictEqual(shown(desktop), wanted(restless)), 5).catch(() => {});
    t.same(shown(desktop), wanted(restless));
    const [keyboard] = await until(
      'a keyboard',
      () => desktop.find('wl_keyboard').length > 0 && desktop.find('wl_keyboard'),
    );
    keyboard.send('enter', desktop.nextSerial(), desktop.windows[0].xdg.surface, Buffer.alloc(0));
    keyboard.send('key', desktop.nextSerial(), 1, 44, 1);
    desktop.offerClipboard();
    await until('the key', () => restless.typed.includes(44) && restless.offer, 1);
    await app.roundTrip();
    const pipe = restless.paste();
    t.equal(await within('the paste', promisify(readFile)(pipe, 'utf8')), desktop.clipboard);
    closeSync(pipe);
    restless.copy();
    await until('the copy', () => desktop.selection, 1);
    await until('that only the new output is left', () => restless.outputs.size === 1);
    t.same(
      session.desktops.flatMap(({ faults }) => faults),
      [],
    );
    t.same([app.error, session.warnings], [undefined, []]);
  });
}

t.test('only the protocols and formats that can move are offered', async (t) => {
  const { app } = await startedApp(t, {
    globals: ['zwlr_layer_shell_v1', 'wp_viewporter'],
    formats: [0x36314752, 0x56595559],
  });
  t.same([app.globals.has('zwlr_layer_shell_v1'), app.globals.has('wp_viewporter')], [false, true]);
  const shm = app.use('wl_shm');
  await app.roundTrip();
  t.same(shm.all('format'), [[0], [1], [0x36314752]]);
});

t.test('an older compositor with fewer globals gets only what it knows', async (t) => {
  const { session, app } = await startedApp(t, { globals: ['zxdg_decoration_manager_v1', 'wp_viewporter'] });
  const { surface, toplevel } = await app.window();
  const decoration = app.use('zxdg_decoration_manager_v1').send('get_toplevel_decoration', toplevel);
  const viewport = app.use('wp_viewporter').send('get_viewport', surface);
  const seat = app.bind('wl_seat');
  app.show(surface, app.buffer({ width: 8, height: 8 }));
  await app.roundTrip();
  session.cut();
  const desktop = await session.attach({
    globals: [
      ['wl_compositor', 4],
      ['wl_seat', 4],
    ],
  });
  await until('the window', () => desktop.windows.length > 0);
  t.same(decoration.all('configure'), [[1]], 'the app is told to draw its own decorations');
  viewport.send('set_destination', 4, 4);
  surface.send('offset', 1, 1);
  seat.send('release');
  await app.roundTrip();
  const ids = [app.surface().id, app.surface().id, app.surface().id];
  t.ok(ids.includes(seat.id), "the seat's id is free again");
  await app.roundTrip();
  t.equal(desktop.find('wl_surface').length, 4);
});

t.test("a desktop that refuses the replay does not end the app, but the app's own error does", async (t) => {
  const { session, app } = await startedApp(t);
  const { surface, toplevel } = await app.window();
  app.show(surface, app.buffer({ width: 8, height: 8 }));
  await app.roundTrip();
  session.cut();
  const refuse = (object) => (
    object.peer.display.send('error', object, 0, 'no'),
    queueMicrotask(() => object.peer.close())
  );
  (await session.attach()).on('xdg_toplevel.set_title', refuse);
  await until('the warning', () => session.warnings.length > 0);
  t.match(session.warnings, [/cannot be shown here.*: no$/]);
  await app.roundTrip();
  session.cut();
  const desktop = await session.attach();
  await until('the old output to go', () => app.registry.all('global_remove').length > 0);
  t.equal(desktop.windows.length, 1);
  desktop.on('xdg_toplevel.set_title', refuse);
  toplevel.send('set_title', 'wrong');
  t.match(await app.failure(), { message: 'no' });
});

t.test('an app that is cut off as it starts hears of the next desktop', async (t) => {
  const { session } = await startedApp(t);
  const app = session.connect();
  session.cut();
  await sleep(20);
  const listed = app.roundTrip();
  const desktop = await session.attach();
  await listed;
  await until('the globals', () => app.globals.has('xdg_wm_base'));
  app.show((await app.window()).surface, app.buffer({ width: 8, height: 8 }));
  await until('the window', () => desktop.windows.length > 0);
  t.same(desktop.faults, []);
});
