// What else the link carries goes on over `--udp` when a new address has left ssh behind, and who may ask for a port.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { answer } from '../../../src/link/handshake.ts';
import { fdTransport } from '../../../src/link/transport.ts';
import { UDP } from '../../../src/link/ways.ts';
import { listenOn } from '../../../src/os/sockets.ts';
import { Purpose } from '../../../src/relay/core/half.ts';
import { ControlChannel } from '../../../src/session/control-channel.ts';
import { NAMED_SESSION } from '../../../src/session/named.ts';
import { Compositor } from '../../support/compositor.ts';
import { hears, needsSound, startDesktop } from '../../support/listening.ts';
import { needsNetwork, startNetwork } from '../../support/network.ts';
import { folder, launch, needs, output, until, WLPROXY } from '../../support/processes.ts';
import { inTerminal, startSessionHost } from '../../support/session-host.ts';
import { witness } from '../../support/x11-client.ts';
import { DESKTOPS } from '../../support/x11.ts';

const withNetwork = ({ skip }) => ({ skip: skip || needsNetwork().skip });
const quote = (word) => `'${word.replaceAll("'", "'\\''")}'`;

async function hostWith(t, ...programs) {
  const network = await startNetwork(t, { rtt: 20, mbit: 50 });
  for (const name of programs) fs.symlinkSync(`/usr/bin/${name}`, join(network.bin, name));
  return network;
}

async function leaveSsh(t, network, env) {
  const status = async () => JSON.parse(await output(t, [WLPROXY, 'ctl', '--json'], { env }));
  await until('UDP', async () => (await status()).halves[0].sessions[0].path.datagrams, 100);
  await network.roam();
}

t.test('a terminal takes keys and Ctrl-C, and gives its status', withNetwork(needs('script')), async (t) => {
  const [network, { env }] = [await hostWith(t), new Compositor(t)];
  const command = `trap 'exit 7' INT; tty; read -r line; echo "got $line"; read -r _`;
  const terminal = inTerminal(t, network.words(['--udp'], '-t', 'box', command), env);
  await terminal.says(/\/dev\/pts/, 'stdout');
  await leaveSsh(t, network, env);
  terminal.child.stdin.write('this\r');
  await terminal.says(/got this/, 'stdout');
  terminal.child.stdin.write('\x03');
  t.same([(await terminal.finished()).status, network.logins()], [7, 1]);
});

t.test('--audio is heard', withNetwork(needsSound()), async (t) => {
  const [network, { env, ear }] = [await hostWith(t, 'pulseaudio', 'paplay'), await startDesktop(t)];
  const command = 'echo ready; while read -r file; do paplay "$file"; echo "$file"; done';
  const client = launch(t, network.words(['--udp', '--audio'], 'box', command), { env, input: true });
  await client.says(/ready/, 'stdout');
  await leaveSsh(t, network, env);
  await hears(t, ear, 'a tone', async (file) => {
    const before = client.stdout.length;
    client.child.stdin.write(`${file}\n`);
    await until('the player to end', () => client.stdout.length > before);
  });
  client.child.stdin.end();
  t.same([(await client.finished()).status, network.logins()], [0, 1]);
});

t.test('--x11 shows an xterm that takes typing', withNetwork(DESKTOPS.sway.needs('xterm')), async (t) => {
  const [network, desktop] = [await hostWith(t, 'Xwayland', 'xterm', 'stty'), await DESKTOPS.sway.start(t)];
  const [{ env }, xterm] = [desktop, witness(t)];
  launch(t, network.words(['--udp', '--x11'], 'box', ...xterm.words.map(quote)), { env });
  await xterm.works(t, desktop);
  await leaveSsh(t, network, env);
  await xterm.works(t, desktop);
  t.equal(network.logins(), 1);
});

for (const flags of [[], ['--session=work']])
  t.test(`a client that has not logged in gets no port ${flags}`, needs('/usr/sbin/sshd'), async (t) => {
    const host = await startSessionHost(t);
    const [path, control] = [join(folder(t), 'client'), new ControlChannel()];
    const listener = listenOn({ path }, '', console);
    t.teardown(() => listener.close());
    listener.accept(async (fd) => {
      const link = await answer(fdTransport(fd), [NAMED_SESSION, UDP], () => []);
      link.onChannel = (channel, purpose) => purpose === Purpose.session && control.connect(channel);
    });
    let reply;
    control.on('udp', (given) => (reply = given));
    control.send({ type: 'desktop', id: 'one', host: 'here' });
    control.send({ type: 'wantUdp', from: 60000, to: 61000 });
    launch(t, [WLPROXY, ...flags, '-s', path, 'server', 'sleep', '1000'], {
      env: { ...host.env, SSH_CONNECTION: '127.0.0.1 50000 127.0.0.1 22' },
    });
    t.match(await until('an answer', () => reply), { failure: /only a desktop that has logged in/ });
  });
