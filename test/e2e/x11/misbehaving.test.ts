// Whatever one X client does, an xterm beside it goes on, and the window manager finds no fault with itself.
import t from 'tap';
import { until } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';
import { awaitPatch, connectX, patchOf, witness } from '../../support/x11-client.ts';
import { DESKTOPS, startX11 } from '../../support/x11.ts';

const [ATOM, CARDINAL, STRING, WINDOW] = [4, 6, 31, 33];
const [WM_NAME, WM_NORMAL_HINTS, WM_SIZE_HINTS, WM_TRANSIENT_FOR] = [39, 40, 41, 68];
const [REPLACE, APPEND] = [0, 2];
const TO_THE_MANAGER = 0x18_0000;
const BLUE = 0xff;
const WORDS = [0, 1, 2, 100, 8191, 8192, 8193, 32767, 65535, 2 ** 31 - 1, 2 ** 31, 2 ** 32 - 1];
const PROPERTIES = `_NET_WM_NAME WM_NAME WM_CLASS WM_TRANSIENT_FOR _NET_WM_WINDOW_TYPE WM_PROTOCOLS WM_HINTS
  WM_NORMAL_HINTS _MOTIF_WM_HINTS _NET_WM_STATE XdndAware`.split(/\s+/);
const MESSAGES =
  `_NET_WM_STATE _NET_WM_MOVERESIZE _NET_REQUEST_FRAME_EXTENTS _GTK_SHOW_WINDOW_MENU WM_PROTOCOLS
  _NET_ACTIVE_WINDOW WL_SURFACE_ID WL_SURFACE_SERIAL XdndEnter XdndPosition XdndStatus XdndDrop XdndFinished`.split(
    /\s+/,
  );
const KINDS = ['DIALOG', 'POPUP_MENU', 'TOOLTIP', 'DND', 'SPLASH', 'NORMAL'];

const atomsOf = (x, names) => Promise.all(names.map(x.atom));
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const mapped = (x, options) => {
  const window = x.window(options);
  x.MapWindow(window);
  return window;
};
const setParent = (x, window, parent) =>
  x.ChangeProperty(REPLACE, window, WM_TRANSIENT_FOR, WINDOW, 32, [parent]);

