// `server` and `client` as commands: statuses, signals, sockets and first-line errors.
import fs from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import t from 'tap';
import { sys } from '../../../src/native/sys.ts';
import { Compositor } from '../../support/compositor.ts';
import { awaitSocket, startClient } from '../../support/halves.ts';
import { folder, launch, needs, run, WLPROXY } from '../../support/processes.ts';

const compositor = new Compositor(t);
const client = await startClient(t, compositor);
const server = (t, args, options) => launch(t, [WLPROXY, '-s', client.socket, ...args], options);

function saysOneLine(t, { status, stderr, stdout }, pattern) {
  t.same([status, stdout], [1, '']);
  t.match(stderr, /^wlproxy: [^\n]*\n$/);
  t.match(stderr, pattern);
}

t.test('--version and --help', async (t) => {
  t.match(
    (await run(t, [WLPROXY, '--version'])).stdout,
    /^wlproxy \d+\.\d+\.\d+\n {2}lz4: yes\n {2}zstd: yes\n/,
  );
  t.match((await run(t, [WLPROXY, '-h'])).stdout, /ssh \[ssh options\] destination[^]*-c, --compress/);
});

t.test("stdio and the exit status are the command's", async (t) => {
  const input = Buffer.from([0, 255, 10, 13, 27]);
  const done = await server(t, ['server', 'sh', '-c', 'cat; exit 7'], { input }).finished();
  t.same([done.status, done.bytes, done.stderr], [7, input, '']);
  t.equal((await server(t, ['server', '--', 'sh', '-c', 'kill -KILL $$']).finished()).status, 137);
  t.match((await server(t, ['server', 'ls', '--version']).finished()).stdout, /^ls /);
  saysOneLine(t, await server(t, ['server', 'no-such-app']).finished(), /cannot run no-such-app: not found/);
});

t.test("a log line leaves the command's stderr blocking", async (t) => {
  const running = server(t, ['--stats', 'server', 'sh', '-c', 'read -r line; grep flags /proc/$$/fdinfo/2'], {
    input: true,
  });
  await running.says(/frames/);
  running.child.stdin.end('\n');
  t.equal(parseInt(/\d+/.exec((await running.finished()).stdout)[0], 8) & fs.constants.O_NONBLOCK, 0);
});

t.test('signals reach the command', async (t) => {
  const script =
    'trap "echo usr1" USR1; trap "echo term; exit 5" TERM; echo ready; while :; do sleep 0.05; done';
  const running = server(t, ['server', 'sh', '-c', script]);
  await running.says(/ready/, 'stdout');
  running.child.kill('SIGUSR1');
  await running.says(/usr1/, 'stdout');
  running.child.kill('SIGTERM');
  await running.finished();
  t.same([running.status, running.stdout, running.stderr], [5, 'ready\nusr1\nterm\n', '']);
});

t.test('without XDG_RUNTIME_DIR the app gets a private one, which stays without our socket', async (t) => {
  const script =
    'echo "$XDG_RUNTIME_DIR/$WAYLAND_DISPLAY"; cd "$XDG_RUNTIME_DIR"; stat -c %a . "$WAYLAND_DISPLAY"';
  const [made, ...modes] = (await server(t, ['server', 'sh', '-c', script]).finished()).stdout
    .trim()
    .split('\n');
  t.same(modes, ['700', '600']);
  t.notOk(fs.existsSync(made));
  t.equal(fs.statSync(client.socket).mode & 0o777, 0o600);
});

t.test('--display, --oneshot and --login-shell', needs('wayland-info'), async (t) => {
  const env = { XDG_RUNTIME_DIR: folder(t), SHELL: '/bin/sh', HOME: folder(t) };
  for (const display of ['named', join(folder(t), 'absolute')]) {
    const done = await server(
      t,
      ['--display', display, 'server', 'sh', '-c', 'echo $WAYLAND_DISPLAY; wayland-info -i wl_compositor'],
      { env },
    ).finished();
    t.match(done.stdout, new RegExp(`^${display}\n.*wl_compositor`));
  }
  const once = await server(
    t,
    ['-o', 'server', 'sh', '-c', 'echo "$WAYLAND_SOCKET-$WAYLAND_DISPLAY"; wayland-info'],
    { env },
  ).finished();
  t.match(once.stdout, /^3-\n.*wl_compositor/);
  t.equal(
    (await server(t, ['--login-shell', 'server'], { env, input: 'echo $0' }).finished()).stdout,
    '-sh\n',
  );
  t.same(fs.readdirSync(env.XDG_RUNTIME_DIR), []);
});

t.test('a stale socket is replaced, and a live one or a file is not', async (t) => {
  const path = join(folder(t), 'socket');
  const words = [WLPROXY, '-s', path, 'client'];
  fs.writeFileSync(path, 'mine');
  saysOneLine(t, await run(t, words, { env: compositor.env }), /is not a socket/);
  fs.rmSync(path);
  fs.closeSync(sys().listenUnix(path));
  const first = launch(t, words, { env: compositor.env });
  for (let status = 1; status !== 0;) ({ status } = await run(t, [WLPROXY, '-s', path, 'server', 'true']));
  saysOneLine(t, await run(t, words, { env: compositor.env }), /another program is listening/);
  first.child.kill('SIGINT');
  t.same([(await first.finished()).status, first.stderr, fs.existsSync(path)], [130, '', false]);
});

t.test('a oneshot client ends with its session, and --unlink-socket removes the socket', async (t) => {
  const once = await startClient(t, compositor, ['-o']);
  t.equal((await run(t, [WLPROXY, '-s', once.socket, 'server', 'true'])).status, 0);
  t.same([(await once.finished()).status, once.stderr], [0, '']);
  const lasting = await startClient(t, compositor);
  t.equal(
    (
      await run(t, [
        WLPROXY,
        '-s',
        lasting.socket,
        '--unlink-socket',
        'server',
        'test',
        '!',
        '-e',
        lasting.socket,
      ])
    ).status,
    0,
  );
});

t.test('no compositor, no listener and a peer that is not wlproxy', async (t) => {
  const base = folder(t);
  saysOneLine(
    t,
    await run(t, [WLPROXY, '-s', join(base, 's'), 'client'], { env: { XDG_RUNTIME_DIR: base } }),
    /no Wayland compositor at .*WAYLAND_DISPLAY/,
  );
  saysOneLine(t, await run(t, [WLPROXY, 'ssh', 'nowhere.invalid', 'true']), /no Wayland compositor/);
  saysOneLine(
    t,
    await run(t, [WLPROXY, '-s', join(base, 's'), 'server', 'true']),
    /cannot connect to .*start "wlproxy client"/,
  );
  const stranger = createServer((socket) => socket.on('error', () => {}).end('HTTP/1.1 400\r\n')).listen(
    join(base, 'web'),
  );
  t.teardown(() => stranger.close());
  await awaitSocket({}, join(base, 'web'));
  saysOneLine(
    t,
    await run(t, [WLPROXY, '-s', join(base, 'web'), 'server', 'true']),
    /not wlproxy \(it sent "HTTP/,
  );

  connect(client.socket)
    .on('error', () => {})
    .end('GET / HTTP/1.0\r\n\r\n');
  await client.says(/refused a connection: the peer is not wlproxy/);
  t.equal((await server(t, ['server', 'true']).finished()).status, 0, 'the client carries on');
});
