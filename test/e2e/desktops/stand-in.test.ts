// Each app has a process of its own in the compositor's eyes, and Force Quit ends only that app.
import fs from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import t from 'tap';
import { sys } from '../../../src/native/sys.ts';
import { STAND_IN_PROGRAM, StandIn } from '../../../src/os/stand-in.ts';
import { App } from '../../support/app.ts';
import { Compositor } from '../../support/compositor.ts';
import { startClient, startHalves } from '../../support/halves.ts';
import {
  childrenOf,
  fdCount,
  folder,
  isAlive,
  launch,
  needs,
  root,
  until,
  within,
  WLPROXY,
} from '../../support/processes.ts';

const MANAGER = 'wp_security_context_manager_v1';
const peersOf = (compositor) => [...compositor.clients].map(({ socket }) => sys().peerProcess(socket.fd));
const proc = (pid, file) => fs.readFileSync(`/proc/${pid}/${file}`, 'latin1');
const reaped = (pid) => until(`${pid} to be reaped`, () => !fs.existsSync(`/proc/${pid}`));

/** Resolves with what `connect` gives, and the pid that the compositor sees for it. */
async function withPeer(compositor, client, connect) {
  const before = [client.pid, ...peersOf(compositor)];
  const app = await connect();
  const pid = await until('a stand-in', () => peersOf(compositor).find((peer) => !before.includes(peer)));
  return [app, pid];
}

async function start(t, options) {
  const compositor = new Compositor(t, { globals: [MANAGER] });
  const halves = await startHalves(t, compositor, options);
  const open = (connect = halves.connect) => withPeer(compositor, halves.client, connect);
  return { compositor, halves, client: halves.client, open };
}

t.test('each connection has a small child, whose death closes that connection alone', async (t) => {
  const { client, open } = await start(t);
  const [bystander, pid] = await open();
  await until('the child to hold one fd', () => fdCount(pid) === 1);
  t.equal(proc(pid, 'comm'), 'wlproxy-app\n');
  t.match(proc(pid, 'stat'), `${client.pid} ${pid} ${pid} 0 `, 'its own group and session, with no terminal');
  // These are not passed on to the app, which is this process.
  for (const signal of ['SIGHUP', 'SIGINT', 'SIGUSR1', 'SIGPIPE']) {
    const [app, victim] = await open();
    process.kill(victim, signal);
    await within(`the end after ${signal}`, app.closed);
    await reaped(victim);
  }
  await bystander.roundTrip();
  t.same(childrenOf(client.pid), [pid]);
  bystander.close();
  await reaped(pid);
  t.equal(client.stderr, '');
});

t.test('a child that has only just connected loses no signal', async (t) => {
  const path = join(folder(t), 'compositor');
  const listener = sys().listenUnix(path);
  t.teardown(() => fs.closeSync(listener));
  for (const signal of ['SIGHUP', 'SIGINT', 'SIGTERM', 'SIGUSR1', 'SIGPIPE']) {
    const standIn = new StandIn({ debug: t.fail });
    t.teardown(() => standIn.end());
    const killed = new Promise((resolve) => (standIn.onKilled = resolve));
    const ends = [standIn.connect(path), sys().accept(listener)];
    // Its program is still being loaded.
    process.kill(sys().peerProcess(ends[1]), signal);
    for (const fd of ends) fs.closeSync(fd);
    t.equal(await within(`the end after ${signal}`, killed), constants.signals[signal]);
  }
});

t.test('no child outlives its connection or the client, even if it is stopped', async (t) => {
  const { client, open } = await start(t);
  const [[app, first], [, second], [, third]] = [await open(), await open(), await open()];
  for (const pid of [first, second]) process.kill(pid, 'SIGSTOP');
  app.close();
  await reaped(first);
  process.kill(client.pid, 'SIGKILL');
  t.ok(await until('the children to end', () => !isAlive(second) && !isAlive(third)));
});

for (const signal of ['SIGKILL', 'SIGTERM'])
  t.test(`${signal} from the compositor ends a stopped app, and no other`, needs('socat'), async (t) => {
    const { halves, open } = await start(t);
    const [bystander] = await open();
    const [app, pid] = await open(() => launch(t, ['socat', '-u', `UNIX-CONNECT:${halves.path}`, '-']));
    process.kill(app.pid, 'SIGSTOP');
    await until('the app to stop', () => /\) T /.test(proc(app.pid, 'stat')));
    process.kill(pid, signal);
    // socat catches SIGTERM.
    t.equal((await app.finished()).status, signal === 'SIGKILL' ? signal : 143);
    await bystander.roundTrip();
  });

t.test('with --oneshot, Force Quit ends the command', async (t) => {
  const compositor = new Compositor(t);
  const client = await startClient(t, compositor);
  const words = [WLPROXY, '-s', client.socket, '--oneshot', 'server', 'sh', '-c', 'echo up; exec sleep 1000'];
  const [server, pid] = await withPeer(compositor, client, () => launch(t, words));
  await server.says(/up/, 'stdout');
  process.kill(pid, 'SIGKILL');
  t.equal((await server.finished()).status, 137);
});

t.test('connections through security contexts have children too', async (t) => {
  const peerAt = async (listener) => {
    sys().setNonBlocking(listener);
    const fd = (await until('a connection', () => sys().accept(listener) + 1)) - 1;
    t.teardown(() => fs.closeSync(fd));
    return sys().peerProcess(fd);
  };
  const connect = (path) => {
    const app = new App(sys().connectUnix(path));
    t.teardown(() => app.close());
  };
  const { compositor, client, open } = await start(t);
  const [sandbox] = await open();
  const path = join(folder(t), 'sandbox');
  let created = compositor.next(`${MANAGER}.create_listener`);
  sandbox.bind(MANAGER).send('create_listener', sys().listenUnix(path), sys().pipe()[0]).send('commit');
  connect(path);
  const sandboxed = await peerAt((await created)[2]);
  t.ok(childrenOf(client.pid).includes(sandboxed));

  created = compositor.next(`${MANAGER}.create_listener`);
  const confined = await startHalves(t, compositor, { client: ['--secctx', 'org.example.Remote'] });
  const [, , listener] = await created;
  connect(confined.path);
  t.equal(await peerAt(listener), confined.client.pid, 'the connection that watches the globals');
  t.same([await peerAt(listener)], childrenOf(confined.client.pid));
});

t.test('the client connects by itself if the child cannot be run', async (t) => {
  const copy = folder(t);
  for (const part of ['package.json', 'bin', 'dist', 'native/build.mjs'])
    fs.cpSync(join(root, part), join(copy, part), { recursive: true });
  fs.symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'));
  fs.mkdirSync(join(copy, 'native/build'));
  for (const name of fs.readdirSync(join(root, 'native/build')).filter((file) => file.endsWith('.node')))
    fs.symlinkSync(join(root, 'native/build', name), join(copy, 'native/build', name));
  const { compositor, halves, client } = await start(t, { programs: { client: join(copy, 'bin/wlproxy') } });
  await (await halves.connect()).roundTrip();
  t.same(new Set(peersOf(compositor)), new Set([client.pid]), 'where it is missing');
  fs.writeFileSync(join(copy, 'native/build', STAND_IN_PROGRAM), 'not a program', { mode: 0o755 });
  await (await halves.connect()).roundTrip();
  t.ok(
    await until('the child to be reaped', () => childrenOf(client.pid).length === 0),
    'where it is broken',
  );
  t.equal(client.stderr, '');
});
