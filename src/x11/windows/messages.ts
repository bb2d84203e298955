// What X apps ask of their window manager by client messages, as the ICCCM and the Extended Window Manager Hints have it.
import type { AtomName } from '../x/atoms.ts';
import type { Desk } from './desk.ts';
import { Toplevel } from './toplevel.ts';
import type { Tree } from './tree.ts';

const [REMOVE, TOGGLE] = [0, 2];
const ICONIC = 3;
/** xdg_toplevel's edges, in the order of _NET_WM_MOVERESIZE: clockwise from the top left corner. */
const EDGES = [5, 1, 9, 8, 10, 2, 6, 4];
const MOVE = 8;

function activate({ client, seat }: Desk, toplevel: Toplevel): void {
  const activation = client.bind('xdg_activation_v1');
  if (!activation || seat.focused?.family === toplevel) return;
  const token = client.make(activation, 'get_activation_token');
  if (seat.object) client.request(token, 'set_serial', seat.serial, seat.object);
  if (seat.focused) client.request(token, 'set_surface', seat.focused.surface.object);
  client.request(token, 'commit');
  client.listen(token, {
    done(event) {
      client.request(token, 'destroy');
      if (!toplevel.xdgSurface.destroyed)
        client.request(activation, 'activate', event.string(0), toplevel.surface.object);
    },
  });
}

export function answerMessages(desk: Desk, tree: Tree): void {
  const { x, seat } = desk;
  const { atoms } = x;
  const on = (type: AtomName, act: (toplevel: Toplevel, data: number[]) => unknown): unknown =>
    x.onMessage(type, ({ wid, data }) => {
      const role = tree.windows.get(wid)?.mapping?.role;
      if (role instanceof Toplevel && role.window.client.admitsMessage()) act(role, data);
    });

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
    change([atoms._NET_WM_STATE_MAXIMIZED_HORZ, atoms._NET_WM_STATE_MAXIMIZED_VERT], 'maximized');
    change([atoms._NET_WM_STATE_FULLSCREEN], 'fullscreen', null);
  });
  x.onMessage('_NET_REQUEST_FRAME_EXTENTS', ({ wid }) =>
    x.set(wid, atoms._NET_FRAME_EXTENTS, atoms.CARDINAL, [0, 0, 0, 0]),
  );
  on('WM_CHANGE_STATE', (toplevel, [state]) => state === ICONIC && toplevel.ask('set_minimized'));
  on('_NET_CLOSE_WINDOW', (toplevel) => toplevel.close());
  on('_NET_ACTIVE_WINDOW', (toplevel) => activate(desk, toplevel));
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
