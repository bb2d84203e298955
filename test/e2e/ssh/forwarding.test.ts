// `wlproxy ssh`, against a real sshd that forwards sockets and against ones that do not.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { Compositor } from '../../support/compositor.ts';
import { startSway } from '../../support/desktops.ts';
import { folder, launch, needs, run, until, WLPROXY, writeScript } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';
import { startSshd } from '../../support/sshd.ts';

const SSH = needs('/usr/sbin/sshd', 'ssh', 'wayland-info');
const { env } = new Compositor(t);
const HOSTS = {
  'with forwarding': [],
  'without forwarding': ['AllowStreamLocalForwarding=no'],
};

for (const [name, options] of Object.entries(HOSTS)) {
  t.test(
    `${name}: foot shows a window that takes typing`,
    needs('/usr/sbin/sshd', 'sway', 'foot'),
    async (t) => {
      const [sway, host] = [await startSway(t), await startSshd(t, { options })];
      const ssh = launch(t, host.words([], 'box', `cd && exec foot -d none sh -c 'head -n 1 >typed'`), {
        env: sway.env,
      });
      await sway.awaitWindows();
      await sway.type('grüße', '-k', 'Return');
      await ssh.finished();
      t.same([ssh.status, ssh.stdout, ssh.stderr], [0, '', '']);
      t.equal(fs.readFileSync(join(host.home, 'typed'), 'utf8'), 'grüße\n');
      t.same(host.leftovers(), []);
    },
  );

  t.test(`${name}: stdio, statuses and signals are the app's`, SSH, async (t) => {
    const host = await startSshd(t, { options });
    const input = seeded(1).bytes(8_000_000);
    const piped = await run(t, host.words([], 'box', 'cat; echo oops >&2; exit 255'), { env, input });
    t.same([piped.status, piped.bytes.equals(input), piped.stderr], [255, true, 'oops\n']);
    t.equal((await run(t, host.words([], 'box', 'kill -SEGV $$'), { env })).status, 139);
    t.match(await run(t, host.words([], '-n', 'box', 'cat; echo end'), { env, input: 'unread' }), {
      status: 0,
      stdout: /^end\n$/,
    });
    t.match(await run(t, host.words([], '-f', 'box', 'cat; exit 3'), { env, input: 'unread' }), {
      status: 3,
      stdout: /^$/,
    });
    const endless = await run(t, ['sh', '-c', '"$@" | head -n 1', 'sh', ...host.words([], 'box', 'yes')], {
      env,
    });
    t.equal(endless.stdout, 'y\n');

    for (const [signal, whole] of [
      ['SIGTERM', false],
      ['SIGINT', true],
    ]) {
      const ssh = launch(
        t,
        host.words(
          [],
          'box',
          'trap "echo bye; exit 9" TERM INT; echo ready; while :; do sleep 1; done 2>/dev/null',
        ),
        { env },
      );
      await ssh.says(/ready/, 'stdout');
      if (whole) ssh.signalGroup(signal);
      else ssh.child.kill(signal);
      t.same([(await ssh.finished()).status, ssh.stdout, ssh.stderr], [9, 'ready\nbye\n', ''], signal);
    }
    t.same(host.leftovers(), []);
  });

  t.test(`${name}: no command gives a login shell on a tty`, needs('/usr/sbin/sshd', 'script'), async (t) => {
    const host = await startSshd(t, { options });
    const profile = `PATH=${host.bin}; echo profile-was-read`;
    fs.writeFileSync(join(host.home, '.profile'), profile);
    const ssh = launch(t, ['script', '-qec', host.words([], 'box').join(' '), '/dev/null'], {
      env: { ...env, TERM: 'dumb' },
      input: true,
    });
    await ssh.says(/profile-was-read/, 'stdout');
    ssh.child.stdin.write('tty; wayland-info; exit 4\n');
    t.equal((await ssh.finished()).status, 4);
    t.match(ssh.stdout, /\/dev\/pts\/\d+[^]*wl_compositor/);
  });
}

