// The commands of one session on one desktop share a login, and none of them owns it.
import fs from 'node:fs';
import t from 'tap';
import { answer } from '../../../src/link/handshake.ts';
import { fdTransport } from '../../../src/link/transport.ts';
import { listenOn } from '../../../src/os/sockets.ts';
import { Purpose } from '../../../src/relay/core/half.ts';
import { ControlChannel } from '../../../src/session/control-channel.ts';
import { FURTHER_COMMANDS } from '../../../src/session/further-command.ts';
import { NAMED_SESSION } from '../../../src/session/named.ts';
import { Compositor } from '../../support/compositor.ts';
import {
  childrenOf,
  isAlive,
  launch,
  needs,
  run,
  until,
  WLPROXY,
  writeScript,
} from '../../support/processes.ts';
import { inTerminal, openWindow, shows, startSessionHost, STAY } from '../../support/session-host.ts';

const SSH = needs('/usr/sbin/sshd', 'ssh', 'script');

const ctl = (t, desktop, ...args) => run(t, [WLPROXY, 'ctl', ...args], { env: desktop.env });
const holderOf = async (t, desktop) => JSON.parse((await ctl(t, desktop, '--json')).stdout).halves[0].pid;

for (const [name, options] of Object.entries({ with: [], without: ['AllowStreamLocalForwarding=no'] })) {
  t.test(
    `${name} forwarding, a further command needs no login, and has its output and status`,
    SSH,
    async (t) => {
      const [host, desktop] = [await startSessionHost(t, { options }), new Compositor(t)];
      const first = host.ssh(desktop, STAY);
      await openWindow(t, first);
      const logins = host.logins();
      const further = await host.ssh(desktop, 'echo "$PWD"; echo oops >&2; exit 3').finished();
      t.match([further.status, further.stdout, further.stderr], [3, /^\/.*\n$/, /^oops\n$/]);
      const large = await host.ssh(desktop, 'head -c 2000000 /dev/zero').finished();
      t.same([large.status, large.bytes.length], [0, 2_000_000]);
      t.match(await host.ssh(desktop, 'no-such-app', ['--title-prefix=x']).finished(), {
        status: 127,
        stderr: /--title-prefix has no effect[^]*no-such-app/,
      });
      t.same([host.logins(), first.stderr], [logins, '']);

      first.signalGroup('SIGINT');
      t.equal((await first.finished()).status, 130);
      await Promise.all([host.detached(), shows(desktop, 0)]);
    },
  );
}

t.test('commands that start at once share a login, and no end of one takes a window away', SSH, async (t) => {
  const [host, desktop] = [await startSessionHost(t), new Compositor(t)];
  const signals = ['SIGINT', 'SIGTERM', 'SIGKILL'];
  const commands = signals.map(() => host.ssh(desktop, STAY));
  const windows = await Promise.all(commands.map((command) => openWindow(t, command)));
  const toplevels = desktop.find('xdg_toplevel');
  for (const [index, command] of commands.entries()) {
    command.signalGroup(signals[index]);
    t.equal((await command.finished()).status, [130, 143, 'SIGKILL'][index]);
  }
  t.equal((await host.ssh(desktop, 'exit 5').finished()).status, 5);
  t.ok(windows.every(({ pid }) => isAlive(pid)));
  t.same(
    [host.logins(), desktop.find('xdg_toplevel').filter((one) => toplevels.includes(one)).length],
    [1, 3],
  );

  const [holder, last] = [await holderOf(t, desktop), host.ssh(desktop, STAY)];
  await last.says(/^at/, 'stdout');
  await ctl(t, desktop, 'detach');
  t.match(await last.finished(), { status: 0, stderr: /^$/ });
  await Promise.all([host.detached(), until('the holder to end', () => !isAlive(holder))]);
  t.same(fs.readdirSync(desktop.env.XDG_RUNTIME_DIR), ['wayland-0']);
});

t.test("with the first's terminal closed, an outage costs one password, in another", SSH, async (t) => {
  const [host, desktop] = [await startSessionHost(t), new Compositor(t)];
  const ssh = writeScript(
    host.file('ssh'),
    `[ "$1" = -G ] || { stty -echo; printf 'password: '; read -r typed; echo; echo "$typed" >>"$0.typed"; } </dev/tty >/dev/tty
exec ssh "$@"`,
  );
  const start = () => inTerminal(t, host.words(STAY, ['--reconnect', '--ssh-bin', ssh]), desktop.env);
  const first = start();
  await first.says(/password: /, 'stdout');
  first.child.stdin.write('one\r');
  await openWindow(t, first);
  const second = start();
  const { app } = await openWindow(t, second);
  const [guest] = childrenOf(first.pid);
  first.child.kill('SIGKILL');
  await until('the first command to end', () => !isAlive(guest));

  const isSsh = (pid) => fs.readFileSync(`/proc/${pid}/comm`, 'latin1') === 'ssh\n';
  process.kill(childrenOf(await holderOf(t, desktop)).find(isSsh), 'SIGKILL');
  await second.says(/password: /, 'stdout');
  second.child.stdin.write('two\r');
  await second.says(/the link is back/, 'stdout');
  await app.roundTrip();
  t.same([fs.readFileSync(`${ssh}.typed`, 'utf8'), desktop.find('xdg_toplevel').length], ['one\ntwo\n', 2]);
  t.notMatch(first.stdout + second.stdout, /\b(one|two)\b/, 'no password is echoed');
  await ctl(t, desktop, 'detach');
  await second.says(
    /detached; the apps of the session work live on, and "wlproxy --session work ssh .*box"/,
    'stdout',
  );
});

