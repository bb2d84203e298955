// Serves the StatusNotifierWatcher to the apps, for as long as the desktop has one. Without it an app knows that it
// must not hide in a tray.
import { defineInterface, messageType, type HandlerContext } from 'dbus-native';
import { onOwnerChange, ownName } from '../bus/bus.ts';
import type { AppContext, AppSide } from '../sides.ts';
import type { Fields, Wire } from '../wire.ts';
import { FollowedItem } from './followed-item.ts';
import { ITEM, MENU, MOST_ITEMS, WATCHER } from './names.ts';

export async function start(context: AppContext): Promise<AppSide> {
  const bus = await context.bus();
  /** By their names on the bus, each followed by its path. */
  const items = new Map<string, FollowedItem>();
  let wire: Wire | undefined;
  let lastId = 0;
  let offered = Promise.resolve();

  /** Apps give their name, their path, or both. */
  const register = async (
    { service }: { service: string },
    { sender = '' }: HandlerContext,
  ): Promise<void> => {
    const [, given, rest] = /^([^/]*)([^]*)/.exec(service) as string[];
    const [name, path] = [given || sender, rest || ITEM.path];
    if (!/^(\/\w+)+$|^\/$/.test(path)) throw new Error('that is not the path of an object');
    const destination = await bus.getNameOwner(name);
    const known = [...items.values()].find(
      ({ address }) => address.destination === destination && address.path === path,
    );
    if (known) return void (known.update('menu'), known.update('item'));
    if (items.size >= MOST_ITEMS) throw new Error(`the tray is limited to ${MOST_ITEMS} icons`);
    const item = new FollowedItem(++lastId, { destination, path }, bus, context);
    items.set(name + path, item);
    item.showOn(wire);
    watcher.emit.StatusNotifierItemRegistered(name + path);
  };
  const watcher = defineInterface({
    name: WATCHER.interface,
    methods: {
      RegisterStatusNotifierItem: { in: { service: 's' }, handler: register },
      RegisterStatusNotifierHost: { in: { service: 's' }, handler() {} },
    },
    properties: {
      RegisteredStatusNotifierItems: { type: 'as', access: 'read', get: () => [...items.keys()] },
      IsStatusNotifierHostRegistered: { type: 'b', access: 'read', value: true },
      ProtocolVersion: { type: 'i', access: 'read', value: 0 },
    },
    signals: {
      StatusNotifierItemRegistered: { args: { service: 's' } },
      StatusNotifierItemUnregistered: { args: { service: 's' } },
      StatusNotifierHostRegistered: {},
    },
  });

  bus.connection.on('message', ({ type, sender, path }) => {
    if (type !== messageType.signal) return;
    for (const item of items.values()) {
      if (item.address.destination !== sender) continue;
      if (path === item.address.path) void item.update('item');
      if (path === item.menu?.path || !item.menu) void item.update('menu');
    }
  });
  await Promise.all([
    bus.export(WATCHER.path, watcher),
    ...[ITEM, MENU].map((face) => bus.addMatch(`type='signal',interface='${face.interface}'`)),
    bus.addMatch(`type='signal',member='PropertiesChanged',arg0='${ITEM.interface}'`),
    onOwnerChange(bus, (name, owner) => {
      for (const [key, item] of items) {
        if (!key.startsWith(`${name}/`) || owner === item.address.destination) continue;
        items.delete(key);
        item.end();
        watcher.emit.StatusNotifierItemUnregistered(key);
      }
    }),
  ]);

  const offer = async (present: boolean): Promise<void> => {
    if (!present) return void (await bus.releaseName(WATCHER.destination));
    await ownName(bus, WATCHER.destination);
    watcher.emit.StatusNotifierHostRegistered();
  };
  const itemOf = ({ id }: Fields): FollowedItem => {
    const item = [...items.values()].find((item) => item.id === id);
    if (!item) throw new Error('the icon has gone');
    return item;
  };
  return {
    attach: (visit) =>
      new Promise((resolve) => {
        wire = visit.wire;
        wire.on('tray', ({ present }) => {
          offered = offered
            .then(() => offer(present === true))
            .catch((error: Error) => context.log.warn(`no tray: ${error.message}`));
          resolve(offered);
          return offered;
        });
        for (const type of ['gesture', 'event', 'prepare'] as const)
          wire.on(type, (fields) => itemOf(fields)[type](fields));
        for (const item of items.values()) item.showOn(wire);
      }),
  };
}