/** Each gets a client of its own, which has a window on the screen. */
const MISDEEDS = {
  async 'huge properties'({ x, main }) {
    const window = x.window();
    for (const name of await atomsOf(x, PROPERTIES))
      for (const target of times(16, (index) => (index % 2 ? main : window)))
        x.ChangeProperty(APPEND, target, name, STRING, 8, Buffer.alloc(200_000, 0xe9));
    x.MapWindow(window);
  },
  async 'ill-typed properties'({ x, main, random, settle }) {
    const names = await atomsOf(x, PROPERTIES);
    const types = [ATOM, CARDINAL, STRING, ...(await atomsOf(x, ['COMPOUND_TEXT', 'UTF8_STRING']))];
    for (let round = 0; round < 20; round++) {
      const window = x.window({ overrideRedirect: round % 2 });
      for (const name of names)
        for (const target of [main, window]) {
          const bytes = random.bytes(4 * random.pick([0, 1, 2, 5, 18, 400]));
          x.ChangeProperty(REPLACE, target, name, random.pick(types), random.pick([8, 16, 32]), bytes);
        }
      x.MapWindow(window);
      await settle();
    }
  },
  async 'loops of parents'({ x, main, settle }) {
    for (const overrideRedirect of [0, 1])
      for (const length of [1, 2, 5]) {
        const ring = times(length, () => x.window({ overrideRedirect }));
        for (const [index, window] of ring.entries()) setParent(x, window, ring[(index + 1) % length]);
        for (const window of ring) x.MapWindow(window);
        await settle();
        for (const [index, window] of ring.entries()) setParent(x, window, ring.at(index - 1));
        setParent(x, main, ring[0]);
        setParent(x, ring[0], main);
        await settle();
      }
  },
  async 'windows that vanish'({ x, random }) {
    for (let round = 0; round < 200; round++) {
      const window = mapped(x, { overrideRedirect: round % 2 });
      x.ConfigureWindow(window, { width: 50 });
      for (let trips = random.int(12); trips > 0; trips--) await x.roundTrip();
      x.DestroyWindow(window);
    }
  },
  'a flood of maps'({ x, main }) {
    times(5000, () => (x.UnmapWindow(main), x.MapWindow(main)));
  },
  // These come in bursts. A longer one can fill Xwayland's socket before any compositor has read it, and that ends it.
  async 'a flood of maps of a menu'({ x, settle }) {
    const menu = x.window({ x: 480, y: 350, overrideRedirect: 1 });
    for (let burst = 0; burst < 30; burst++) {
      times(50, () => (x.UnmapWindow(menu), x.MapWindow(menu)));
      await settle();
    }
  },
  async 'a flood of pixmaps'({ x, settle }) {
    for (let burst = 0; burst < 8; burst++) {
      for (const pixmap of times(500, () => x.AllocID())) {
        x.CreatePixmap(pixmap, x.root, 24, 16, 16);
        if (pixmap % 2) x.FreePixmap(pixmap);
      }
      await settle();
    }
  },
  'a flood of titles'({ x, main }) {
    times(20_000, (index) => x.ChangeProperty(REPLACE, main, WM_NAME, STRING, 8, Buffer.from(`${index}`)));
  },
  async 'a flood of configures'({ x, main, random, settle }) {
    const menu = mapped(x, { x: 480, y: 350, overrideRedirect: 1 });
    await settle();
    const values = () => ({ x: random.int(900), y: random.int(700), width: random.between(1, 300) });
    times(10_000, () => x.ConfigureWindow(main, values()));
    for (let burst = 0; burst < 20; burst++) {
      times(50, () => x.ConfigureWindow(menu, values()));
      await settle();
    }
  },
  async 'absurd sizes'({ x, settle }) {
    const sizes = [
      [1, 1],
      [65535, 2],
      [2, 32767],
      [8193, 50],
      [12_000, 12_000],
      [32767, 32767],
    ];
    for (const overrideRedirect of [0, 1])
      for (const [width, height] of sizes) {
        // A managed window would be cut to a size that is only slow.
        if (!overrideRedirect && Math.min(width, height) > 1000) continue;
        const [born, grown] = [
          mapped(x, { width, height, overrideRedirect }),
          mapped(x, { overrideRedirect }),
        ];
        await settle();
        x.DestroyWindow(born);
        x.ConfigureWindow(grown, { width, height });
        await settle();
        x.DestroyWindow(grown);
      }
    for (const at of [-32768, 32767])
      for (const overrideRedirect of [0, 1]) {
        const window = mapped(x, { x: at, y: at, border: overrideRedirect ? 300 : 65535, overrideRedirect });
        await settle();
        x.ConfigureWindow(window, { x: -at - 1, y: at });
      }
  },
  async 'absurd size hints'({ x, main, random, settle }) {
    for (let round = 0; round < 20; round++) {
      const window = x.window({ overrideRedirect: round % 2 });
      // Only one side is absurd, to keep the pictures small.
      const hints = [0x3ff, ...times(17, (at) => (at % 2 ? random.int(3) : random.pick(WORDS)))];
      for (const target of [main, window])
        x.ChangeProperty(REPLACE, target, WM_NORMAL_HINTS, WM_SIZE_HINTS, 32, hints);
      x.MapWindow(window);
      await settle();
    }
  },
  async 'thousands of windows'({ x, settle }) {
    times(5000, () => x.window());
    times(1000, () => mapped(x, { width: 8, height: 8 }));
    for (let burst = 0; burst < 20; burst++) {
      times(50, () => mapped(x, { width: 8, height: 8, overrideRedirect: 1 }));
      await settle();
    }
  },
  async 'forged events'({ x, main, random }) {
    const { children } = await x.ask('QueryTree', x.root);
    const atoms = await atomsOf(x, [...MESSAGES, 'CLIPBOARD', 'PRIMARY', 'XdndSelection', 'TARGETS']);
    const check = await x.ask('GetProperty', 0, x.root, await x.atom('_NET_SUPPORTING_WM_CHECK'), 0, 0, 1);
    const manager = check.data.readUInt32LE();
    const word = () => random.pick(random.pick([WORDS, atoms, [main, x.root], children]));
    for (let round = 0; round < 6000; round++) {
      const event = Buffer.from(Uint32Array.from(times(8, word)).buffer);
      const isMessage = random.chance(0.3);
      event[0] = isMessage ? 33 : random.between(2, 127);
      event[1] = isMessage ? random.pick([8, 16, 32, 32]) : random.int(3);
      if (isMessage) event.writeUInt32LE(main, 4);
      if (random.chance(0.5)) x.SendEvent(x.root, 0, TO_THE_MANAGER, event);
      else x.SendEvent(manager, 0, 0, event);
    }
  },
  async 'a grab of the server'({ x, main, desktop }) {
    x.GrabServer();
    x.UnmapWindow(main);
    times(10, (index) => mapped(x, { overrideRedirect: index % 2 }));
    await x.roundTrip();
    await desktop.move(500, 400);
    await desktop.move(400, 300);
  },
  async 'random changes of kind, parent and place'({ x, main, random, settle }) {
    const type = await x.atom('_NET_WM_WINDOW_TYPE');
    const kinds = await atomsOf(
      x,
      KINDS.map((kind) => `_NET_WM_WINDOW_TYPE_${kind}`),
    );
    const windows = [main, ...times(6, () => x.window())];
    const acts = [
      (window) => x.MapWindow(window),
      (window) => x.MapWindow(window),
      (window) => x.UnmapWindow(window),
      (window) => x.ChangeWindowAttributes(window, { overrideRedirect: random.int(2) }),
      (window) => x.ReparentWindow(window, random.chance(0.7) ? x.root : random.pick(windows), 450, 330),
      (window) => x.ConfigureWindow(window, { x: random.int(1000), y: random.int(700) }),
      (window) => x.ConfigureWindow(window, { width: random.between(1, 400), borderWidth: random.int(3) }),
      (window) => setParent(x, window, random.pick(windows)),
      (window) => x.ChangeProperty(REPLACE, window, type, ATOM, 32, [random.pick(kinds)]),
    ];
    for (let step = 0; step < 1000; step++) {
      random.pick(acts)(random.pick(windows));
      if (random.chance(0.03)) await settle();
      else if (random.chance(0.3)) await x.roundTrip();
    }
  },
};

