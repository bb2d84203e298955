// What X apps ask of their window manager by client messages, as the ICCCM and the Extended Window Manager Hints have it.
import { nowMs } from '../../flow/clock.ts';
import type { AtomName } from '../x/atoms.ts';
import { LONGEST_SIDE, readHints } from '../x/hints.ts';
import type { Desk } from './desk.ts';
import { WmState } from './presence.ts';
import { Toplevel } from './toplevel.ts';
import type { Tree } from './tree.ts';

const [REMOVE, TOGGLE] = [0, 2];
const [STACK_MODE, ABOVE] = [64, 0];
/** The bit of _NET_MOVERESIZE_WINDOW for x. Those for y, the width and the height follow. */
const FIRST_FIELD = 0x100;
/** xdg_toplevel's edges, in the order of _NET_WM_MOVERESIZE: clockwise from the top left corner. */
const EDGES = [5, 1, 9, 8, 10, 2, 6, 4];
const MOVE = 8;
/** The two messages of a pair come within this. */
const PAIR_MS = 1000;

export function answerMessages(desk: Desk, tree: Tree): void {
  const { x, seat } = desk;
  const { atoms } = x;
  const on = (type: AtomName, act: (toplevel: Toplevel, data: number[]) => unknown): unknown =>
    x.onMessage(type, ({ wid, data }) => {
      const role = tree.windows.get(wid)?.mapping?.role;
      if (role instanceof Toplevel && role.window.client.admitsMessage()) act(role, data);
    });

  const axes = [atoms._NET_WM_STATE_MAXIMIZED_HORZ, atoms._NET_WM_STATE_MAXIMIZED_VERT];
  const firstHalves = new WeakMap<object, { action: number; axis: number; at: number }>();
  /** Tk names each axis in a message of its own. mutter 51 answers a second `unset_maximized` with the maximized size. */
  const completesPair = (mapping: object, action: number, names: number[]): boolean => {
    const named = axes.filter((axis) => names.includes(axis));
    if (named.length === 0) return false;
    const [first, at] = [firstHalves.get(mapping), nowMs()];
    firstHalves.delete(mapping);
    if (named.length > 1) return false;
    if (first && first.action === action && first.axis !== named[0] && at - first.at < PAIR_MS) return true;
    firstHalves.set(mapping, { action, axis: named[0], at });
    return false;
  };

  x.onMessage('_NET_WM_STATE', ({ wid, data: [action, ...rest] }) => {
    const { mapping, client } = tree.windows.get(wid) ?? {};
    if (!mapping || !client?.admitsMessage()) return;
    const { role, states } = mapping;
    const change = (names: number[], request: string, ...args: null[]): void => {
      if (!rest.slice(0, 2).some((atom) => names.includes(atom))) return;
      const isWanted = action === TOGGLE ? !states.has(names[0]) : action !== REMOVE;
      if (role instanceof Toplevel)
        return isWanted ? role.ask(`set_${request}`, ...args) : role.ask(`unset_${request}`);
      // Its surface is still to come, and will start with these.
      for (const name of names) states[isWanted ? 'add' : 'delete'](name);
    };
    if (!completesPair(mapping, action, rest.slice(0, 2))) change(axes, 'maximized');
    change([atoms._NET_WM_STATE_FULLSCREEN], 'fullscreen', null);
    for (const name of [atoms._NET_WM_STATE_MODAL, atoms._NET_WM_STATE_DEMANDS_ATTENTION]) {
      if (!rest.slice(0, 2).includes(name)) continue;
      states[(action === TOGGLE ? states.has(name) : action === REMOVE) ? 'delete' : 'add'](name);
      role?.update();
    }
  });
  x.onMessage('_NET_REQUEST_FRAME_EXTENTS', ({ wid }) =>
    x.set(wid, atoms._NET_FRAME_EXTENTS, atoms.CARDINAL, [0, 0, 0, 0]),
  );
  x.onMessage('WM_CHANGE_STATE', ({ wid, data: [state] }) => {
    const { mapping, client } = tree.windows.get(wid) ?? {};
    if (!mapping || !client?.admitsMessage()) return;
    const { role } = mapping;
    if (state === WmState.normal && role instanceof Toplevel) role.presence.bringBack();
    if (state !== WmState.iconic) return;
    if (role instanceof Toplevel && role.surface.shown) role.presence.minimize();
    else mapping.startsMinimized = true;
  });
  const minimized = (id: number): Toplevel | undefined => {
    const role = tree.windows.get(id)?.mapping?.role;
    return role instanceof Toplevel && role.presence.isMinimized && role.window.client.admitsMessage()
      ? role
      : undefined;
  };
  x.on(
    'ConfigureRequest',
    ({ wid, mask, stackMode }) =>
      mask & STACK_MODE && stackMode === ABOVE && minimized(wid)?.presence.bringBack(),
  );
  // Tk and Qt write WM_HINTS again, with nothing new but the normal state, when they want their window back.
  x.on('PropertyNotify', async ({ wid, atom }) => {
    const toplevel = atom === atoms.WM_HINTS && minimized(wid);
    if (!toplevel) return;
    const [before, now] = [toplevel.hints, await readHints(x, wid)];
    if (!now.startsMinimized && now.otherWmHints === before.otherWmHints)
      minimized(wid)?.presence.bringBack();
  });
  on('_NET_MOVERESIZE_WINDOW', (toplevel, [flags, ...values]) => {
    const wanted = { ...toplevel.window.rect };
    for (const [at, field] of (['x', 'y', 'width', 'height'] as const).entries())
      if (flags & (FIRST_FIELD << at))
        wanted[field] = Math.min(Math.max(values[at] | 0, at < 2 ? -LONGEST_SIDE : 1), LONGEST_SIDE);
    toplevel.request(wanted);
  });
  on('_NET_CLOSE_WINDOW', (toplevel) => toplevel.close());
  on('_NET_ACTIVE_WINDOW', (toplevel) => toplevel.presence.activate());
  on(
    '_NET_WM_MOVERESIZE',
    (toplevel, [, , direction]) => direction <= MOVE && toplevel.follow(EDGES[direction]),
  );
  on('_GTK_SHOW_WINDOW_MENU', (toplevel, [, rootX, rootY]) => {
    const { window, density, barHeight } = toplevel;
    const [across, down] = [rootX - window.rect.x, rootY - window.rect.y].map(
      (pixels) => (pixels / density) | 0,
    );
    if (seat.object) toplevel.ask('show_window_menu', seat.object, seat.serial, across, down + barHeight);
  });
}