t.test('every spelling of ssh options, and option values that stay text', SSH, async (t) => {
  const host = await startSshd(t);
  const spellings = [
    [`-p${host.port}`, '-4oServerAliveInterval=30', 'box', 'echo', '-n', 'ok'],
    ['box', '-p', String(host.port), '-q', '--', 'echo -n ok'],
    ['-J', 'jump', '--', 'box', 'echo', '-n', '"ok"'],
  ];
  for (const words of spellings)
    t.match(await run(t, host.words([], ...words), { env }), { status: 0, stdout: /^ok$/, stderr: /^$/ });
  const display = `a b'c"$(touch pwned);\\!*`;
  const done = await run(
    t,
    host.words(['--display', display, '-c', 'lz4=3'], 'box', 'printenv WAYLAND_DISPLAY; wayland-info'),
    { env },
  );
  t.equal(done.stdout.split('\n')[0], display);
  t.match(done.stdout, /wl_compositor/);
});

t.test('--remote-bin, --ssh-bin, and a local socket folder that the remote host lacks', SSH, async (t) => {
  const host = await startSshd(t, { installed: false });
  writeScript(join(host.home, 'my tools/wl'), `echo remote-bin; exec ${WLPROXY} "$@"`);
  const sshBin = writeScript(
    join(folder(t), 'ssh'),
    'export VIA=ssh-bin; echo "$*" >>"$0.log"; exec ssh "$@"',
  );
  const local = folder(t);
  const done = await run(
    t,
    host.words(['--remote-bin', '~/my tools/wl', '--ssh-bin', sshBin, '-s', join(local, 'x')], 'box', 'true'),
    { env },
  );
  t.same([done.status, done.stdout, fs.readdirSync(local)], [0, 'remote-bin\n', []]);
  t.match(fs.readFileSync(`${sshBin}.log`, 'utf8'), new RegExp(`-R \\S+:${local}/x-client-`));
});

t.test('a host that cannot be reached is one line and status 1', SSH, async (t) => {
  const host = await startSshd(t);
  await host.running.stop();
  t.match(await run(t, host.words([], 'box', 'true'), { env }), {
    status: 1,
    stderr: /^wlproxy: ssh ended .*Connection refused\n$/,
  });
});

t.test('a socket that is of no use, and a login script that talks', SSH, async (t) => {
  // root can use any socket, so there the forward is taken away in the login script as well.
  const host = await startSshd(t, { options: ['StreamLocalBindMask=0777'] });
  fs.writeFileSync(
    join(host.home, '.bashrc'),
    'rm -f "$TMPDIR"/wlproxy-server-*; printf "Welcome! Try wlproxy\\n\\0\\377"',
  );
  const done = await run(t, host.words(['-d'], 'box', 'wayland-info; cat'), {
    env,
    input: 'all of the input',
  });
  t.match(done, { status: 0, stdout: /wl_compositor[^]*all of the input$/, stderr: /goes over ssh's stdio/ });
  t.match(done.stderr, /wlproxy server .*apps connect to/, '--debug reaches the remote half');
});

t.test('a master connection is used, and keeps no forward', SSH, async (t) => {
  const host = await startSshd(t);
  const shared = ['-o', `ControlPath=${folder(t)}/master`];
  launch(t, ['ssh', '-F', host.config, ...shared, '-MN', 'box']);
  await until(
    'the master',
    async () => (await run(t, ['ssh', '-F', host.config, ...shared, '-O', 'check', 'box'])).status === 0,
  );
  for (const round of [1, 2])
    t.match(
      await run(t, host.words([], ...shared, 'box', 'wayland-info'), { env }),
      { status: 0, stdout: /wl_compositor/, stderr: /^$/ },
      `run ${round}`,
    );
  t.equal(host.running.stderr.match(/Accepted publickey/g).length, 1);
  t.same(host.leftovers(), []);
});
