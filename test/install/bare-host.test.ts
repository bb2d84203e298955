// --install on hosts that lack things. These cases mount, compile, or fetch from the npm registry.
import fs from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import t from 'tap';
import { fetchPackage } from '../../src/launch/install/packages.ts';
import { copied, startBareHost } from '../support/bare-host.ts';
import { Compositor } from '../support/compositor.ts';
import { footColours, startSway } from '../support/desktops.ts';
import { folder, launch, needs, run, until, WLPROXY, writeScript } from '../support/processes.ts';
import { canChooseShell as canMount } from '../support/sshd.ts';

const env = { ...new Compositor(t).env, HOME: homedir() };
const MOUNTS = canMount() ? needs('/usr/sbin/sshd', 'sway', 'foot') : { skip: 'cannot mount' };
const afterMounts = (script, ...args) => ['unshare', '-m', 'sh', '-c', `${script} && exec "$@"`, ...args];

t.test('foot shows from a host with no Node and no compiler', MOUNTS, async (t) => {
  const hide = `for p in ${process.execPath} /usr/bin/c++ /usr/bin/cc; do mount --bind /dev/null $p || exit; done`;
  const host = await startBareHost(t, env, { withNode: false, prefix: afterMounts(hide, 'sh') });
  const sway = await startSway(t);
  const command = `foot ${footColours({ background: 'ff0000' }).join(' ')} sh -c 'read -r line; echo "$line" >~/typed'`;
  const session = launch(t, host.words(['--install', '-d'], 'box', command), {
    env: { ...env, ...sway.env },
    patienceMs: 120_000,
  });
  await session.says(/copying the addons/);
  const red = Buffer.alloc(90, '\xff\0\0', 'latin1');
  await until('the window', async () => (await sway.photograph()).pixels.includes(red));
  await sway.type('hello\n');
  t.equal((await session.finished()).status, 0);
  t.equal(fs.readFileSync(join(host.home, 'typed'), 'utf8'), 'hello\n');
});

t.test('a full disk is named, and is left as it was', MOUNTS, async (t) => {
  const small = folder(t);
  const prefix = afterMounts('mount -t tmpfs -o size=20m none "$0"', small);
  const host = await startBareHost(t, env, {
    withNode: false,
    prefix,
    variables: [`WLPROXY_INSTALL_DIR=${small}`],
  });
  fs.symlinkSync(small, join(host.home, '.cache'));
  t.match(await host.install(), { status: 1, stderr: /cannot be written .*No space left on device/ });
  fs.symlinkSync(process.execPath, join(host.bin, 'node'));
  t.match(await host.install('ls ~/.cache/wlproxy'), {
    status: 0,
    stdout: /^[\da-f]{16}\ncodecs-\w+\nlatest\n$/,
  });
});

const ARM =
  process.arch === 'x64' && fs.existsSync(join(dirname(WLPROXY), '../native/prebuilt/arm64/sys.node'))
    ? needs('/usr/sbin/sshd', 'qemu-aarch64', 'wayland-info')
    : { skip: 'needs node native/build.mjs --prebuilt arm64' };

t.test('an arm64 host gets the official Node and its own addons and compressors', ARM, async (t) => {
  const host = await startBareHost(t, env, { withNode: false });
  host.replaceTool('uname', 'echo Linux aarch64');
  // The kernel may not be able to start an arm64 program, so the Node that arrives is put behind qemu.
  const emulated = writeScript(
    join(folder(t), 'node'),
    'exec /usr/bin/qemu-aarch64 -L /usr/aarch64-linux-gnu "$HOME/node" "$@"',
  );
  host.replaceTool('chmod', `/bin/chmod "$@" && mv "$2" "$HOME/node" && /bin/cp ${emulated} "$2"`);
  const done = await host.install('wayland-info; ~/.cache/wlproxy/latest/bin/wlproxy --version');
  t.match(done, {
    status: 0,
    stdout: /wl_compositor[^]*lz4: yes\n {2}zstd: yes[^]*video: yes\n {2}jpeg: yes/,
  });
  t.same(copied(done), ['Node.js', 'the compressors', 'this build', 'the addons']);
});

t.test(
  "doctor's command makes a copy use the FFmpeg of its host",
  needs('/usr/sbin/sshd', 'c++'),
  async (t) => {
    const host = await startBareHost(t, env);
    await host.install();
    const copy = join(host.cache, 'latest');
    fs.writeFileSync(join(copy, 'native/build/video-ffmpeg.node'), 'for another FFmpeg');
    const there = { env: { HOME: host.home, CXXFLAGS: '-O0' }, patienceMs: 600_000 };
    const doctor = async () => (await run(t, [join(copy, 'bin/wlproxy'), 'doctor'], there)).stdout;
    const before = await doctor();
    t.match(before, /ok +video +encodes h264;.*\n.*warn +FFmpeg +version \d is installed/);
    t.has(await run(t, ['sh', '-c', /cure: run: (.*)/.exec(before)[1]], there), { status: 0, stderr: '' });
    t.match(await doctor(), /encodes h264, vp9.*\n.*ok +FFmpeg +in use/);
  },
);

t.test('a package that does not match its checksum is not kept', async (t) => {
  const [bin, cache] = [folder(t), folder(t)];
  writeScript(join(bin, 'npm'), 'case $1 in view) echo sha512-AAAA;; pack) echo other >a.tgz;; esac');
  t.intercept(process, 'env', { value: { PATH: `${bin}:${process.env.PATH}`, XDG_CACHE_HOME: cache } });
  await t.rejects(fetchPackage('a', '1.0.0'), /cannot fetch a@1.0.0: .*checksum/);
  t.same(fs.readdirSync(join(cache, 'wlproxy/packages')), []);
});

t.test(
  'addons that do not load are built there, if it has a compiler',
  needs('/usr/sbin/sshd', 'c++'),
  async (t) => {
    const copy = folder(t);
    const root = dirname(dirname(WLPROXY));
    const filter = (path) => !/\/native\/(prebuilt|build\/(objects|test))$/.test(path);
    for (const name of ['package.json', 'bin', 'dist', 'native'])
      fs.cpSync(join(root, name), join(copy, name), { recursive: true, filter });
    fs.symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'));
    // The local half of a session with no windows never loads this one.
    fs.writeFileSync(join(copy, 'native/build/keymap.node'), 'for another system');
    const host = await startBareHost(t, env, { programs: { client: join(copy, 'bin/wlproxy') } });
    t.match(await host.install(), {
      status: 1,
      stderr: /do not load there .*no C\+\+ compiler.*install g\+\+/,
    });
    host.replaceTool('g++', 'PATH=/usr/bin:/bin exec c++ "$@" -O0');
    t.match(await host.install(), { status: 0, stdout: /^ran\n$/, stderr: /building the addons on box/ });
    t.same(copied(await host.install()), []);
  },
);
