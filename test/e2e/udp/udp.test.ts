// `--udp` through a real sshd, on a path between two network namespaces.
import fs from 'node:fs';
import t from 'tap';
import { Compositor } from '../../support/compositor.ts';
import { needsNetwork, startNetwork } from '../../support/network.ts';
import { childrenOf, folder, launch, output, run, sleep, until, WLPROXY } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';

const NETWORK = needsNetwork('ss');
const PATH = { rtt: 20, mbit: 50 };
const random = seeded(1);

/** A remote `cat`. `echoes` resolves once that many more bytes have come back unchanged. */
async function startCat(t, { path = PATH, flags = ['--udp'], ssh = [], ...options } = {}) {
  const [network, { env }] = [await startNetwork(t, path, options), new Compositor(t)];
  const client = launch(t, network.words(flags, ...ssh, 'box', 'cat'), { env, input: true });
  const status = async () =>
    JSON.parse(await output(t, [WLPROXY, 'ctl', '--json'], { env })).halves[0].sessions[0];
  let sent = '';
  async function echoes(count = 100_000) {
    const text = random.bytes(count / 2).toString('hex');
    sent += text;
    client.child.stdin.write(text);
    await until('the echo', () => client.stdout.length >= sent.length);
    t.ok(client.stdout === sent, 'nothing is lost or repeated');
  }
  await echoes(10);
  const ports = async () => `${await output(t, [...network.far.prefix, 'ss', '-Hlun'])}`;
  const onUdp = (wanted = true) =>
    until('the way to change', async () => (await status()).path.datagrams === wanted, 100);
  const finish = async () => (client.child.stdin.end(), client.finished());
  return { network, client, env, status, echoes, ports, onUdp, finish };
}

for (const six of [false, true])
  t.test(
    `over IPv${six ? 6 : 4}, the link outlives its address and its ssh, with no login`,
    NETWORK,
    async (t) => {
      const { network, client, echoes, ports, onUdp, finish } = await startCat(t, {
        six,
        flags: ['--udp=60100-60102', '-d'],
      });
      await onUdp();
      t.match(await ports(), new RegExp(`^UNCONN +0 +0 +\\[?${network.address}\\]?:6010[012] [^\\n]*\\n$`));
      await Promise.all([echoes(1e6), network.roam()]);
      const isSsh = (pid) => fs.readFileSync(`/proc/${pid}/comm`, 'latin1') === 'ssh\n';
      process.kill(childrenOf(client.pid).find(isSsh), 'SIGKILL');
      network.set({ loss: 10, burst: 2 });
      await Promise.all([echoes(), network.roam()]);
      network.set({ loss: 0 });
      t.equal((await finish()).status, 0);
      t.equal(network.logins(), 1);
      t.notMatch(client.stderr, /no UDP|link was lost|[\w+/]{80}/, 'and no key is in the log');
      await until('the port to close', async () => (await ports()) === '');
    },
  );

t.test('after a sleep that the server takes for a loss, it goes on with no login', NETWORK, async (t) => {
  const { network, client, echoes, onUdp, finish } = await startCat(t);
  await onUdp();
  client.signalGroup('SIGSTOP');
  network.set({ loss: 100 });
  await sleep(8000);
  await network.roam();
  network.set({ loss: 0 });
  client.signalGroup('SIGCONT');
  await echoes();
  t.same([(await finish()).status, network.logins()], [0, 1]);
});

for (const [name, blocked, isLater] of [
  ['from the start', { udpab: 0, udpba: 0 }, false],
  ['toward the display', { udpab: 0 }, true],
  ['toward the apps', { udpba: 0 }, false],
  ['for large packets', { udpab: 900, udpba: 900 }, true],
])
  t.test(`where UDP is blocked ${name}, one line says so and ssh loses nothing`, NETWORK, async (t) => {
    const { network, client, echoes, onUdp, finish } = await startCat(t, {
      path: { ...PATH, ...(!isLater && blocked) },
    });
    if (isLater) await onUdp();
    await Promise.all([echoes(1e6), network.set(blocked)]);
    await client.says(/no UDP/);
    network.set({ udpab: 1500, udpba: 1500 });
    await onUdp();
    await echoes();
    t.match(await finish(), {
      status: 0,
      stderr: /^wlproxy: no UDP, so the link is on ssh: [^\n]*port 6\d{4} of 10.77.0.1\n$/,
    });
    t.equal(network.logins(), 1);
  });

