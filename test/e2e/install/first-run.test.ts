// Getting there: exec, finding and installing wlproxy, ssh's delays, and the app's surroundings.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { sys } from '../../../src/native/sys.ts';
import { Compositor } from '../../support/compositor.ts';
import { startSway } from '../../support/desktops.ts';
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
import { seeded } from '../../support/random.ts';
import { startSshd } from '../../support/sshd.ts';

const SSH = needs('/usr/sbin/sshd', 'wayland-info');
const compositor = new Compositor(t);
const { env } = compositor;
const client = await startClient(t, compositor);
const serve = (t, args, more) => run(t, [WLPROXY, '-s', client.socket, ...args], { env: more });

t.test(
  'exec runs the server through any pipe, and brings back output and status',
  needs('unshare', 'wayland-info'),
  async (t) => {
    const input = seeded(1).bytes(3_000_000);
    const transport = process.getuid() === 0 ? ['unshare', '-n'] : ['env', '-u', 'WAYLAND_DISPLAY'];
    const done = await run(
      t,
      [WLPROXY, 'exec', ...transport, '--', 'sh', '-c', 'cat; wayland-info >/dev/stderr; exit 3'],
      { env, input },
    );
    t.same([done.status, done.bytes.equals(input)], [3, true]);
    t.match(done.stderr, /wl_compositor/);

    const base = folder(t);
    const kubectl = writeScript(
      join(base, 'kubectl'),
      'echo "a banner"; while [ "$1" != -- ]; do shift; done; shift; exec "$@"',
    );
    const remoteBin = writeScript(
      join(base, 'my wlproxy'),
      `echo noise; export FROM=remote-bin; exec ${WLPROXY} "$@"`,
    );
    const words = [
      WLPROXY,
      '--remote-bin',
      remoteBin,
      'exec',
      kubectl,
      'exec',
      '-i',
      'pod',
      '--',
      'sh',
      '-c',
      'echo "$FROM $1"',
      '-',
      `it's "$text"`,
    ];
    t.match(await run(t, words, { env }), {
      status: 0,
      stdout: /^remote-bin it's "\$text"\n$/,
      stderr: /^$/,
    });
    t.match(await run(t, [WLPROXY, 'exec', 'false', '--', 'true'], { env }), {
      status: 1,
      stderr: /^wlproxy: false ended with status 1 .*\n$/,
    });
    t.match(await run(t, [WLPROXY, 'exec', 'env', '--', 'no-such-app'], { env }), {
      status: 1,
      stderr: /^wlproxy: cannot run no-such-app.*\n$/,
    });
    t.match(await run(t, [WLPROXY, 'exec', 'env', 'foot'], { env }), {
      status: 1,
      stderr: /needs a transport, -- and a command/,
    });
  },
);

t.test('one Ctrl-C arrives once, and an app may outlive it', needs('script'), async (t) => {
  const app = writeScript(
    join(folder(t), 'app'),
    `exec ${process.execPath} -e 'process.on("SIGINT", () => console.log("caught")).stdin.on("data", () => process.exit(4)); console.log("ready")'`,
  );
  const running = launch(t, ['script', '-qec', `exec ${WLPROXY} exec env -- ${app}`, '/dev/null'], {
    env,
    input: true,
  });
  await running.says(/ready/, 'stdout');
  running.child.stdin.write('\x03');
  await running.says(/caught/, 'stdout');
  await sleep(3500);
  running.child.stdin.write('quit\n');
  t.same([(await running.finished()).status, running.stdout.match(/caught/g).length], [4, 1]);
});

t.test('wlproxy is found off the PATH, or its absence is explained', SSH, async (t) => {
  const host = await startSshd(t, { installed: false, withNode: false });
  const attempt = () => run(t, host.words([], 'box', 'echo ran'), { env });
  t.match(await attempt(), {
    status: 1,
    stderr: /^wlproxy: wlproxy is not installed on box; .*--remote-bin.*--install\n$/,
  });
  t.same(host.leftovers(), []);
  for (const place of ['.nvm/versions/node/v20.1.0/bin', '.npm-global/bin', '.local/bin']) {
    const bin = join(host.home, place);
    fs.mkdirSync(bin, { recursive: true });
    fs.symlinkSync(WLPROXY, join(bin, 'wlproxy'));
    if (place.startsWith('.nvm')) fs.symlinkSync(process.execPath, join(bin, 'node'));
    t.match(await attempt(), { status: 0, stdout: /^ran\n$/ }, place);
    fs.rmSync(join(bin, 'wlproxy'));
  }
});

