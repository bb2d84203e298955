// When Xwayland starts and ends, who gets in, and what happens when it is missing or fails.
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { hostname } from 'node:os';
import { dirname, join } from 'node:path';
import t from 'tap';
import { removeIfAbandoned } from '../../../src/os/folders.ts';
import { startClient } from '../../support/halves.ts';
import {
  childrenOf,
  fdCount,
  folder,
  isAlive,
  launch,
  run,
  until,
  WLPROXY,
  writeScript,
} from '../../support/processes.ts';
import { connectX, socketOf, witness } from '../../support/x11-client.ts';
import { childNamed, DESKTOPS, startX11 } from '../../support/x11.ts';

const options = (...programs) => DESKTOPS.sway.needs('xterm', 'xdpyinfo', ...programs);
const xwaylandOf = ({ halves }) => childNamed(halves.server.pid, 'Xwayland');
const familyOf = (pid) => childrenOf(pid).flatMap((child) => [child, ...familyOf(child)]);

async function startServer(t, desktop, script, env = {}) {
  const { socket } = await startClient(t, desktop);
  return launch(t, [WLPROXY, '-s', socket, '--x11', 'server', 'sh', '-c', script], {
    env: { XDG_RUNTIME_DIR: folder(t), ...env },
  });
}

/** An environment in which this script is Xwayland. */
const withXwayland = (t, script) => ({
  PATH: `${dirname(writeScript(join(folder(t), 'Xwayland'), script))}:${process.env.PATH}`,
});

const ENDINGS = {
  'the end of the command': (server) => process.kill(childNamed(server.pid, 'sleep')),
  SIGTERM: (server) => server.child.kill('SIGTERM'),
  SIGKILL: (server) => server.child.kill('SIGKILL'),
  'SIGKILL of its process group': (server) => server.signalGroup('SIGKILL'),
  'the end of the client': (_, client) => client.signalGroup('SIGKILL'),
};

for (const [name, end] of Object.entries(ENDINGS))
  t.test(`Xwayland starts for the first client, and nothing is left after ${name}`, options(), async (t) => {
    const display = await startX11(t, await DESKTOPS.sway.start(t));
    const { env, halves } = display;
    t.equal(xwaylandOf(display), undefined);
    await display.output(['xdpyinfo']);
    t.ok(xwaylandOf(display));
    const command = childNamed(halves.server.pid, 'sleep');
    const processes = familyOf(halves.server.pid).filter((pid) => pid !== command);
    // Another session may take the number as soon as it is free.
    const lock = `/tmp/.X${env.DISPLAY.slice(1)}-lock`;
    const identity = (path) => fs.statSync(path, { bigint: true, throwIfNoEntry: false })?.ctimeNs;
    const files = [socketOf(env), lock, dirname(env.XAUTHORITY)].map((path) => [path, identity(path)]);
    t.ok(files.every(([, made]) => made));
    end(halves.server, halves.client);
    const left = () => [
      ...processes.filter(isAlive),
      ...files.filter(([path, made]) => identity(path) === made),
    ];
    await until(
      () => `these to go: ${left()}`,
      () => left().length === 0,
    );
    t.notMatch(halves.server.stderr, /Xwayland/);
  });

t.test("the server ends with the command's status once the last X app has gone", options(), async (t) => {
  const desktop = await DESKTOPS.sway.start(t);
  for (const app of ['true', 'xdpyinfo', 'xterm -e true'])
    t.match(
      await (await startServer(t, desktop, `${app} 2>/dev/null; exit 7`)).finished(),
      { status: 7, stderr: /^$/ },
      app,
    );
});

for (const prefix of ['', 'env -u WAYLAND_DISPLAY'])
  t.test(`the server waits for "${prefix} xterm &"`, options(), async (t) => {
    const [desktop, xterm] = [await DESKTOPS.sway.start(t), witness(t)];
    const script = writeScript(join(folder(t), 'late'), `sleep 0.3; exec "$@"`);
    const { socket } = await startClient(t, desktop);
    const command = [
      'sh',
      '-c',
      `exec ${prefix} sh -c '"$@" & exit 5' sh "$@"`,
      'sh',
      script,
      ...xterm.words,
    ];
    const server = launch(t, [WLPROXY, '-s', socket, '--x11', 'server', ...command]);
    await xterm.works(t, desktop);
    await desktop.command('kill');
    t.equal((await server.finished()).status, 5);
  });