for (const [name, blocked] of [
  ['UDP', { udpab: 0, udpba: 0 }],
  ['large datagrams', { udpab: 900, udpba: 900 }],
  ['large datagrams toward the display', { udpab: 900 }],
])
  t.test(`when ssh and ${name} have gone, a new login brings the link back`, NETWORK, async (t) => {
    const command = 'read -r _; head -c 100000 /dev/zero; cat';
    const [network, { env }] = [await startNetwork(t, PATH), new Compositor(t)];
    const client = launch(t, network.words(['--udp', '--stats'], 'box', command), { env, input: true });
    await client.says(/, UDP/);
    network.set(blocked);
    await network.roam();
    client.child.stdin.write('go\n');
    await until('the output', () => client.stdout.length === 100_000);
    client.child.stdin.end();
    t.same([(await client.finished()).status, network.logins()], [0, 2]);
  });

t.test('an ssh that has died without a word is ended at both ends', NETWORK, async (t) => {
  const { network, client, echoes, onUdp, finish } = await startCat(t);
  await onUdp();
  await network.roam();
  await sleep(14_000);
  const sockets = async () =>
    `${await output(t, [...network.far.prefix, 'ss', '-Htnp', 'state', 'established'])}`;
  await until('sshd to let go', async () => !/sshd/.test(await sockets()), 200);
  await echoes();
  t.same([(await finish()).status, network.logins(), client.stderr], [0, 1, '']);
});

t.test('a named session goes over it, and lets go of its dead ssh and its port', NETWORK, async (t) => {
  const sessions = `WLPROXY_SESSIONS_DIR=${folder(t)}`;
  const network = await startNetwork(t, PATH, { variables: [sessions] });
  const { env } = new Compositor(t);
  const ticks = 'while sleep 0.1; do echo tick; done';
  const client = launch(t, network.words(['--udp', '--session=work', '--stats'], 'box', ticks), { env });
  await client.says(/, UDP/);
  await network.roam();
  const before = client.stdout.length;
  await until('more output', () => client.stdout.length > before + 100);
  const sockets = async (flags) => `${await output(t, [...network.far.prefix, 'ss', flags])}`;
  await until('sshd to let go', async () => !/sshd/.test(await sockets('-Htnp')), 200);
  const later = client.stdout.length;
  await until('still more', () => client.stdout.length > later);
  t.equal(network.logins(), 1);
  t.not(await sockets('-Hlun'), '');
  await output(t, [WLPROXY, 'ctl', 'detach'], { env });
  await until('the port to close', async () => (await sockets('-Hlun')) === '');
  await output(t, ['env', sessions, WLPROXY, 'sessions', '--end', 'work']);
});

t.test('through a jump host, it goes straight to the host or falls back', NETWORK, async (t) => {
  const direct = await startCat(t, { ssh: ['-J', 'jump'] });
  await direct.onUdp();
  await direct.echoes();

  const behind = ['-J', 'jump', '-o', 'HostName=127.0.0.1'];
  const jumped = await startCat(t, { ssh: behind, options: ['ListenAddress=127.0.0.1'] });
  await jumped.client.says(/no UDP/);
  await jumped.echoes();
});

t.test('without the flag, stalls are shown and a hint names it', NETWORK, async (t) => {
  const { client, echoes, status, env, ports } = await startCat(t, {
    path: { rtt: 40, mbit: 20, loss: 3 },
    flags: ['--reconnect', '--stats'],
  });
  await until('the hint', async () => (await echoes(), /--udp would/.test(client.stderr)));
  await client.says(/loss [\d.]+%, \d+ stalls in 10 s/);
  t.ok((await status()).path.stalls > 0);
  t.match(`${await output(t, [WLPROXY, 'ctl'], { env })}`, /loss [\d.]+%, \d+ stalls? in 10 s/);
  t.equal(await ports(), '');
});

t.test('doctor says whether UDP gets through, and what to open', NETWORK, async (t) => {
  const [network, { env }] = [await startNetwork(t, PATH), new Compositor(t)];
  const check = async () => {
    const words = [...network.near.prefix, WLPROXY, '--json', 'doctor', '-F', network.config, 'box'];
    return JSON.parse((await run(t, words, { env })).stdout).remote.find(({ name }) => name === 'UDP');
  };
  t.match(await check(), { status: 'ok' });
  network.set({ udpab: 900 });
  t.match(await check(), { status: 'warn', cure: /ports 60000 to 61000 of 10.77.0.1/ });
});
