// A host with a compiler but no -dev packages, and one whose FFmpeg changes after the installation.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { folder, needs, output, root, run } from '../support/processes.ts';

const options = () => (process.getuid() === 0 ? needs('unshare', 'setpriv', 'c++') : { skip: 'needs root' });
const patienceMs = 300_000;
const NOBODY = 65534;
const PKG_CONFIG = ['/usr/bin/pkg-config'];
const FFMPEG_HEADERS = ['/usr/include/libavcodec', '/usr/include/*/libavcodec'];
const HEADERS = ['zstd.h', 'gbm.h', 'xf86drm.h', 'libdrm', 'drm'].map((name) => `/usr/include/${name}`);

/** The words that run a command where what the patterns match is empty. */
const hiding = (patterns) => [
  ...['unshare', '--mount', 'sh', '-ec'],
  `for path in ${patterns.join(' ')}; do
     if [ -d "$path" ]; then mount -t tmpfs none "$path"; elif [ -e "$path" ]; then mount --bind /dev/null "$path"; fi
   done; exec "$@"`,
  'sh',
];

/** A copy that only root can write to, and a way to run commands as another user. */
function install(t) {
  const place = folder(t);
  fs.chmodSync(place, 0o755);
  const [copy, home] = [join(place, "Zoë's tools"), join(place, 'home')];
  const headers = ['node_modules/node-addon-api', 'node_modules/node-api-headers'];
  for (const part of ['package.json', 'bin', 'dist', 'native', ...headers])
    fs.cpSync(join(root, part), join(copy, part), { recursive: true, dereference: true });
  fs.mkdirSync(home);
  fs.chownSync(home, NOBODY, NOBODY);
  const user = ['setpriv', `--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups'];
  const asUser = (hidden, words) =>
    run(t, [...hiding(hidden), ...user, ...words], { env: { HOME: home, CXXFLAGS: '-O0' }, patienceMs });
  const wlproxy = async (hidden, ...words) =>
    (await asUser(hidden, [join(copy, 'bin/wlproxy'), ...words])).stdout;
  return { native: join(copy, 'native'), asUser, wlproxy };
}

t.test('a compiler is enough for zstd history, dma-bufs and video', options(), async (t) => {
  const { native, wlproxy } = install(t);
  for (const name of fs.readdirSync(join(native, 'build'), { recursive: true, encoding: 'utf8' }))
    if (/^(objects\/)?(zstd|gpu)[-.]/.test(name)) fs.rmSync(join(native, 'build', name));
  const hidden = [...PKG_CONFIG, ...HEADERS, ...FFMPEG_HEADERS];
  await output(t, [...hiding(hidden), process.execPath, join(native, 'build.mjs')], {
    cwd: join(native, '..'),
    patienceMs,
  });
  t.match(await wlproxy(hidden, '--version'), /zstd history: yes\n.*dma-buf: yes\n.*video: yes/);

  const libraries = ['/usr/lib/*/libzstd.so.1', '/usr/lib/*/libgbm.so.1'];
  t.match(await wlproxy(libraries, '--version'), /zstd history: no \(.*libzstd.*\n.*dma-buf: no \(.*libgbm/);
  t.match(await wlproxy(libraries, 'doctor'), /cure: install libzstd1[^]*cure: install libgbm1/);
});

t.test(
  "doctor's command gives an ordinary user its coders again after an upgrade of FFmpeg",
  options(),
  async (t) => {
    const { native, asUser, wlproxy } = install(t);
    const addon = join(native, 'build/video-ffmpeg.node');
    const outdated = fs.readFileSync(addon, 'latin1').replace(/libavcodec\.so\.\d\d/g, 'libavcodec.so.00');
    fs.writeFileSync(addon, outdated, 'latin1');
    const doctor = (hidden = []) => wlproxy(hidden, 'doctor');
    t.match(await doctor(), /ok +video +encodes h264;.*\n.*warn +FFmpeg/, 'video goes on without it');
    const cure = async (hidden = []) => /cure: run: (.*)/.exec(await doctor(hidden))?.[1];
    const command = await cure();
    t.equal(await cure(FFMPEG_HEADERS), `sudo apt-get install libavcodec-dev libva-dev && ${command}`);

    const early = await asUser([...PKG_CONFIG, ...FFMPEG_HEADERS], ['sh', '-c', command]);
    t.match(early, { status: 1, stderr: /FFmpeg's coders need its headers/ });
    t.match(await asUser([...PKG_CONFIG, ...HEADERS], ['sh', '-c', command]), { status: 0, stderr: /^$/ });
    t.match(await doctor(), /encodes h264, vp9.*\n.*ok +FFmpeg +in use/);

    fs.rmSync(addon);
    t.match(await doctor(), /ok +FFmpeg/, 'an installation that never had the addon');
    fs.appendFileSync(join(native, 'video/addon.cc'), '\n');
    t.match(await doctor(), /warn +FFmpeg/, "another version's addon is not loaded");
  },
);
