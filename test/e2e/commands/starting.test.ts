// What the command finds when it starts, and how long its display is kept.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { quote } from '../../../src/launch/remote-script.ts';
import { stableFolder } from '../../../src/os/folders.ts';
import { compareWithSsh } from '../../support/both-ways.ts';
import { Compositor } from '../../support/compositor.ts';
import { startClient } from '../../support/halves.ts';
import {
  folder,
  isAlive,
  launch,
  needs,
  run,
  sleep,
  until,
  WLPROXY,
  writeScript,
} from '../../support/processes.ts';
import { startSshd } from '../../support/sshd.ts';

const compositor = new Compositor(t);
const client = await startClient(t, compositor);
const host = await startSshd(t, { options: ['AcceptEnv=XCURSOR_THEME'] });
const serverWords = (script) => [WLPROXY, '-s', client.socket, 'server', 'sh', '-c', script];
const serve = (t, script, env = {}) => run(t, serverWords(script), { env });
const ssh = (t, words, env = {}) => run(t, host.words([], ...words), { env: { ...compositor.env, ...env } });
const onTerminal = (words) => ['script', '-qec', words.map(quote).join(' '), '/dev/null'];

t.test(
  'an app that connects after its launcher has ended gets the display',
  needs('wayland-info'),
  async (t) => {
    for (const launcher of ['/usr/bin/setsid -f APP', '/usr/bin/nohup APP >/dev/null 2>&1 &']) {
      const app = join(folder(t), 'app');
      writeScript(app, `exec >${app}.out 2>&1; sleep 0.5; wayland-info`);
      t.equal((await ssh(t, ['box', launcher.replace('APP', app)])).status, 0);
      t.match(fs.readFileSync(`${app}.out`, 'utf8'), /wl_compositor/, launcher);
    }
  },
);

t.test('a daemon is not waited for, unless ssh waits for its output', needs('wayland-info'), async (t) => {
  const [daemon, late] = await Promise.all([
    ssh(t, ['box', 'sleep 1000 >/dev/null 2>&1 & echo $!']),
    ssh(t, ['box', '(sleep 5; wayland-info) &']),
  ]);
  t.same([daemon.status, daemon.stderr, isAlive(Number(daemon.stdout))], [0, '', true]);
  process.kill(parseInt(daemon.stdout));
  t.match(late.stdout, /wl_compositor/);
});

t.test('with a DISPLAY, toolkits may fall back on X11', async (t) => {
  const { stdout } = await serve(t, 'echo $GDK_BACKEND $QT_QPA_PLATFORM', { DISPLAY: 'localhost:10' });
  t.equal(stdout, 'wayland,x11 wayland;xcb\n');
});

t.test(
  'a host without a session bus gets one, which then ends',
  needs('dbus-daemon', 'dbus-send'),
  async (t) => {
    const runtime = join(folder(t), 'a b,c');
    fs.mkdirSync(runtime);
    const env = { XDG_RUNTIME_DIR: runtime };
    const ask = `dbus-send --session --print-reply=literal --dest=org.freedesktop.DBus / \
    org.freedesktop.DBus.GetConnectionUnixProcessID string:org.freedesktop.DBus`;
    // A daemon that cannot be handed a socket is started beforehand.
    const bin = folder(t);
    writeScript(join(bin, 'dbus-daemon'), 'exec /usr/bin/dbus-daemon "$@"');
    for (const PATH of [process.env.PATH, `${bin}:${process.env.PATH}`]) {
      const { stdout } = await serve(t, ask, { ...env, PATH });
      t.ok(await until('the bus to end', () => !isAlive(/uint32 (\d+)/.exec(stdout)[1])));
      t.notMatch(fs.readdirSync(runtime).join(), /wlproxy|wayland/);
    }
    const address = async (more) =>
      (await serve(t, 'echo "$DBUS_SESSION_BUS_ADDRESS"', { ...env, ...more })).stdout;
    writeScript(join(bin, 'dbus-daemon'), 'exit 1');
    t.equal(await address({ PATH: `${bin}:${process.env.PATH}` }), '\n', 'a broken daemon stops nothing');
    t.equal(await address({ DBUS_SESSION_BUS_ADDRESS: 'disabled:' }), 'disabled:\n');
    fs.writeFileSync(join(runtime, 'bus'), '');
    t.equal(await address(), '\n');
  },
);

