// `--desktop=tray`, with scripted icons in front of a scripted watcher.
import { hostname } from 'node:os';
import { join } from 'node:path';
import { defineInterface, toPlain, Variant } from 'dbus-native';
import t from 'tap';
import { onOwnerChange, onSignal, ownName } from '../../../src/desktop/bus/bus.ts';
import { decodeIcon } from '../../../src/desktop/icons/load.ts';
import { ITEM, MENU, MOST_ITEMS, WATCHER } from '../../../src/desktop/tray/names.ts';
import {
  environmentOf,
  joinBus,
  needsBus,
  SHOW_ENV,
  startBus,
  startJoined,
  withBus,
} from '../../support/buses.ts';
import { Compositor } from '../../support/compositor.ts';
import { writeIcon } from '../../support/icons.ts';
import { startSession } from '../../support/named-session.ts';
import { folder, until } from '../../support/processes.ts';

const both = ['--desktop=tray'];
const LAYOUT = '(ia{sv}av)';

async function startWatcher(t, desktop?) {
  desktop ??= await startBus(t);
  const names = new Set();
  const RegisterStatusNotifierItem = { in: { name: 's' }, handler: ({ name }) => void names.add(name) };
  const { bus } = await desktop.serve(WATCHER.destination, WATCHER.path, {
    name: WATCHER.interface,
    methods: { RegisterStatusNotifierItem },
  });
  await onOwnerChange(bus, (name, owner) => owner || names.delete(name));
  const ask = async (place, member, signature, ...body) =>
    toPlain(await bus.invoke({ destination: [...names][0], ...place, member, signature, body }));
  return {
    ...desktop,
    bus,
    ask,
    holds: (count) => until(`${count} icons`, () => names.size === count),
    item: () =>
      ask({ path: ITEM.path, interface: 'org.freedesktop.DBus.Properties' }, 'GetAll', 's', ITEM.interface),
    menu: async () => (await ask(MENU, 'GetLayout', 'iias', 0, -1, []))[1][2],
  };
}

const register = (bus, service) =>
  bus.invoke({ ...WATCHER, member: 'RegisterStatusNotifierItem', signature: 's', body: [service] });
const entry = (id, properties, ...children) => {
  const variant = (value) =>
    new Variant({ string: 's', number: 'i', boolean: 'b', object: 'ay' }[typeof value], value);
  return new Variant(LAYOUT, [
    id,
    Object.fromEntries(Object.entries(properties).map(([name, value]) => [name, variant(value)])),
    children,
  ]);
};

/** The test changes what it returns, and then signals. */
async function offerItem(bus, path) {
  const app = {
    calls: [],
    entries: [],
    onShow() {},
    Title: 'Chat',
    IconName: '',
    IconThemePath: '',
    Status: 'Active',
  };
  const property = (type, get) => ({ type, access: 'read', get });
  const item = defineInterface({
    name: ITEM.interface,
    methods: { Activate: { in: { x: 'i', y: 'i' }, handler: ({ x, y }) => void app.calls.push([x, y]) } },
    properties: {
      ...Object.fromEntries(
        ['Title', 'IconName', 'IconThemePath', 'Status'].map((name) => [
          name,
          property('s', () => app[name]),
        ]),
      ),
      IconPixmap: property('a(iiay)', () => [[1, 1, Buffer.of(255, 1, 2, 3)]]),
      ToolTip: property('(sa(iiay)ss)', () => ['/a.png', [], 'Tip', '<b>2</b> new &lt;img src="/a"&gt;']),
      Menu: property('o', () => `${path}/Menu`),
    },
    signals: { NewIcon: {} },
  });
  const menu = defineInterface({
    name: MENU.interface,
    methods: {
      GetLayout: {
        in: { id: 'i', depth: 'i', names: 'as' },
        out: { revision: 'u', layout: LAYOUT },
        handler: () => ({ revision: 1, layout: [0, {}, app.entries] }),
      },
      Event: {
        in: { id: 'i', event: 's', data: 'v', time: 'u' },
        handler: ({ id, event }) => void app.calls.push([id, event]),
      },
      AboutToShow: { in: { id: 'i' }, out: { changed: 'b' }, handler: () => (app.onShow(), true) },
    },
    signals: { LayoutUpdated: { args: { revision: 'u', parent: 'i' } } },
  });
  await Promise.all([bus.export(path, item), bus.export(`${path}/Menu`, menu)]);
  return Object.assign(app, { emit: { ...item.emit, ...menu.emit } });
}

