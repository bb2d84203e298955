// A link that is cut, stalls or moves, and what is left when it does not come back.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import t from 'tap';
import { sys } from '../../../src/native/sys.ts';
import { Compositor } from '../../support/compositor.ts';
import { startSway } from '../../support/desktops.ts';
import { startClient, startScene } from '../../support/halves.ts';
import { paintNoise, paintText } from '../../support/pictures.ts';
import {
  childrenOf,
  folder,
  isAlive,
  launch,
  needs,
  output,
  run,
  sleep,
  until,
  WLPROXY,
} from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';
import { startShaper } from '../../support/shaper.ts';
import { startSshd } from '../../support/sshd.ts';

const digest = (bytes) => createHash('md5').update(bytes).digest('hex');

async function shapedScene(t, server, { client = [], globals = [] } = {}) {
  let shaper;
  const via = async (socket) => (shaper = await startShaper(t, socket)).path;
  return { ...(await startScene(t, { globals }, { server, client, via })), shaper };
}

async function keyboards({ app, compositor }) {
  const ours = app.use('wl_seat').send('get_keyboard');
  await app.roundTrip();
  return {
    keys: () => ours.all('key').map(([, , key, state]) => `${key}:${state}`),
    theirs: compositor.find('wl_keyboard')[0],
  };
}

t.test('500 cuts and stalls at random bytes lose and repeat nothing', async (t) => {
  const pipe = join(folder(t), 'control');
  const scene = await shapedScene(t, ['--reconnect', '--control', pipe], {
    globals: ['wl_data_device_manager'],
  });
  const { app, compositor, shaper, halves } = scene;
  const { keys, theirs: keyboard } = await keyboards(scene);
  const device = app.use('wl_data_device_manager').send('get_data_device', app.use('wl_seat'));
  const [surface, buffer] = [app.surface(), app.buffer({ width: 200, height: 120 })];
  await app.roundTrip();
  const [readEnd, writeEnd] = sys().pipe();
  const offer = compositor.find('wl_data_device')[0].send('data_offer');
  (await device.next('data_offer'))[0].send('receive', 'x', writeEnd);
  const source = new Socket({ fd: (await offer.next('receive'))[1], readable: false });
  const pasted = new Socket({ fd: readEnd, writable: false }).toArray();

  const [random, places] = [seeded(1), seeded(2)];
  let [breaks, left] = [0, 1000];
  shaper.filter = (bytes) => {
    if (breaks === 500 || (left -= bytes.length) >= 0) return bytes;
    const kept = bytes.subarray(0, bytes.length + left);
    breaks++;
    left = places.int(places.pick([100, 5000, 60_000]));
    const stall = places.chance(0.3);
    queueMicrotask(() => (stall ? (shaper.stall(), fs.writeFileSync(pipe, shaper.path)) : shaper.cut()));
    return kept;
  };
  const [drawn, typed, copied] = [[], [], []];
  const type = setInterval(() => {
    const key = random.between(1, 100);
    for (const state of [1, 0]) keyboard.send('key', 0, 0, key, state);
    typed.push(`${key}:1`, `${key}:0`);
    if (source.writableLength === 0) source.write(copied[copied.push(random.bytes(random.int(1500))) - 1]);
  }, 10);
  t.teardown(() => clearInterval(type));
  while (breaks < 500) {
    random.pick([paintNoise, paintText])(buffer.canvas, [random.int(150), random.int(90), 50, 30], random);
    drawn.push(digest(buffer.canvas.pixels()));
    await app.show(surface, buffer, { frame: true }).next('done');
  }
  clearInterval(type);
  source.end();
  t.equal(digest(Buffer.concat(await pasted)), digest(Buffer.concat(copied)));
  await app.roundTrip();
  t.equal(compositor.frames.map(({ pixels }) => digest(pixels)).join(), drawn.join());
  t.equal(keys().join(), typed.join());
  t.ok(drawn.length > 20 && typed.length > 200);
  t.notOk(halves.client.ended || halves.server.ended);
});

t.test('recon moves a session from a socket that is half open, and not to a stranger', async (t) => {
  const pipe = join(folder(t), 'control');
  const { app, shaper, halves, compositor } = await shapedScene(t, ['--control', pipe, '-d']);
  t.equal(fs.statSync(pipe).mode & 0o777, 0o600);
  await output(t, [WLPROXY, 'recon', pipe, '/nonexistent']);
  await halves.server.says(/cannot resume at \/nonexistent/);
  await app.roundTrip();

  shaper.stall();
  const waiting = app.roundTrip();
  await output(t, [WLPROXY, 'recon', pipe, (await startClient(t, compositor)).socket]);
  await halves.server.says(/the client there does not know this session/);
  await output(t, [WLPROXY, 'recon', pipe, halves.client.socket]);
  await waiting;
  await halves.client.says(/the link is back/);
  t.notMatch(halves.server.stderr + halves.client.stderr, /[0-9a-f]{32}/, 'no token is logged');
  await halves.server.stop();
  t.match(await run(t, [WLPROXY, 'recon', pipe, 'x']), { status: 1, stderr: /cannot write to/ });
});

