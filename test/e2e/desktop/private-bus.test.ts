// The apps' bus under `--desktop`: whose its names are.
import { join } from 'node:path';
import t from 'tap';
import { PORTAL } from '../../../src/desktop/bus/portal.ts';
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
import { folder, isAlive, until, writeScript } from '../../support/processes.ts';

const activatable = (bus) => bus.invokeDbus({ member: 'ListActivatableNames' });
const pidOf = (bus, name) =>
  bus.invokeDbus({ member: 'GetConnectionUnixProcessID', signature: 's', body: [name] });

t.test('the portal is listed as activatable, which GTK 4 looks for', needsBus(), async (t) => {
  const serverEnv = { XDG_DATA_DIRS: folder(t) };
  const halves = await startJoined(t, await startBus(t), { both: ['--desktop=idle'], serverEnv });
  const app = await halves.joinBus();
  t.ok(await until('the name', async () => (await activatable(app)).includes(PORTAL.destination)));
});

t.test("the host's portal makes way when a session gets --desktop", needsBus(), async (t) => {
  const data = folder(t);
  const library = JSON.stringify(join(import.meta.dirname, '../../../node_modules/dbus-native'));
  const script = `require(${library}).sessionBus().requestName("${PORTAL.destination}", 0, () => {})`;
  const portal = writeScript(join(data, 'portal'), `exec ${process.execPath} -e '${script}'`);
  writeScript(
    join(data, 'dbus-1/services/host.service'),
    `[D-BUS Service]\nName=${PORTAL.destination}\nExec=${portal}`,
  );
  const desktop = withBus(new Compositor(t), await startBus(t));
  const flags = [];
  const session = await startSession(t, desktop, { flags, serverEnv: { XDG_DATA_HOME: data } });
  const { server } = await session.attach(desktop, { command: SHOW_ENV });
  const app = await joinBus(t, (await environmentOf(server)).DBUS_SESSION_BUS_ADDRESS);
  await app.startServiceByName(PORTAL.destination, 0);
  const pid = await pidOf(app, PORTAL.destination);
  flags.push('--desktop=idle');
  await session.attach(desktop);
  await until("the host's portal to end", () => !isAlive(pid));
  const read = { ...PORTAL, interface: 'org.freedesktop.DBus.Properties', member: 'Get', signature: 'ss' };
  const body = ['org.freedesktop.portal.Inhibit', 'version'];
  await until('our portal', () => app.nameHasOwner(PORTAL.destination));
  t.match(await app.invoke({ ...read, body }), { value: 1 });
});