t.test(
  'a quick end without a window is explained on a terminal, beside a desktop',
  needs('script'),
  async (t) => {
    const { XDG_RUNTIME_DIR } = compositor.env;
    const said = async (words, env) => (await run(t, onTerminal(words), { env, input: true })).stdout;
    const hint = /^[^\n]*running copy.*--private-bus[^\n]*\n$/;
    t.match(await said(serverWords('true'), { XDG_RUNTIME_DIR }), hint);
    t.equal(await said(serverWords('false'), { XDG_RUNTIME_DIR }), '');
    t.equal((await serve(t, 'true', { XDG_RUNTIME_DIR })).stderr, '');
    t.match(await said([WLPROXY, 'exec', 'env', '--', 'true'], compositor.env), hint);
  },
);

t.test('a wait for a program without a window names it', needs('script', 'socat'), async (t) => {
  const holder = 'socat -u "UNIX:$XDG_RUNTIME_DIR/$WAYLAND_DISPLAY" /dev/null';
  const running = launch(t, onTerminal(serverWords(`setsid -f ${holder}`)), { input: true });
  await running.says(/waiting for socat.*Ctrl-C/, 'stdout');
  running.child.stdin.write('\x03');
  t.equal((await running.finished()).stdout.match(/waiting for/g).length, 1);
});

t.test('the display has a name that snaps may open, in the same folder each time', async (t) => {
  const where = async () =>
    (await ssh(t, ['box', 'echo $XDG_RUNTIME_DIR $WAYLAND_DISPLAY'])).stdout.split(/\s/);
  const [first, second] = [await where(), await where()];
  t.match(first[1], /^wayland-\d+$/);
  t.same([first[0], second[0]], [stableFolder(), stableFolder()]);
});

t.test('a folder that others could use is refused', async (t) => {
  const parent = folder(t);
  const made = stableFolder(parent);
  fs.chmodSync(made, 0o755);
  t.throws(() => stableFolder(parent), /mode 755/);
  if (process.getuid() === 0) {
    fs.chownSync(made, 1, 1);
    t.throws(() => stableFolder(parent), /belongs to user 1/);
  }
  fs.rmdirSync(made);
  fs.symlinkSync(folder(t), made);
  t.throws(() => stableFolder(parent), /not a folder/);
});

t.test("the pointer's size and theme are passed on, unless they are set there", async (t) => {
  const env = { XCURSOR_SIZE: '48', XCURSOR_THEME: "it's $(big)!" };
  const command = ['box', 'printenv XCURSOR_SIZE XCURSOR_THEME'];
  t.equal((await ssh(t, command, env)).stdout, "48\nit's $(big)!\n");
  t.equal((await ssh(t, ['-o', 'SetEnv=XCURSOR_THEME=theirs', ...command], env)).stdout, '48\ntheirs\n');
});

t.test('a server waits for a client that starts a moment later', async (t) => {
  const socket = join(folder(t), 'link');
  const server = launch(t, [WLPROXY, '-s', socket, 'server', 'echo', 'ran']);
  await sleep(300);
  launch(t, [WLPROXY, '-s', socket, 'client'], { env: compositor.env });
  t.equal((await server.finished()).stdout, 'ran\n');
});

compareWithSsh(t, {
  'a launcher keeps its status, and what it leaves behind runs on': {
    words: ['box', '(sleep 0.3; echo late) & echo early; exit 3'],
    expect: { status: 3, stdout: 'early\nlate\n' },
  },
});