t.test(
  'the server waits for an xclip that holds a selection, and names it',
  options('xclip', 'wl-copy', 'script'),
  async (t) => {
    const desktop = await DESKTOPS.sway.start(t);
    const { socket } = await startClient(t, desktop);
    const line = `${WLPROXY} -s ${socket} --x11 server sh -c 'echo held | nohup xclip -selection clipboard >/dev/null 2>&1; exit 3'`;
    // It explains itself only on a terminal.
    const server = launch(t, ['script', '-qec', line, '/dev/null'], { input: true });
    await server.says(/waiting for xclip,/, 'stdout');
    t.equal(`${(await run(t, ['wl-paste'], { env: desktop.env })).stdout.trim()}`, 'held');
    launch(t, ['wl-copy', '--foreground', 'other'], { env: desktop.env });
    t.equal((await server.finished()).status, 3);
  },
);

const IS_ROOT = process.getuid() === 0;

/** The entries of one display, with the cookie of `owner`. */
const cookieFor = (env, owner) => {
  const [entries, theirs] = [env, owner].map(({ XAUTHORITY }) => fs.readFileSync(XAUTHORITY));
  const [own, cookie] = [entries, theirs].map((bytes) => bytes.subarray(-16).toString('hex'));
  return Buffer.from(entries.toString('hex').replaceAll(own, cookie), 'hex');
};

/** Runs xdpyinfo as another user, who has these entries. */
function asStranger(t, { DISPLAY }, entries) {
  const XAUTHORITY = `/tmp/wlproxy-test-${randomUUID()}`;
  fs.writeFileSync(XAUTHORITY, entries, { mode: 0o644 });
  t.teardown(() => fs.rmSync(XAUTHORITY));
  const user = ['setpriv', '--reuid=65534', '--regid=65534', '--clear-groups'];
  return run(t, [...user, 'xdpyinfo'], { env: { DISPLAY, XAUTHORITY } });
}

t.test("the user's programs connect, with any library or cookie", options('/usr/bin/python3'), async (t) => {
  const x = await startX11(t, await DESKTOPS.sway.start(t));
  const python = (first = '') => ['/usr/bin/python3', '-c', `${first}import Xlib.display as d; d.Display()`];
  await t.resolves(x.output(['xdpyinfo'], { env: { XAUTHORITY: '/nonexistent' } }), 'without the file');
  await t.resolves(x.output(python()), 'python-xlib');
  await t.resolves(x.output(python("import socket; socket.gethostname = lambda: 'new'; ")), 'a new name');
  await t.resolves(connectX(t, x.env, Buffer.alloc(0)));
  t.match(`${await x.output(['xauth', 'list'])}`, `${hostname()}/unix${x.env.DISPLAY} `);
});