t.test('in a silent link, a key is let go, pings are answered, and heartbeats bring it back', async (t) => {
  const scene = await shapedScene(t, ['--reconnect']);
  const { app, compositor, shaper, halves } = scene;
  const base = app.use('xdg_wm_base').on('ping', (serial) => base.send('pong', serial));
  const { keys, theirs } = await keyboards(scene);
  theirs.send('key', 1, 1, 30, 1);
  await sleep(1200);
  t.same(keys(), ['30:1'], 'a key stays down while the link is good');
  shaper.stall();
  const [theirBase] = compositor.find('xdg_wm_base');
  theirBase.send('ping', 7);
  await theirBase.next('pong');
  await until('the release', () => keys().length === 2);
  theirs.send('key', 2, 2, 30, 0);
  theirs.send('key', 3, 3, 31, 1);
  theirs.send('key', 4, 4, 31, 0);
  await app.roundTrip();
  await app.roundTrip();
  t.same(keys(), ['30:1', '30:0', '31:1', '31:0']);
  t.same(theirBase.all('pong'), [[7]]);
  for (const half of [halves.server, halves.client]) {
    await half.says(/is back/);
    t.match(half.stderr, /^wlproxy: the link was lost[^\n]*\nwlproxy: the link is back\n$/);
  }
});

t.test('a lost link, or a wait that runs out, ends both halves and the command', async (t) => {
  for (const flags of [[], ['--reconnect=1']]) {
    const { halves, shaper } = await shapedScene(t, flags, { client: ['-o'] });
    const [command] = childrenOf(halves.server.pid);
    fs.rmSync(shaper.path);
    shaper.cut();
    for (const half of [halves.server, halves.client])
      t.match(await half.finished(), {
        status: 1,
        stderr: flags.length ? /did not come back within 1 s\n$/ : /^wlproxy: the link was lost.*\n$/,
      });
    t.same(
      [isAlive(command), fs.readdirSync(halves.env.XDG_RUNTIME_DIR), fs.existsSync(halves.client.socket)],
      [false, [], false],
    );
  }
});

t.test('a server that is waiting for its link can be stopped', async (t) => {
  const { halves, shaper } = await shapedScene(t, ['--control', join(folder(t), 'control')]);
  shaper.cut();
  await halves.server.says(/waiting for it/);
  halves.server.child.kill();
  t.equal((await halves.server.finished()).status, 143);
});

const sshOf = (running) =>
  childrenOf(running.pid).find((pid) => fs.readFileSync(`/proc/${pid}/comm`, 'latin1') === 'ssh\n');

for (const options of [[], ['AllowStreamLocalForwarding=no']]) {
  t.test(
    `ssh is killed under foot, and typing goes on ${options}`,
    needs('/usr/sbin/sshd', 'sway', 'foot'),
    async (t) => {
      const [sway, host] = [await startSway(t), await startSshd(t, { options })];
      const command = `cd; foot -d none sh -c 'head -n 3 >typed'; cat typed -; exit 6`;
      const running = launch(t, host.words(['--reconnect'], 'box', command), {
        env: sway.env,
        input: 'stdin\n',
      });
      await sway.awaitWindows();
      await sway.type('one', '-k', 'Return');
      process.kill(sshOf(running), 'SIGKILL');
      await running.says(/link is back/);
      process.kill(sshOf(running), 'SIGKILL');
      await sway.type('two', '-k', 'Return', 'three', '-k', 'Return');
      t.match(await running.finished(), {
        status: 6,
        stdout: /^one\ntwo\nthree\nstdin\n$/,
        stderr: /^(wlproxy: the link was lost.*\nwlproxy: the link is back\n){2}$/,
      });
      t.ok(await until('the remote host to be clean', () => host.leftovers().length === 0));
    },
  );
}

