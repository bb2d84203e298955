// Dialogs, states, shapes and screen modes, through --x11 and on the desktop's own Xwayland.
import t from 'tap';
import { HEIGHT, WIDTH } from '../../../support/nested-desktops.ts';
import { until } from '../../../support/processes.ts';
import { patchOf } from '../../../support/x11-client.ts';
import { compare } from '../../../support/x11-compare.ts';
import { awaitBox, awaitNoBox, BLUE, GREEN, point, RED, startSwing, startTk } from '../../../support/x11.ts';

const [PRESSES, SUBSTRUCTURE] = [4, 0x18_0000];

async function restingBox(desktop, colour) {
  await awaitBox(desktop, colour);
  await desktop.settled();
  return awaitBox(desktop, colour);
}

/** Drags the red window by its title bar, out of the middle where every new window opens. */
async function moveAside(desktop) {
  const { x, y } = await restingBox(desktop, RED);
  await point(desktop, [x + 90, y - 12]);
  await desktop.button(1, true);
  let step = 0;
  await until('the window to follow', async () => {
    await desktop.move(x + 90 - 8 * ++step, y - 12 - 4 * step);
    return (await awaitBox(desktop, RED)).x < x - 200;
  });
  await desktop.button(1, false);
  return restingBox(desktop, RED);
}

const dialogRow = (name, needs, start, open) => ({
  name: `a dialog of ${name} is centred on its parent`,
  needs,
  on: ['mutter'],
  expected: { isCentred: true },
  async observe({ t, desktop, display }) {
    const app = start(display);
    const parent = await moveAside(desktop);
    await open(app, desktop, parent);
    const { middle } = await restingBox(desktop, BLUE);
    const [across, down] = middle.map((at, axis) => Math.abs(at - parent.middle[axis]));
    t.comment(`it is off by ${across} and ${down}`);
    return { isCentred: across < 5 && down < 50 };
  },
});

/** A scripted client, with the next click on any of its windows. */
async function script({ desktop, display }) {
  const x = await display.connect();
  const clicks = [];
  x.on('event', (event) => event.name === 'ButtonPress' && clicks.push(event));
  const words = async (window, name) => {
    const { data } = await x.ask('GetProperty', 0, window, await x.atom(name), 0, 0, 100);
    return [...new Uint32Array(new Uint8Array(data).buffer)];
  };
  return Object.assign(x, {
    words,
    open(options) {
      const window = x.window({ eventMask: PRESSES, ...options });
      x.MapWindow(window);
      return window;
    },
    set: async (window, name, type, values) =>
      x.ChangeProperty(0, window, await x.atom(name), await x.atom(type), 32, values),
    async tell(wid, type, data) {
      const message = { name: 'ClientMessage', format: 32, wid, message_type: await x.atom(type), data };
      x.SendEvent(x.root, 0, SUBSTRUCTURE, message);
    },
    has: async (window, state) => (await words(window, '_NET_WM_STATE')).includes(await x.atom(state)),
    async clickAt(place) {
      await point(desktop, place);
      await desktop.click(...place);
      return until('a click', () => clicks.shift());
    },
  });
}

const modeRow = (name, isModeFirst) => ({
  name,
  // KWin 5 does not follow an app's mode.
  on: ['mutter'],
  expected: { width: WIDTH, height: HEIGHT },
  tolerance: 2,
  async observe(scene) {
    const [{ desktop }, x] = [scene, await script(scene)];
    const randr = await x.ask('require', 'randr');
    const ask = (name, ...args) => new Promise((done) => randr[name](...args, (_, reply) => done(reply)));
    const setMode = async (width, height) => {
      const { screens, config_timestamp } = await ask('GetScreenInfo', x.root);
      const index = screens.findIndex((size) => size.px_width === width && size.px_height === height);
      await ask('SetScreenConfig', x.root, 0, config_timestamp, index, 1, 0);
    };
    if (isModeFirst) await setMode(640, 480);
    const window = x.open({ width: 640, height: 480, backgroundPixel: RED });
    x.open({ parent: window, x: 320, y: 240, width: 80, height: 60, backgroundPixel: BLUE, eventMask: 0 });
    await awaitBox(desktop, BLUE);
    if (!isModeFirst) await setMode(640, 480);
    await x.tell(window, '_NET_WM_STATE', [1, await x.atom('_NET_WM_STATE_FULLSCREEN')]);
    await awaitBox(desktop, BLUE, (box) => box.width > 120);
    const { width, height } = await restingBox(desktop, RED);
    const mark = await awaitBox(desktop, BLUE);
    const click = await x.clickAt([800, 600]);
    await setMode(WIDTH, HEIGHT);
    await x.tell(window, '_NET_WM_STATE', [0, await x.atom('_NET_WM_STATE_FULLSCREEN')]);
    await awaitBox(desktop, RED, (box) => box.width === 640);
    return { width, height, mark, click: [click.x, click.y] };
  },
});

