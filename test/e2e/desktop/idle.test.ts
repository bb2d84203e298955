// `--desktop=idle`, and with it what all items share: who agrees to what, and named sessions.
import { hostname } from 'node:os';
import { Variant } from 'dbus-native';
import t from 'tap';
import { onOwnerChange } from '../../../src/desktop/bus/bus.ts';
import { PORTAL } from '../../../src/desktop/bus/portal.ts';
import { GNOME_SESSION, SCREEN_SAVER } from '../../../src/desktop/idle/names.ts';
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
import { startSession } from '../../support/named-session.ts';
import { until } from '../../support/processes.ts';

/** As the desktops' own, it drops a request with the connection that made it. */
async function startSaver(t, gnome = false) {
  const [bus, held] = [await startBus(t), new Map()];
  const { destination, path, interface: name } = gnome ? GNOME_SESSION : SCREEN_SAVER;
  let last = 0;
  const service = await bus.serve(destination, path, {
    name,
    methods: {
      Inhibit: {
        in: gnome ? { app: 's', window: 'u', reason: 's', flags: 'u' } : { app: 's', reason: 's' },
        out: { cookie: 'u' },
        handler: ({ app, reason }, { sender }) => (held.set(++last, { app, reason, sender }), last),
      },
      [gnome ? 'Uninhibit' : 'UnInhibit']: {
        in: { cookie: 'u' },
        handler: ({ cookie }) => void held.delete(cookie),
      },
    },
  });
  await onOwnerChange(service.bus, (gone) =>
    held.forEach(({ sender }, key) => sender === gone && held.delete(key)),
  );
  const holds = (count) => until(`${count} requests`, () => held.size === count && [...held.values()]);
  return { ...bus, holds };
}

const inhibit = (bus, app = 'player', reason = 'a film') =>
  bus.invoke({ ...SCREEN_SAVER, member: 'Inhibit', signature: 'ss', body: [app, reason] });

for (const gnome of [false, true])
  t.test(`an app keeps the screen awake until it lets go or ends, GNOME: ${gnome}`, needsBus(), async (t) => {
    const saver = await startSaver(t, gnome);
    const halves = await startJoined(t, saver, { both: ['--desktop=idle'] });
    const app = await halves.joinBus();
    const cookie = await inhibit(app, '<b>player', 'a\x1b film');
    t.match(await saver.holds(1), [{ app: ` b player (${hostname()})`, reason: 'a film' }]);
    await app.invoke({ ...SCREEN_SAVER, member: 'UnInhibit', signature: 'u', body: [cookie] });
    await saver.holds(0);
    await inhibit(app);
    await saver.holds(1);
    await app.close();
    await saver.holds(0);
    await inhibit(await halves.joinBus());
    await saver.holds(1);
    t.same([halves.client.stderr, halves.server.stderr], ['', '']);
    halves.server.signalGroup('SIGKILL');
    await saver.holds(0);
  });

t.test('so it does through the portal', needsBus(), async (t) => {
  const saver = await startSaver(t);
  const app = await (await startJoined(t, saver, { both: ['--desktop=idle'] })).joinBus();
  const handle = await app.invoke({
    ...{ ...PORTAL, interface: 'org.freedesktop.portal.Inhibit', member: 'Inhibit' },
    ...{ signature: 'sua{sv}', body: ['', 8, { reason: new Variant('s', 'slides') }] },
  });
  t.match(await saver.holds(1), [{ reason: 'slides' }]);
  await app.invoke({ ...PORTAL, path: handle, interface: 'org.freedesktop.portal.Request', member: 'Close' });
  await saver.holds(0);
});

t.test('with --untrusted the item must be named', needsBus(), async (t) => {
  const saver = await startSaver(t);
  await t.rejects(async () =>
    inhibit(await (await startJoined(t, saver, { client: ['--untrusted'] })).joinBus()),
  );
  await inhibit(await (await startJoined(t, saver, { client: ['--untrusted', '--desktop=idle'] })).joinBus());
  await saver.holds(1);
});

t.test(
  'a desktop without the service costs one line, and so does a half without the flag',
  needsBus(),
  async (t) => {
    const bus = await startBus(t);
    const bare = await startJoined(t, bus, { both: ['--desktop=idle'] });
    await inhibit(await bare.joinBus());
    t.ok(await bare.client.says(/^wlproxy: no idle: .*\n$/));
    for (const half of ['client', 'server']) {
      const halves = await startJoined(t, bus, { both: [], [half]: ['--desktop'] });
      t.ok(await halves[half].says(/^wlproxy: no --desktop: .* --desktop too.*\n$/));
    }
  },
);

t.test('in a named session the request follows the desktop that is attached', needsBus(), async (t) => {
  const savers = [await startSaver(t), await startSaver(t)];
  const [first, second] = savers.map((saver) => withBus(new Compositor(t), saver));
  const session = await startSession(t, first, { flags: ['--desktop=idle'] });
  const { server } = await session.attach(first, { command: SHOW_ENV });
  await inhibit(await joinBus(t, (await environmentOf(server)).DBUS_SESSION_BUS_ADDRESS));
  await savers[0].holds(1);
  await session.attach(second);
  t.match(await savers[1].holds(1), [{ reason: 'a film' }]);
  await savers[0].holds(0);
});