/** mutter is the strictest about the roles of windows. */
const CASES = {
  sway: Object.keys(MISDEEDS),
  mutter: Object.keys(MISDEEDS).filter((name) => /loops|random|hints/.test(name)),
};

async function startScene(t, name) {
  const [desktop, xterm] = [await DESKTOPS[name].start(t), witness(t)];
  const { env, launch, halves } = await startX11(t, desktop);
  const said = () => halves.server.stderr + halves.client.stderr;
  t.teardown(() => t.passing() || t.comment(said()));
  launch(xterm.words);
  await xterm.shows(desktop);
  const [x, app] = [await connectX(t, env), await halves.connect()];
  const [list, extents, request] = await atomsOf(x, [
    '_NET_CLIENT_LIST',
    '_NET_FRAME_EXTENTS',
    '_NET_REQUEST_FRAME_EXTENTS',
  ]);
  const sizeOf = async (window, atom) => (await x.ask('GetProperty', 0, window, atom, 0, 0, 9))?.data.length;
  return {
    desktop,
    xterm,
    env,
    said,
    onlyXterm: () => until('its windows to go', async () => (await sizeOf(x.root, list)) === 4),
    /** Resolves once the window manager, and then the compositor, have heard of all that has happened. */
    async catchUp() {
      const probe = x.window();
      x.SendClientMessage(x.root, probe, request, 32, []);
      await until('the window manager', () => sizeOf(probe, extents), 5);
      x.DestroyWindow(probe);
      await app.roundTrip();
    },
  };
}

for (const [name, misdeeds] of Object.entries(CASES))
  for (const misdeed of misdeeds)
    t.test(`${misdeed} on ${name}`, DESKTOPS[name].needs('xterm'), async (t) => {
      const { desktop, xterm, env, said, onlyXterm, catchUp } = await startScene(t, name);
      const x = await connectX(t, env);
      const main = mapped(x);
      await awaitPatch(desktop, BLUE);
      const settle = async () => {
        await x.roundTrip();
        for (let round = 0; round < 3; round++) await catchUp();
      };
      const random = seeded(Number(process.env.WLPROXY_TEST_SEED ?? 1));
      await MISDEEDS[misdeed]({ x, main, desktop, settle, random });
      await (/grab/.test(misdeed) ? x.roundTrip() : settle());
      x.leave();
      await onlyXterm();
      await until('the screen to follow', async () => !patchOf(await desktop.photograph(), BLUE));
      await xterm.works(t, desktop);
      t.equal(said(), '');
    });

t.test(
  'a window that comes back to the root and moves at once keeps its size',
  DESKTOPS.sway.needs(),
  async (t) => {
    const desktop = await DESKTOPS.sway.start(t);
    const x = await connectX(t, (await startX11(t, desktop)).env);
    const window = x.window({ parent: x.window(), width: 120, height: 80 });
    x.ReparentWindow(window, x.root, 0, 0);
    x.ConfigureWindow(window, { x: 10, y: 10 });
    x.MapWindow(window);
    await desktop.awaitWindows();
    t.match(await x.ask('GetGeometry', window), { width: 120, height: 80 });
  },
);