compare(t, [
  {
    name: 'a window that minimizes itself is told so, and comes back',
    expected: { away: [3, true], back: [1, false] },
    async observe(scene) {
      const [{ desktop }, x] = [scene, await script(scene)];
      const window = x.open({ width: 300, height: 200, backgroundPixel: RED });
      const awaitState = async (state) => {
        await until(`the state ${state}`, async () => (await x.words(window, 'WM_STATE'))[0] === state);
        await desktop.settled();
        return [state, await x.has(window, '_NET_WM_STATE_HIDDEN')];
      };
      await restingBox(desktop, RED);
      await x.tell(window, 'WM_CHANGE_STATE', [3]);
      await awaitNoBox(desktop, RED);
      const away = await awaitState(3);
      x.MapWindow(window);
      await x.tell(window, '_NET_ACTIVE_WINDOW', [2]);
      const { width } = await restingBox(desktop, RED);
      return { away, back: await awaitState(1), width };
    },
  },
  {
    name: 'Tk iconifies and deiconifies',
    needs: ['wish'],
    on: ['KWin'],
    async observe({ desktop, display }) {
      const tk = startTk(display);
      const awaitState = (state) =>
        until(
          state,
          async () => (tk.run('puts "is [wm state .main]"'), await tk.prints(/^is/)) === `is ${state}`,
        );
      await restingBox(desktop, RED);
      tk.run('wm iconify .main');
      await awaitNoBox(desktop, RED);
      await awaitState('iconic');
      tk.run('wm deiconify .main');
      await awaitState('normal');
      return (await restingBox(desktop, RED)).width;
    },
  },
  {
    name: 'a window starts minimized',
    on: ['KWin'],
    expected: true,
    async observe(scene) {
      const x = await script(scene);
      const window = x.window({ backgroundPixel: RED });
      await x.set(window, 'WM_HINTS', 'WM_HINTS', [3, 1, 3, 0, 0, 0, 0, 0, 0]);
      x.MapWindow(window);
      const isHidden = await until('the state', () => x.has(window, '_NET_WM_STATE_HIDDEN'));
      await awaitNoBox(scene.desktop, RED);
      return isHidden;
    },
  },
  {
    name: 'what is outside a shape is seen and clicked through, until the shape is taken away',
    expected: { hole: true, rest: true, isGreen: true, pixels: 200 * 100 - 100 * 50 },
    async observe(scene) {
      const [{ desktop }, x] = [scene, await script(scene)];
      const shape = await x.ask('require', 'shape');
      const below = x.open({ width: 400, height: 300, backgroundPixel: GREEN });
      await restingBox(desktop, GREEN);
      const window = x.window({ width: 200, height: 100, backgroundPixel: RED, eventMask: PRESSES });
      await x.set(window, '_MOTIF_WM_HINTS', '_MOTIF_WM_HINTS', [2, 0, 0, 0, 0]);
      shape.Rectangles(shape.Op.Subtract, shape.Kind.Bounding, window, 0, 0, [[50, 25, 100, 50]]);
      x.MapWindow(window);
      const box = await restingBox(desktop, RED);
      const picture = await desktop.photograph();
      const [left, top] = box.middle;
      // The cursor may be in the middle.
      const seen = picture.pixels.readUIntBE(3 * (top * picture.width + left - 30), 3);
      const rest = (await x.clickAt([box.x + 20, top])).wid === window;
      const hole = (await x.clickAt(box.middle)).wid === below;
      x.DestroyWindow(below);
      shape.Mask(shape.Op.Set, shape.Kind.Bounding, window, 0, 0, 0);
      x.ClearArea(window, 0, 0, 0, 0, 0);
      await until('the whole window', async () => patchOf(await desktop.photograph(), RED)?.count > 19_000);
      return {
        hole,
        rest,
        pixels: patchOf(picture, RED).count,
        isGreen: (seen & 0xff00ff) === 0 && seen > 0,
      };
    },
  },
  {
    name: 'a window is translucent',
    tolerance: 3,
    on: ['KWin'],
    async observe(scene) {
      const [{ desktop }, x] = [scene, await script(scene)];
      x.open({ width: 400, height: 300, backgroundPixel: GREEN });
      await restingBox(desktop, GREEN);
      const window = x.open({ backgroundPixel: RED });
      const [left, top] = (await restingBox(desktop, RED)).middle;
      await x.set(window, '_NET_WM_WINDOW_OPACITY', 'CARDINAL', [0x8000_0000]);
      await awaitNoBox(desktop, RED);
      await desktop.settled();
      const { pixels, width } = await desktop.photograph();
      return [...pixels.subarray(3 * (top * width + left)).subarray(0, 3)];
    },
  },
  // After Swing is killed with its modal dialog open, mutter keeps showing the next window of ours that is minimized.
  dialogRow('Tk', ['wish'], startTk, (tk) => {
    tk.run('window .ask #0000ff 160 60; wm transient .ask .main; wm attributes .ask -type dialog');
  }),
  dialogRow(
    'Swing',
    ['java'],
    (display) => startSwing(display, { file: 'Dialogs.java' }),
    async (_, desktop, { middle }) => (await point(desktop, middle), desktop.click(...middle)),
  ),
  modeRow('a full-screen game at 640x480 is stretched over the screen', false),
  modeRow('so is one that sets the mode before it has a window', true),
]);