t.test('no command goes to another host, user, desktop or rule of trust', SSH, async (t) => {
  const [host, other, desktop] = [await startSessionHost(t), await startSessionHost(t), new Compositor(t)];
  const first = host.ssh(desktop, STAY);
  await openWindow(t, first);
  t.equal((await other.ssh(desktop, 'echo $HOME').finished()).stdout, `${other.sshd.home}\n`);
  t.match(await host.ssh(desktop, 'echo ran', [], ['-l', 'nobody']).finished(), { status: 1, stdout: /^$/ });

  const wary = host.ssh(desktop, STAY, ['--untrusted']);
  t.match(await first.finished(), { status: 1, stderr: /taken over/ });
  await wary.says(/^at/, 'stdout');
  await host.ssh(new Compositor(t), STAY, ['--untrusted']).says(/^at/, 'stdout');
  t.match(await wary.finished(), { status: 1, stderr: /taken over/ });
  t.equal(host.logins(), 3);
});

t.test(
  'a command with a forward of its own logs in, and keeps the windows when the first ends',
  SSH,
  async (t) => {
    const [host, desktop] = [await startSessionHost(t), new Compositor(t)];
    const first = host.ssh(desktop, STAY);
    const { app } = await openWindow(t, first);
    const [toplevel] = desktop.find('xdg_toplevel');
    const forward = ['-L', `${host.file('here')}:${host.file('there')}`];
    const second = host.ssh(desktop, STAY, ['--title-prefix=x'], forward);
    await second.says(/--title-prefix has no effect/);
    await first.stop();
    await until('the window to come back', () =>
      desktop.find('xdg_toplevel').some((one) => one !== toplevel),
    );
    await app.roundTrip();
    t.equal((await host.ssh(desktop, 'exit 6').finished()).status, 6);
    t.same([host.logins(), second.ended], [2, false]);
  },
);

t.test('a stopped holder is passed over, and the command runs once', SSH, async (t) => {
  const [host, desktop] = [await startSessionHost(t), new Compositor(t)];
  const first = host.ssh(desktop, STAY);
  await openWindow(t, first);
  const holder = await holderOf(t, desktop);
  process.kill(holder, 'SIGSTOP');
  t.teardown(() => isAlive(holder) && process.kill(holder, 'SIGCONT'));
  const second = launch(t, host.words(`echo ran >>~/count; ${STAY}`), { env: desktop.env });
  await second.says(/^at/, 'stdout');
  await shows(desktop, 2);
  process.kill(holder, 'SIGCONT');
  t.equal((await first.finished()).status, 1);
  t.equal((await host.ssh(desktop, 'cat ~/count').finished()).stdout, 'ran\n');
  t.equal(host.logins(), 2);
});

t.test('a further command goes over --udp too', SSH, async (t) => {
  const [host, desktop] = [await startSessionHost(t), new Compositor(t)];
  await host.ssh(desktop, STAY, ['--udp', '--stats']).says(/, UDP/);
  t.match(await host.ssh(desktop, 'echo over; exit 7', ['--udp']).finished(), {
    status: 7,
    stdout: /^over\n$/,
  });
  t.equal(host.logins(), 1);
});

t.test('a client that has not logged in cannot run commands', SSH, async (t) => {
  const host = await startSessionHost(t);
  const [path, control] = [host.file('client'), new ControlChannel()];
  let reply = '';
  const listener = listenOn({ path }, '', console);
  t.teardown(() => listener.close());
  listener.accept(async (fd) => {
    const link = await answer(fdTransport(fd), [NAMED_SESSION, FURTHER_COMMANDS], () => []);
    link.onChannel = (channel, purpose) => {
      if (purpose === Purpose.session) control.connect(channel);
      else if (purpose === Purpose.command)
        channel.listener = { data: (bytes) => (reply += bytes), end() {} };
    };
  });
  control.send({ type: 'desktop', id: 'one', host: 'here' });
  control.on('admitted', () =>
    control.send({ type: 'run', id: 1, command: ['touch', host.file('ran')], x11: false }),
  );
  launch(t, [WLPROXY, '--session=work', '-s', path, 'server', 'sleep', '1000'], { env: host.env });
  t.match(await until('an answer', () => reply), /only a desktop that has logged in/);
  t.notOk(fs.existsSync(host.file('ran')));
});