t.test('ssh is kept from adding delay, unless the user has chosen', SSH, async (t) => {
  const host = await startSshd(t);
  // Stands for OpenSSH 9.5 or later, which reports this option.
  const sshBin = writeScript(
    join(folder(t), 'ssh'),
    `case $1 in -G) ssh "$@"; echo "$NEWER"; exit;; esac; echo "$*" >"$0.log"; exec ssh -o 'IgnoreUnknown=Obscure*' "$@"`,
  );
  const optionsWith = async (NEWER, ...words) => {
    await run(t, host.words(['--ssh-bin', sshBin], ...words, 'box', 'true'), { env: { ...env, NEWER } });
    return (
      fs
        .readFileSync(`${sshBin}.log`, 'utf8')
        .match(/\w+=no/g)
        ?.filter((option) => !option.startsWith('Obscure') || NEWER) ?? []
    );
  };
  t.same(await optionsWith('obscurekeystroketiming no'), ['Compression=no', 'ObscureKeystrokeTiming=no']);
  t.same(await optionsWith('', '-C'), []);
  fs.appendFileSync(host.config, 'Compression yes\n');
  t.same(await optionsWith(''), []);
});

t.test('apps are told to use Wayland, unless the user has said otherwise', async (t) => {
  const { stdout } = await serve(t, ['server', 'env'], {
    XDG_SESSION_TYPE: 'tty',
    QT_QPA_PLATFORM: 'offscreen',
  });
  for (const line of [
    'XDG_SESSION_TYPE=wayland',
    'GDK_BACKEND=wayland',
    'QT_QPA_PLATFORM=offscreen',
    'SDL_VIDEODRIVER=wayland',
    'MOZ_ENABLE_WAYLAND=1',
    'ELECTRON_OZONE_PLATFORM_HINT=wayland',
  ])
    t.ok(stdout.split('\n').includes(line), line);
});

t.test(
  '--private-bus gives a bus whose services use our display, and which then ends',
  needs('dbus-daemon', 'dbus-send'),
  async (t) => {
    const data = folder(t);
    const service = writeScript(join(data, 'service'), `echo "$WAYLAND_DISPLAY" >${data}/display; exit 1`);
    writeScript(
      join(data, 'dbus-1/services/org.example.service'),
      `[D-BUS Service]\nName=org.example\nExec=${service}`,
    );
    const script = `dbus-send --session --print-reply --dest=org.example / a.b.c
    dbus-send --session --print-reply=literal --dest=org.freedesktop.DBus / org.freedesktop.DBus.GetConnectionUnixProcessID string:org.freedesktop.DBus`;
    const done = await serve(t, ['--private-bus', '--display', 'ours', 'server', 'sh', '-c', script], {
      XDG_DATA_HOME: data,
      DBUS_SESSION_BUS_ADDRESS: 'unix:path=/nonexistent',
    });
    t.same([done.status, fs.readFileSync(join(data, 'display'), 'utf8')], [0, 'ours\n']);
    t.ok(await until('the bus to end', () => !isAlive(/\d+$/.exec(done.stdout.trim())[0])));
  },
);

t.test(
  '--xwls gives X11 apps a display, or says what to install',
  needs('sway', 'Xwayland', 'xlogo'),
  async (t) => {
    const bin = folder(t);
    fs.symlinkSync(process.execPath, join(bin, 'node'));
    t.match(await serve(t, ['--xwls', 'server', '/bin/true'], { PATH: bin }), {
      status: 1,
      stderr: /^wlproxy: cannot run xwayland-satellite: not found; --xwls needs it/,
    });

    // Debian 12 has no xwayland-satellite. Xwayland by itself takes the same argument, and shows one root window.
    writeScript(join(bin, 'xwayland-satellite'), 'exec Xwayland "$1" -shm');
    // The first display that it would take is in use by a server that has no files.
    try {
      const fileless = sys().listenUnix('\0/tmp/.X11-unix/X20');
      t.teardown(() => fs.closeSync(fileless));
    } catch {
      // A real one has it.
    }
    const sway = await startSway(t, { keyboard: false });
    const { socket } = await startClient(t, sway);
    const server = launch(
      t,
      [WLPROXY, '-s', socket, '--xwls', 'server', 'xlogo', '-bg', '#ff0000', '-geometry', '200x200'],
      { env: { PATH: `${bin}:${process.env.PATH}` } },
    );
    await until('the logo', async () =>
      (await sway.photograph()).pixels.includes(Buffer.alloc(90, '\xff\0\0', 'latin1')),
    );
    server.child.kill();
    t.equal((await server.finished()).status, 143);
    await sway.awaitWindows(0);
  },
);