t.test(
  'each session has its own display, where another user needs its cookie',
  options('setpriv'),
  async (t) => {
    const desktop = await DESKTOPS.sway.start(t);
    const displays = await Promise.all([0, 1, 2].map(() => startX11(t, desktop)));
    t.equal(new Set(displays.map(({ env }) => env.DISPLAY)).size, 3);
    const [{ env }, other] = displays;
    t.equal(fs.statSync(env.XAUTHORITY).mode & 0o777, 0o600);
    if (IS_ROOT) {
      t.match(await asStranger(t, env, ''), { status: 1, stderr: /Authorization required/ });
      t.match(await asStranger(t, env, cookieFor(env, other.env)), { status: 1, stderr: /Invalid/ });
      t.match(await asStranger(t, env, cookieFor(env, env)), { status: 0 });
    }
    const pid = xwaylandOf(displays[0]);
    const sockets = fs.readdirSync(`/proc/${pid}/fd`).flatMap((fd) => {
      try {
        return /^socket:\[(\d+)/.exec(fs.readlinkSync(`/proc/${pid}/fd/${fd}`))?.[1] ?? [];
      } catch {
        return [];
      }
    });
    const tcp = ['tcp', 'tcp6'].map((name) => `/proc/${pid}/net/${name}`).filter(fs.existsSync);
    const inodes = tcp
      .flatMap((file) => fs.readFileSync(file, 'latin1').split('\n'))
      .map((line) => line.trim().split(/\s+/)[9]);
    t.same(
      sockets.filter((inode) => inodes.includes(inode)),
      [],
      'no TCP',
    );
  },
);

t.test('a cookie is still needed after its file has been cleaned away', options('setpriv'), async (t) => {
  const display = await startX11(t, await DESKTOPS.sway.start(t));
  fs.rmSync(dirname(display.env.XAUTHORITY), { recursive: true });
  if (IS_ROOT) t.match(await asStranger(t, display.env, ''), { stderr: /Authorization required/ });
  t.notOk(removeIfAbandoned(dirname(display.env.XAUTHORITY)), 'another wlproxy leaves the new folder alone');
  await t.resolves(display.output(['xdpyinfo']));
});

t.test('without Xwayland, the command runs and one line names the package', options(), async (t) => {
  const PATH = folder(t);
  fs.symlinkSync(process.execPath, join(PATH, 'node'));
  fs.symlinkSync('/bin/sh', join(PATH, 'sh'));
  const server = await startServer(t, await DESKTOPS.sway.start(t), 'echo "ran $DISPLAY"', { PATH });
  t.match(await server.finished(), {
    status: 0,
    stdout: /^ran \n$/,
    stderr: /^wlproxy: no X11: [^\n]*install xwayland[^\n]*\n$/,
  });
});

t.test('an Xwayland that does not start fails its client, and says why', options(), async (t) => {
  const desktop = await DESKTOPS.sway.start(t);
  const scripts = { 'exit 9': /status was 9/, 'exec /usr/bin/Xwayland "$@" -nonsense': /option: -nonsense/ };
  for (const [script, reason] of Object.entries(scripts)) {
    const server = await startServer(t, desktop, 'xdpyinfo 2>/dev/null || exit 4', withXwayland(t, script));
    t.match(await server.finished(), { status: 4, stderr: /^wlproxy: Xwayland does not start: / });
    t.match(server.stderr, reason);
  }
});

t.test('an Xwayland that hangs as it starts does not keep the server', options(), async (t) => {
  const began = join(folder(t), 'began');
  const script = `xdpyinfo & until [ -e ${began} ]; do sleep 0.05; done; kill $!; exit 4`;
  const env = withXwayland(t, `touch ${began}; exec sleep infinity`);
  const server = await startServer(t, await DESKTOPS.sway.start(t), script, env);
  t.equal((await server.finished()).status, 4);
});

t.test('when Xwayland dies, Wayland apps go on and the next X client starts it', options(), async (t) => {
  const desktop = await DESKTOPS.sway.start(t);
  const display = await startX11(t, desktop);
  const { server } = display.halves;
  const app = await display.halves.connect();
  let before;
  for (const [round, signal] of ['SIGKILL', 'SIGTERM', 'SIGSEGV', ...Array(7).fill('SIGKILL')].entries()) {
    const xterm = witness(t);
    const running = display.launch(xterm.words);
    await xterm.works(t, desktop, `run ${round}`);
    process.kill(xwaylandOf(display), signal);
    await running.finished();
    await desktop.awaitWindows(0);
    await until('a line', () => server.stderr.match(/Xwayland has ended/g)?.length === round + 1);
    await app.roundTrip();
    before ??= fdCount(server.pid);
  }
  await until(
    () => `${before} fds, and not ${fdCount(server.pid)}`,
    () => fdCount(server.pid) <= before,
  );
  t.match(server.stderr, /^(wlproxy: Xwayland has ended[^\n]*starts it again\n)+$/);
});

const TOOLKITS = { GTK: ['gtk3-widget-factory'], foot: ['foot'] };

for (const [name, words] of Object.entries(TOOLKITS))
  t.test(`${name} still chooses Wayland`, options(words[0]), async (t) => {
    const desktop = await DESKTOPS.sway.start(t);
    const server = await startServer(t, desktop, `exec ${words.join(' ')}`, { NO_AT_BRIDGE: '1' });
    await desktop.awaitWindows();
    t.equal(childNamed(server.pid, 'Xwayland'), undefined);
  });
