// The apps' bus under `--desktop`: whose its names are.
import { openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Variant } from 'dbus-native';
import t from 'tap';
import { onSignal, ownName } from '../../../src/desktop/bus/bus.ts';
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

for (const name of ['org.freedesktop.systemd1', 'org.freedesktop.secrets'])
  t.test(`the login's ${name} serves the apps, and the rest of its bus does not`, needsBus(), async (t) => {
    const login = await startBus(t);
    const target = { destination: name, path: '/service', interface: 'org.example.Service' };
    const callers = [];
    const types = { units: 'a(sv)', secrets: 'a{o(oayays)}', count: 't' };
    const service = await login.serve(name, target.path, {
      name: target.interface,
      signals: { Done: { args: { job: 's' } } },
      methods: {
        Echo: {
          in: types,
          out: types,
          handler: (all, { sender }) => (callers.push(sender), service.emit.Done('job'), all),
        },
        Read: {
          in: { fd: 'h' },
          out: { text: 's' },
          handler: ({ fd }, { message }) => readFileSync(message.fds[fd], 'utf8'),
        },
      },
    });
    await ownName(service.bus, 'org.example.Other');
    const halves = await startJoined(t, await startBus(t), {
      both: ['--desktop=idle'],
      serverEnv: login.env,
    });
    const [app, second] = [await halves.joinBus(), await halves.joinBus()];
    await until('the name', () => app.nameHasOwner(name));
    const jobs = [];
    await onSignal(app, target.interface, 'Done', ({ body }) => jobs.push(...body));
    const secret = ['/session', Buffer.from([]), Buffer.from([0, 255]), 'text/plain'];
    const body = [[['PIDs', new Variant('au', [7])]], { '/item': secret }, 2n ** 63n + 1n];
    const echo = { ...target, member: 'Echo', signature: Object.values(types).join(''), body };
    t.same(await app.invoke({ ...echo }), body);
    t.same(await until('the signal', () => jobs.length > 0 && jobs), ['job']);
    await app.invoke({ ...echo, destination: await app.getNameOwner(name) });
    await second.invoke({ ...echo });
    t.same([callers[0] === callers[1], callers[0] === callers[2]], [true, false], 'each app is one caller');
    const fd = openSync(writeScript(join(folder(t), 'file'), 'passed'));
    t.match(await app.invoke({ ...target, member: 'Read', signature: 'h', body: [0], fds: [fd] }), /passed/);
    await t.rejects(async () => app.invoke({ ...target, member: 'Missing' }), /Missing/);
    t.equal(await app.nameHasOwner('org.example.Other'), false);
    await app.close();
    await until('its connection to end', async () => !(await service.bus.nameHasOwner(callers[0])));
  });
