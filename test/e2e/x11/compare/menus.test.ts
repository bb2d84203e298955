// Menus at the edges of the screen, through --x11 and on the desktop's own Xwayland.
import t from 'tap';
import { HEIGHT, WIDTH } from '../../../support/nested-desktops.ts';
import { until } from '../../../support/processes.ts';
import { compare } from '../../../support/x11-compare.ts';
import { awaitBox, awaitNoBox, BLUE, GREEN, point, RED, startMenus, startTk } from '../../../support/x11.ts';

/** Where the right button goes down. The window's nearest corner is ten pixels further out. */
const TOP_RIGHT = [WIDTH - 20, 60];
const BOTTOM_RIGHT = [WIDTH - 20, HEIGHT - 15];
const BOTTOM_LEFT = [20, HEIGHT - 15];
/** The menu fits here, and its submenu does not. */
const NEAR_RIGHT = [WIDTH - 170, HEIGHT / 2];

/** Moves the window by its title bar, until its corner is just beyond that place. */
async function carry(desktop, [x, y]) {
  const wanted = { x: x < WIDTH / 2 ? x - 10 : x - 290, y: y < HEIGHT / 2 ? y - 10 : y - 190 };
  const from = await awaitBox(desktop, RED);
  await point(desktop, [from.x + 100, from.y - 12]);
  await desktop.button(1, true);
  let step = 0;
  await until('the window to follow', async () => {
    await desktop.move(from.x + 100, from.y - 12 + 10 * (++step % 4));
    return (await awaitBox(desktop, RED)).y !== from.y;
  });
  await until('the window to arrive', async () => {
    await point(desktop, [wanted.x + 100, wanted.y - 12]);
    const box = await awaitBox(desktop, RED);
    return Math.abs(box.x - wanted.x) <= 10 && Math.abs(box.y - wanted.y) <= 10;
  });
  await desktop.button(1, false);
}

const covers = ({ x, y, width, height }, [across, down]) =>
  across >= x && across < x + width && down >= y && down < y + height;

async function useMenu(desktop, app, place, { clicksEntry }) {
  await point(desktop, place);
  await desktop.click(...place, 3);
  const entry = await awaitBox(desktop, GREEN);
  await point(desktop, entry.middle);
  if (clicksEntry) await desktop.click(...entry.middle);
  const item = await awaitBox(desktop, BLUE);
  await point(desktop, item.middle);
  await desktop.click(...item.middle);
  const ran = await app.prints(/item|first/);
  for (const colour of [GREEN, BLUE]) await awaitNoBox(desktop, colour);
  const side = item.middle[0] < entry.middle[0] ? 'left' : 'right';
  return { ran, side, hidesEntry: covers(item, entry.middle) };
}

async function awaitWindow(desktop) {
  await awaitBox(desktop, RED, ({ width, height }) => width === 300 && height === 200);
  await desktop.settled();
}

const atEdges = (toolkit, kind, places) => ({
  name: `a submenu of ${toolkit} opens beside its menu at the edges of the screen`,
  on: [kind],
  needs: ['python3'],
  expected: places.map(([x]) => ({
    ran: 'ran item',
    side: x < WIDTH / 2 ? 'right' : 'left',
    hidesEntry: false,
  })),
  async observe({ desktop, display }) {
    const app = startMenus(display, toolkit.toLowerCase());
    await awaitWindow(desktop);
    const seen = [];
    for (const place of places) {
      await carry(desktop, place);
      seen.push(await useMenu(desktop, app, place, { clicksEntry: true }));
    }
    return seen;
  },
});

compare(t, [
  atEdges('Qt', 'mutter', [TOP_RIGHT, BOTTOM_LEFT, NEAR_RIGHT]),
  atEdges('GTK', 'KWin', [BOTTOM_RIGHT, NEAR_RIGHT]),
  {
    name: 'Tk knows where its window is, and places its menus by that',
    needs: ['wish'],
    expected: { ran: 'item' },
    async observe({ desktop, display }) {
      const tk = startTk(display);
      await awaitWindow(desktop);
      await carry(desktop, BOTTOM_RIGHT);
      await until('Tk to know its place', async () => {
        const { x, y, middle } = await awaitBox(desktop, RED);
        await point(desktop, middle);
        tk.run('puts "at [winfo rootx .main] [winfo rooty .main]"');
        return (await tk.prints(/^at/)) === `at ${x} ${y}`;
      });
      return useMenu(desktop, tk, [WIDTH - 170, HEIGHT - 100], { clicksEntry: false });
    },
  },
]);
