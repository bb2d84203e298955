// Managed windows that their app places or moves, through --x11 and on the desktop's own Xwayland.
import t from 'tap';
import { sleep, until } from '../../../support/processes.ts';
import { compare } from '../../../support/x11-compare.ts';
import { awaitBox, awaitNoBox, BLUE, GREEN, point, RED, startMenus, YELLOW } from '../../../support/x11.ts';

/** Its caret has the opposite colour, which must be none of the others. */
const OLIVE = 0x808000;
const [KEY_PRESS, FOCUS_CHANGE] = [1, 1 << 21];

/** A red window with the focus. `open` gives it a blue one without a frame, and returns where that is seen and who gets a key. */
async function startOwner({ desktop, display }) {
  const x = await display.connect();
  const events = [];
  x.on('event', (event) => events.push(event));
  const set = async (window, name, type, values) => {
    const words = await Promise.all(
      values.map((value) => (typeof value === 'string' ? x.atom(value) : value)),
    );
    x.ChangeProperty(
      0,
      window,
      await x.atom(name),
      await x.atom(type),
      32,
      Buffer.from(Uint32Array.from(words).buffer),
    );
  };
  const eventMask = KEY_PRESS | FOCUS_CHANGE;
  const owner = x.window({ width: 400, height: 300, backgroundPixel: RED, eventMask });
  await set(owner, 'WM_HINTS', 'WM_HINTS', [1, 1, 0, 0, 0, 0, 0, 0, 0]);
  x.MapWindow(owner);
  const awaitFocus = (window) =>
    until('the focus', async () => (await x.ask('GetInputFocus')).focus === window);
  await awaitFocus(owner);
  await awaitBox(desktop, RED);
  await desktop.settled();
  const box = await awaitBox(desktop, RED);
  return async function open({ type, input = 0, isOwned = true, protocols = [] }) {
    const { destX, destY } = await x.ask('TranslateCoordinates', owner, x.root, 20, 250);
    const window = x.window({ x: destX, y: destY, width: 120, height: 90, backgroundPixel: BLUE, eventMask });
    await set(window, 'WM_HINTS', 'WM_HINTS', [1, input, 0, 0, 0, 0, 0, 0, 0]);
    await set(window, 'WM_NORMAL_HINTS', 'WM_SIZE_HINTS', [1, destX, destY, ...Array(15).fill(0)]);
    await set(window, '_MOTIF_WM_HINTS', '_MOTIF_WM_HINTS', [2, 0, 0, 0, 0]);
    await set(window, '_NET_WM_WINDOW_TYPE', 'ATOM', [`_NET_WM_WINDOW_TYPE_${type}`]);
    await set(window, 'WM_PROTOCOLS', 'ATOM', ['WM_DELETE_WINDOW', ...protocols]);
    if (isOwned) await set(window, 'WM_TRANSIENT_FOR', 'WINDOW', [owner]);
    x.MapWindow(window);
    const seen = await awaitBox(desktop, BLUE, ({ width, height }) => width === 120 && height === 90);
    if (input) await awaitFocus(window);
    events.length = 0;
    await desktop.type('a');
    const { wid } = await until('the key', () => events.find(({ name }) => name === 'KeyPress'));
    x.DestroyWindow(window);
    await awaitNoBox(desktop, BLUE);
    await awaitFocus(owner);
    return { place: [seen.x - box.x, seen.y - box.y], key: wid === owner ? 'owner' : 'itself' };
  };
}

/** Drags the panel by its title, and holds it until it has arrived. Returns how far from the pointer it comes to rest. */
async function dragPanel(desktop, to) {
  const title = await awaitBox(desktop, YELLOW);
  const from = [title.x + 30, title.y + 8];
  await point(desktop, from);
  await desktop.button(1, true);
  for (let step = 1; step <= 8; step++) {
    await desktop.move(...from.map((start, axis) => Math.round(start + ((to[axis] - start) * step) / 8)));
    await sleep(40);
  }
  await until('the panel to follow', async () => {
    await point(desktop, to);
    const { x, y } = await awaitBox(desktop, YELLOW);
    return Math.hypot(x + 30 - to[0], y + 8 - to[1]) < 8;
  });
  await desktop.button(1, false);
  await desktop.settled();
  const { x, y } = await awaitBox(desktop, YELLOW);
  return [x - to[0], y - to[1]];
}

async function useMenu(desktop, app, field) {
  await point(desktop, [field.x + 10, field.y + 10]);
  await desktop.click(field.x + 10, field.y + 10, 3);
  for (const colour of [GREEN, BLUE]) {
    const { middle } = await awaitBox(desktop, colour);
    await point(desktop, middle);
    await desktop.click(...middle);
  }
  return app.prints(/^ran/);
}

const POPUPS = [{ type: 'NORMAL' }, { type: 'MENU' }, { type: 'UTILITY', protocols: ['WM_TAKE_FOCUS'] }];

compare(t, [
  {
    name: 'a frameless window that takes no input opens where its app puts it, and leaves the keys to its owner',
    expected: POPUPS.map(() => ({ place: [20, 250], key: 'owner' })),
    async observe(scene) {
      const open = await startOwner(scene);
      const seen = [];
      for (const popup of POPUPS) seen.push(await open(popup));
      return seen;
    },
  },
  {
    name: 'a frameless game or dialog gets the keys',
    on: ['KWin'],
    expected: ['itself', 'itself'],
    async observe(scene) {
      const open = await startOwner(scene);
      const seen = [];
      for (const window of [{ type: 'NORMAL', isOwned: false }, { type: 'DIALOG' }])
        seen.push((await open({ ...window, input: 1 })).key);
      return seen;
    },
  },
  {
    name: 'a dock panel of Qt is dragged out, moved again, used and docked',
    // On KWin's own Xwayland, the floating panel does not answer these clicks.
    on: ['mutter'],
    needs: ['python3'],
    tolerance: 8,
    expected: { text: 'text abc', ran: 'ran item', docked: 'docked 2' },
    async observe({ desktop, display }) {
      const app = startMenus(display, 'dock');
      await app.prints('docked 1');
      await awaitBox(desktop, RED);
      await desktop.settled();
      const main = await awaitBox(desktop, RED);
      const places = [await dragPanel(desktop, [80, 60]), await dragPanel(desktop, [820, 40])];
      const field = await awaitBox(desktop, OLIVE);
      await point(desktop, field.middle);
      await desktop.click(...field.middle);
      await desktop.type('abc');
      await desktop.press('Return');
      const text = await app.prints(/^text/);
      const ran = await useMenu(desktop, app, field);
      await dragPanel(desktop, [main.x + main.width - 15, main.middle[1]]);
      return { places, text, ran, docked: await app.prints(/^docked/) };
    },
  },
]);
