// The portal's way to notify, which GLib and libnotify take in a sandbox or when they are told to use portals.
import { messageType, toPlain, Variant, variantValue, type HandlerContext } from 'dbus-native';
import type { Bus } from '../bus/bus.ts';
import { PORTAL, servePortal } from '../bus/portal.ts';
import { decodeIcon, loadIcon, type Icon } from '../icons/load.ts';
import type { AppContext } from '../sides.ts';
import type { Fields } from '../wire.ts';
import type { Board } from './board.ts';
import { checkedNotice, Closed, DEFAULT, ICON_SIZE, Urgency } from './notice.ts';
import { lineageOf } from './senders.ts';

const INTERFACE = 'org.freedesktop.portal.Notification';
const URGENCIES = new Map<unknown, number>([
  ['low', Urgency.low],
  ['urgent', Urgency.critical],
]);

interface Action {
  name: unknown;
  /** It goes back to the app with its type. */
  target: unknown;
}

/** A serialised GIcon is a name, or a kind with its value. */
async function iconOf(serialised: unknown, context: AppContext): Promise<Icon | undefined> {
  const value: unknown = Array.isArray(serialised) ? serialised[1] : serialised;
  if (Buffer.isBuffer(value)) return decodeIcon(value, ICON_SIZE, context.folder());
  for (const name of [value].flat()) {
    const icon = typeof name === 'string' && (await loadIcon(name, ICON_SIZE, context.env));
    if (icon) return icon;
  }
  return undefined;
}

/** An app's id is a name that it has on the bus. */
async function appIdOf(bus: Bus, sender: string): Promise<string | undefined> {
  const names = (await bus.listNames()).filter((name) => !/^:|^org\.(mpris|kde\.StatusNotifier)/.test(name));
  const owners = await Promise.all(names.map((name) => bus.getNameOwner(name).catch(() => '')));
  return names[owners.indexOf(sender)];
}

/** GLib listens for no signal. It expects a call, as from a launcher. */
async function activate(bus: Bus, sender: string, action: Action | undefined, token: string): Promise<void> {
  const id = await appIdOf(bus, sender);
  if (!id) return;
  const app = {
    destination: sender,
    path: `/${id.replaceAll('.', '/').replaceAll('-', '_')}`,
    interface: 'org.freedesktop.Application',
  };
  const given = new Variant('s', token);
  const platform = token ? { 'activation-token': given, 'desktop-startup-id': given } : {};
  if (!action) return bus.invoke({ ...app, member: 'Activate', signature: 'a{sv}', body: [platform] });
  const body = [String(action.name).slice('app.'.length), action.target ? [action.target] : [], platform];
  return bus.invoke({ ...app, member: 'ActivateAction', signature: 'sava{sv}', body });
}

export async function servePortalNotifications(bus: Bus, board: Board, context: AppContext): Promise<void> {
  /** By the sender and its own name for the notification. */
  const ids = new Map<string, number>();
  const add = (
    { name, given }: { name: string; given: Fields },
    { sender = '' }: HandlerContext,
  ): Promise<void> => {
    const { title, body, priority, icon, 'default-action': first } = toPlain<Fields>(given);
    const buttons = given.buttons ? variantValue<Fields[]>(given.buttons) : [];
    const actions = new Map<string, Action>(
      buttons.map(({ action, target }, index) => [`${index}`, { name: toPlain(action), target }]),
    );
    if (first) actions.set(DEFAULT, { name: first, target: given['default-action-target'] });
    const labels = [...actions.keys()].map((key) => [key, toPlain(buttons[Number(key)]?.label)]);
    const notice = checkedNotice({ summary: title, body, urgency: URGENCIES.get(priority), actions: labels });
    const own = `${sender} ${name}`;
    const id = board.idFor(ids.get(own) ?? 0);
    ids.set(own, id);
    return board.show(id, {
      notice,
      icon: iconOf(icon, context).catch(() => undefined),
      lineage: lineageOf(bus, sender),
      onAction(key, token) {
        const action = actions.get(key);
        if (!action || String(action.name).startsWith('app.'))
          return void activate(bus, sender, action, token).catch(() => {});
        bus.connection.message({
          ...{ type: messageType.signal, serial: bus.serial++, destination: sender, path: PORTAL.path },
          ...{ interface: INTERFACE, member: 'ActionInvoked', signature: 'ssav' },
          body: [name, String(action.name), action.target ? [action.target] : []],
        });
      },
      onClosed: () => void ids.delete(own),
    });
  };
  await servePortal(bus, 1, {
    name: INTERFACE,
    methods: {
      AddNotification: { in: { name: 's', given: 'a{sv}' }, handler: add },
      RemoveNotification: {
        in: { name: 's' },
        handler: ({ name }: { name: string }, { sender }) =>
          board.close(ids.get(`${sender} ${name}`) ?? 0, Closed.byApp),
      },
    },
    signals: { ActionInvoked: { args: { name: 's', action: 's', parameter: 'av' } } },
  });
}