t.test('an icon and its menu cross as pixels and plain text, and stay up to date', needsBus(), async (t) => {
  const tray = await startWatcher(t);
  const halves = await startJoined(t, tray, { both });
  const bus = await halves.joinBus();
  const app = await offerItem(bus, '/org/ayatana/chat');
  const mute = (state) => entry(5, { label: '_Mute', 'toggle-type': 'checkmark', 'toggle-state': state });
  const more = (...inner) =>
    entry(
      6,
      {
        label: '<b>More',
        'children-display': 'submenu',
        'icon-name': '/none',
        'icon-data': Buffer.from('P6\n1 1\n255\nabc'),
      },
      ...inner,
    );
  app.entries = [mute(0), more()];
  await register(bus, '/org/ayatana/chat');
  await tray.holds(1);
  const item = await tray.item();
  t.same(
    [item.Title, item.Menu, item.IconPixmap],
    [`Chat (${hostname()})`, MENU.path, [[1, 1, Buffer.of(255, 1, 2, 3)]]],
  );
  t.same(item.ToolTip, ['', [], `Tip (${hostname()})`, '2 new ‹img src="/a"›']);
  const menu = await tray.menu();
  t.match(menu, [
    [5, { label: '_Mute', 'toggle-state': 0 }],
    [6, { label: '‹b›More', 'icon-name': undefined }],
  ]);
  t.equal(menu[1][1]['icon-data'].toString('latin1', 1, 4), 'PNG');
  t.same([...(await decodeIcon(menu[1][1]['icon-data'], 8, folder(t))).rgba], [97, 98, 99, 255]);

  await tray.ask(ITEM, 'Activate', 'ii', 3, 4);
  await tray.ask(MENU, 'Event', 'isvu', 5, 'clicked', new Variant('i', 0), 0);
  t.same(await until('both', () => app.calls[1] && app.calls), [
    [3, 4],
    [5, 'clicked'],
  ]);
  await until('the error of an app without the method', () =>
    tray.ask(ITEM, 'ContextMenu', 'ii', 0, 0).then(
      () => false,
      () => true,
    ),
  );

  const heard = {};
  for (const [{ interface: face }, member] of [
    [ITEM, 'NewIcon'],
    [ITEM, 'NewStatus'],
    [MENU, 'ItemsPropertiesUpdated'],
    [MENU, 'LayoutUpdated'],
  ])
    await onSignal(tray.bus, face, member, ({ body }) => (heard[member] = toPlain(body)));
  Object.assign(app, {
    IconThemePath: folder(t),
    IconName: 'busy',
    Status: 'NeedsAttention',
    entries: [mute(1), more()],
  });
  writeIcon(join(app.IconThemePath, 'busy.png'), [7, 8, 9], 1);
  app.emit.NewIcon();
  app.emit.LayoutUpdated(2, 0);
  await until('the changes', () => heard.NewIcon && heard.ItemsPropertiesUpdated);
  t.same(heard, {
    NewIcon: [],
    NewStatus: ['NeedsAttention'],
    ItemsPropertiesUpdated: [[[5, { 'toggle-state': 1 }]], []],
  });
  const { IconName, IconThemePath, IconPixmap } = await tray.item();
  t.same([IconName, IconThemePath, IconPixmap], ['', '', [[1, 1, Buffer.of(255, 7, 8, 9)]]]);

  app.onShow = () => (app.entries = [mute(1), more(entry(7, { label: 'Late' }))]);
  await tray.ask(MENU, 'AboutToShow', 'i', 6);
  await until('the layout', () => heard.LayoutUpdated);
  t.match((await tray.menu())[1][2], [[7, { label: 'Late' }]]);
  await bus.close();
  await tray.holds(0);
  t.same([halves.client.stderr, halves.server.stderr], ['', '']);
});

t.test(
  'apps have a watcher while the desktop has, and their icons come back with it',
  needsBus(),
  async (t) => {
    const desktop = await startBus(t);
    const halves = await startJoined(t, desktop, { both });
    const bus = await halves.joinBus();
    const offered = (wanted) =>
      until(`a watcher: ${wanted}`, async () => wanted === (await bus.nameHasOwner(WATCHER.destination)));
    await offered(false);
    const first = await startWatcher(t, desktop);
    await offered(true);
    await offerItem(bus, ITEM.path);
    await ownName(bus, 'org.kde.StatusNotifierItem-1-1');
    for (const service of ['org.kde.StatusNotifierItem-1-1', bus.name]) await register(bus, service);
    await first.holds(1);
    await first.bus.close();
    await offered(false);
    const second = await startWatcher(t, desktop);
    await second.holds(1);
    await bus.releaseName('org.kde.StatusNotifierItem-1-1');
    await second.holds(0);

    await offered(true);
    for (let count = 0; count < MOST_ITEMS; count++) {
      await offerItem(bus, `/item${count}`);
      await register(bus, `${bus.name}/item${count}`);
    }
    await t.rejects(register(bus, '/more'), /limited to 16 icons/);
    await second.holds(MOST_ITEMS);
    halves.server.signalGroup('SIGKILL');
    await second.holds(0);
  },
);

t.test('in a named session the icon moves to the next desktop, as it is by then', needsBus(), async (t) => {
  const trays = [await startWatcher(t), await startWatcher(t)];
  const [first, second] = trays.map((tray) => withBus(new Compositor(t), tray));
  const session = await startSession(t, first, { flags: both });
  const { client } = session.first;
  const { server } = await session.attach(first, { command: SHOW_ENV, client });
  const bus = await joinBus(t, (await environmentOf(server)).DBUS_SESSION_BUS_ADDRESS);
  const app = await offerItem(bus, ITEM.path);
  app.entries = [entry(1, { label: 'Quit' })];
  await register(bus, bus.name);
  await trays[0].holds(1);
  client.signalGroup('SIGKILL');
  await server.finished();
  app.Title = 'Away';
  app.emit.NewIcon();
  await session.attach(second);
  await trays[1].holds(1);
  t.match(await trays[1].item(), { Title: /^Away/ });
  t.match(await trays[1].menu(), [[1, { label: 'Quit' }]]);
});
