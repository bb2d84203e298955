// `--reconnect` through a real sshd, on a network that goes silent, refuses and comes back.
import fs from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import t from 'tap';
import { Compositor } from '../../support/compositor.ts';
import { childrenOf, folder, isAlive, launch, needs, output, sleep, until } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';
import { freePort, startSshd } from '../../support/sshd.ts';

const SSH = needs('/usr/sbin/sshd', 'ssh-agent');
/** The suite flaps for a shorter time than a real outage lasts. */
const FLAP_SECONDS = Number(process.env.WLPROXY_TEST_FLAP_SECONDS ?? 15);

async function listen(t, onSocket) {
  const server = createServer((socket) => onSocket(socket.on('error', () => {})));
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  t.teardown(() => void server.close());
  return server.address().port;
}

/** A way to the sshd. When it fails, ssh notices, but sshd never hears of it. */
async function startNetwork(t, host) {
  const [live, all] = [new Set(), []];
  const network = { up: true };
  network.port = await listen(t, (near) => {
    if (!network.up) return near.destroy();
    const far = connect(host.port, '127.0.0.1').on('error', () => {});
    all.push(near, far);
    near.pipe(far).pipe(near);
    const fail = (silently) => {
      live.delete(fail);
      near.unpipe(far);
      far.unpipe(near).resume();
      if (!silently) near.destroy();
    };
    live.add(fail);
  });
  network.fail = (silently) => live.forEach((fail) => fail(silently));
  t.teardown(() => all.forEach((socket) => socket.destroy()));
  return network;
}

const greeting = (port, first) =>
  new Promise((resolve) => {
    let text = '';
    const socket = connect(port, '127.0.0.1', () => first && socket.write(first));
    socket.on('data', (bytes) => (text += bytes)).on('error', () => {});
    socket.on('close', () => resolve(text)).setTimeout(1000, () => socket.destroy());
  });

const isLogin = (pid) => isAlive(pid) && /@/.test(fs.readFileSync(`/proc/${pid}/cmdline`, 'latin1'));
const logins = (host) =>
  childrenOf(host.running.pid)
    .flatMap((pid) => [pid, ...childrenOf(pid)])
    .filter(isLogin);

t.test("the user's forwards and agent come back, again and again", SSH, async (t) => {
  const host = await startSshd(t);
  const network = await startNetwork(t, host);
  const SSH_AUTH_SOCK = join(folder(t), 'agent');
  launch(t, ['ssh-agent', '-D', '-a', SSH_AUTH_SOCK]);
  await until('the agent', () => fs.existsSync(SSH_AUTH_SOCK));
  await output(t, ['ssh-add', join(host.home, '../user')], { env: { SSH_AUTH_SOCK } });
  const target = await listen(t, (socket) => socket.end('hello'));
  const [local, remote, socks] = [await freePort(), await freePort(), await freePort()];
  const forwards = ['-L', `${local}:127.0.0.1:${target}`, '-R', `${remote}:127.0.0.1:${target}`, '-D', socks];
  const command = 'while read -r word; do /usr/bin/ssh-add -l >/dev/null; echo "$word $?"; done';
  const running = launch(
    t,
    host.words(['--reconnect'], '-p', network.port, '-A', ...forwards, 'box', command),
    {
      env: { ...new Compositor(t).env, SSH_AUTH_SOCK },
      input: true,
    },
  );
  const viaSocks = Buffer.of(4, 1, target >> 8, target & 255, 127, 0, 0, 1, 0);
  for (let round = 0; round < 3; round++) {
    running.child.stdin.write(`round${round}\n`);
    t.equal((await running.says(new RegExp(`round${round} (\\d)`), 'stdout'))[1], '0', 'the agent');
    for (const [port, first] of [[local], [remote], [socks, viaSocks]])
      t.ok(await until(`port ${port}`, async () => /hello/.test(await greeting(port, first)), 200));
    if (round === 2) break;
    network.fail(false);
    await running.says(new RegExp(`(is back[^]*){${round + 1}}`));
  }
  running.child.stdin.end();
  t.equal((await running.finished()).status, 0);
  t.ok(await until('a clean host', () => host.leftovers().length + logins(host).length === 0));
});

t.test('a link that flaps ends up connected, with nothing lost and nothing left over', SSH, async (t) => {
  const host = await startSshd(t);
  const network = await startNetwork(t, host);
  const env = { ...new Compositor(t).env, TMPDIR: folder(t) };
  const running = launch(t, host.words(['--reconnect'], '-p', network.port, 'box', 'cat'), {
    env,
    input: true,
  });
  let sent = '';
  const say = (word) => (running.child.stdin.write(`${word}\n`), (sent += `${word}\n`));
  say('first');
  await running.says(/first/, 'stdout');
  const random = seeded(4);
  for (
    const end = Date.now() + 1000 * FLAP_SECONDS;
    Date.now() < end;
    await sleep(random.between(50, 1200))
  ) {
    say(sent.length);
    if (random.chance(0.6)) network.fail(random.chance(0.15));
    network.up = random.chance(0.8);
  }
  network.up = true;
  say('last');
  await running.says(/last/, 'stdout');
  t.equal(running.stdout, sent);
  t.ok(await until('one ssh', () => childrenOf(running.pid).filter(isAlive).length === 1));
  t.ok(await until('one login', () => logins(host).length === 1, 200));
  running.child.stdin.end();
  t.equal((await running.finished()).status, 0);
  t.ok(await until('a clean host', () => host.leftovers().length + logins(host).length === 0));
  t.same(fs.readdirSync(env.TMPDIR), []);
});