t.test(
  'with --control, a session outlives its ssh and moves to a forward made by hand',
  needs('/usr/sbin/sshd'),
  async (t) => {
    const host = await startSshd(t);
    const [pipe, socket] = ['control', 'new'].map((name) => join(host.home, name));
    const running = launch(t, host.words(['--control', pipe], 'box', 'echo ready; cat'), {
      env: new Compositor(t).env,
      input: true,
    });
    await running.says(/ready/, 'stdout');
    process.kill(sshOf(running), 'SIGKILL');
    const [, local] = await running.says(/waiting for it on (\S+)/);
    running.child.stdin.end('later');
    launch(t, ['ssh', '-F', host.config, '-N', '-R', `${socket}:${local}`, 'box']);
    await until('the forward', () => fs.existsSync(socket));
    fs.writeFileSync(pipe, socket);
    t.match(await running.finished(), { status: 0, stdout: /^ready\nlater$/ });
  },
);

t.test(
  'with --reconnect, an app outlives the terminal of a killed ssh',
  needs('/usr/sbin/sshd', 'script'),
  async (t) => {
    const host = await startSshd(t);
    const command = `'echo ready; while [ ! -e ~/go ]; do sleep 0.1; done; wayland-info >~/info'`;
    const running = launch(
      t,
      ['script', '-qec', `exec ${host.words(['--reconnect'], '-t', 'box', command).join(' ')}`, '/dev/null'],
      { env: new Compositor(t).env, input: true },
    );
    await running.says(/ready/, 'stdout');
    process.kill(sshOf({ pid: childrenOf(running.pid)[0] }), 'SIGKILL');
    await running.says(/link is back/, 'stdout');
    fs.writeFileSync(join(host.home, 'go'), '');
    t.equal((await running.finished()).status, 0);
    t.match(fs.readFileSync(join(host.home, 'info'), 'utf8'), /wl_compositor/);
  },
);

t.test(
  '--reconnect gets past an sshd that has gone silent and still holds the socket',
  needs('/usr/sbin/sshd'),
  async (t) => {
    const host = await startSshd(t);
    const running = launch(t, host.words(['--reconnect'], 'box', 'echo ready; cat'), {
      env: new Compositor(t).env,
      input: true,
    });
    await running.says(/ready/, 'stdout');
    const [sessionDaemon] = childrenOf(host.running.pid);
    const stopped = [
      sessionDaemon,
      ...childrenOf(sessionDaemon).filter((pid) =>
        /^sshd/.test(fs.readFileSync(`/proc/${pid}/comm`, 'latin1')),
      ),
    ];
    for (const pid of stopped) process.kill(pid, 'SIGSTOP');
    t.teardown(() => stopped.filter(isAlive).forEach((pid) => process.kill(pid, 'SIGKILL')));
    running.child.stdin.end('later');
    t.match(await running.finished(), {
      status: 0,
      stdout: /^ready\nlater$/,
      stderr: /gone silent[^]*is back/,
    });
  },
);

t.test(
  'without --reconnect, a killed ssh leaves nothing on either host',
  needs('/usr/sbin/sshd'),
  async (t) => {
    const host = await startSshd(t);
    const env = { ...new Compositor(t).env, TMPDIR: folder(t) };
    const running = launch(t, host.words([], 'box', 'trap "" HUP; sleep 1000 & echo $$ $!; wait'), { env });
    const pids = (await running.says(/\d+ \d+/, 'stdout'))[0].split(' ');
    process.kill(sshOf(running), 'SIGKILL');
    t.match(await running.finished(), { status: 1, stderr: /^wlproxy: the link was lost.*\n$/ });
    await until('the remote host to be clean', () => !pids.some(isAlive) && host.leftovers().length === 0);
    t.same([fs.readdirSync(env.TMPDIR), fs.readdirSync(env.XDG_RUNTIME_DIR)], [[], ['wayland-0']]);
  },
);

for (const victim of ['app', 'compositor', 'server', 'client']) {
  t.test(`SIGKILL of the ${victim} ends the rest`, needs('sway', 'foot'), async (t) => {
    const sway = await startSway(t, { keyboard: false });
    const client = await startClient(t, sway, ['-o']);
    const server = launch(t, [WLPROXY, '-s', client.socket, 'server', 'foot', 'sleep', '1000'], {
      env: { XDG_RUNTIME_DIR: folder(t) },
    });
    await sway.awaitWindows();
    const [app] = childrenOf(server.pid);
    process.kill(
      { app, compositor: sway.running.pid, server: server.pid, client: client.pid }[victim],
      'SIGKILL',
    );
    const statuses = [(await server.finished()).status, (await client.finished()).status];
    await until('foot to end', () => !isAlive(app));
    if (victim !== 'compositor') await sway.awaitWindows(0);
    t.same(
      statuses,
      { app: [137, 0], compositor: [230, 0], server: ['SIGKILL', 1], client: [1, 'SIGKILL'] }[victim],
    );
  });
}
