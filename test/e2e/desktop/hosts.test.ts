// Hosts that have a desktop logged in, snaps, or no dbus-daemon.
import { existsSync, mkdirSync, openSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import t from 'tap';
import { PORTAL } from '../../../src/desktop/bus/portal.ts';
import { findOnPath } from '../../../src/os/processes.ts';
import { environmentOf, joinBus, needsBus, SHOW_ENV, startBus, startJoined } from '../../support/buses.ts';
import { Compositor } from '../../support/compositor.ts';
import { startSession } from '../../support/named-session.ts';
import { folder, run, until, writeScript } from '../../support/processes.ts';

const MANAGER = 'org.freedesktop.systemd1';

t.test(
  "apps draw their own file dialogs beside a desktop, and keep the login's bus",
  needsBus('gdbus', 'dbus-send'),
  async (t) => {
    const login = await startBus(t);
    await login.serve(PORTAL.destination, PORTAL.path, {
      name: 'org.freedesktop.portal.FileChooser',
      methods: { OpenFile: { out: { text: 's' }, handler: () => 'on the other screen' } },
    });
    const other = { destination: 'org.example.Other', path: '/other', interface: 'org.example.Other' };
    await login.serve(other.destination, other.path, {
      name: other.interface,
      methods: {
        Echo: { in: { text: 's' }, out: { text: 's' }, handler: ({ text }) => text },
        Read: {
          in: { fd: 'h' },
          out: { text: 's' },
          handler: ({ fd }, { message }) => readFileSync(message.fds[fd], 'utf8'),
        },
      },
    });
    const [runtime, app] = [folder(t), folder(t)];
    const electron = writeScript(join(app, 'bin/editor'), SHOW_ENV[2]);
    writeFileSync(join(app, 'resources.pak'), '');
    writeFileSync(join(app, 'libgtk-4.so.1'), 'no-portals');
    const serverEnv = { ...login.env, XDG_RUNTIME_DIR: runtime, LD_LIBRARY_PATH: app, GDK_DEBUG: 'frames' };
    const envOf = async (command) => (await startJoined(t, login, { both: [], serverEnv, command })).env;
    t.match(await envOf([electron]), { ...login.env, GDK_DEBUG: /^frames$/ }, 'no desktop');

    const desktop = createServer((socket) => socket.destroy()).listen(join(runtime, 'wayland-0'));
    t.teardown(() => desktop.close());
    t.match(await envOf(SHOW_ENV), { ...login.env, GDK_DEBUG: 'frames,no-portals' });

    const { DBUS_SESSION_BUS_ADDRESS } = await envOf([electron]);
    const open = ['dbus-send', '--print-reply', `--dest=${PORTAL.destination}`, PORTAL.path];
    const openOn = (env) => run(t, [...open, 'org.freedesktop.portal.FileChooser.OpenFile'], { env });
    t.match(await openOn(login.env), { stdout: /on the other screen/ });
    t.match(await openOn({ DBUS_SESSION_BUS_ADDRESS }), { status: 1, stderr: /Error\.Unknown/ });
    const echo = `gdbus call -e -d ${other.destination} -o /other -m ${other.interface}.Echo hello`;
    t.match(await run(t, echo.split(' '), { env: { DBUS_SESSION_BUS_ADDRESS } }), { stdout: /hello/ });

    const bus = await joinBus(t, DBUS_SESSION_BUS_ADDRESS);
    const texts = ['org.freedesktop.portal.FileChooser', 'long'.repeat(100_000), ''];
    const calls = texts.flatMap((text, index) => {
      writeFileSync(join(app, `${index}`), text);
      const fds = [openSync(join(app, `${index}`))];
      return [
        bus.invoke({ ...other, member: 'Echo', signature: 's', body: [text] }),
        bus.invoke({ ...other, member: 'Read', signature: 'h', body: [0], fds }),
      ];
    });
    t.ok((await Promise.all(calls)).every((text, index) => text === texts[index >> 1]));
  },
);

async function snapHost(t) {
  const [login, bin] = [await startBus(t), folder(t)];
  await login.serve(MANAGER, '/manager', { name: `${MANAGER}.Manager`, methods: {} });
  writeScript(join(bin, 'snap'), 'exit 1');
  return { login, env: { ...login.env, XDG_RUNTIME_DIR: folder(t), PATH: `${bin}:${process.env.PATH}` } };
}

t.test("snaps find systemd's user manager on a private bus", needsBus(), async (t) => {
  const { login, env } = await snapHost(t);
  const halves = await startJoined(t, login, { both: [], server: ['--private-bus'], serverEnv: env });
  const app = await halves.joinBus();
  t.ok(await until('the manager', () => app.nameHasOwner(MANAGER)));
});

t.test("snaps find a named session's display in each login's folder", needsBus(), async (t) => {
  const [{ env }, desktop] = [await snapHost(t), new Compositor(t)];
  const session = await startSession(t, desktop, { serverEnv: env });
  const apps = await environmentOf((await session.attach(desktop, { command: SHOW_ENV })).server);
  const bus = await joinBus(t, apps.DBUS_SESSION_BUS_ADDRESS);
  t.ok(await until('the manager', () => bus.nameHasOwner(MANAGER)));
  const path = join(env.XDG_RUNTIME_DIR, apps.WAYLAND_DISPLAY);
  t.ok(existsSync(path));
  rmSync(env.XDG_RUNTIME_DIR, { recursive: true });
  mkdirSync(env.XDG_RUNTIME_DIR, { mode: 0o700 });
  await session.attach(desktop);
  await until('the display', () => existsSync(path));
  const socket = connect(path).on('error', () => {});
  t.teardown(() => socket.destroy());
  const SYNC = Uint32Array.of(1, 12 << 16, 2);
  socket.write(Buffer.from(SYNC.buffer));
  t.ok(await until('an answer', () => socket.read()));
});

t.test('a named session says when it has no bus to give', needsBus(), async (t) => {
  const bin = folder(t);
  for (const name of ['sh', 'sleep', 'env']) symlinkSync(findOnPath(name), join(bin, name));
  symlinkSync(process.execPath, join(bin, 'node'));
  const serverEnv = { ...(await startBus(t)).env, PATH: bin };
  const session = await startSession(t, new Compositor(t), { serverEnv });
  t.match(await session.complaints(), /no session bus: dbus-daemon is not installed; install dbus/);
});
