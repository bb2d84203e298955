// Records scenes from real apps on a headless sway: 60 different frames of 1080p each, or a few slides.
import fs from 'node:fs';
import { join } from 'node:path';
import { App } from '../support/app.ts';
import { colourCount, startSway } from '../support/desktops.ts';
import { noisyFilm } from '../support/film.ts';
import { folder, launch, root, scope, sleep, until } from '../support/processes.ts';

export const [WIDTH, HEIGHT, FRAMES] = [1920, 1080, 60];
const FRAME_BYTES = WIDTH * HEIGHT * 4;

const prose = () =>
  ['GPL-3', 'Apache-2.0', 'MPL-2.0', 'GFDL-1.3']
    .map((name) => fs.readFileSync(`/usr/share/common-licenses/${name}`, 'utf8'))
    .join('\n\n');

/** Scrolls by `step` pixels every `everyMs` once it has had a key. */
export function browserPage(t, everyMs, step = 24) {
  const paragraphs = prose()
    .replace(/[<&]/g, '')
    .split(/\n\s*\n/);
  const body = paragraphs.map((text, index) =>
    text.length < 60 ? `<h3>${text}</h3>` : `<p>${text}${index % 3 ? '' : ' <a href="#">Read more</a>'}</p>`,
  );
  const links = paragraphs
    .filter((text) => text.length < 40)
    .slice(0, 30)
    .map((text) => `<p><a href="#">${text}</a></p>`);
  const file = join(folder(t), 'page.html');
  fs.writeFileSync(
    file,
    `<!doctype html><title>ready</title><body style="margin:0 60px 0 360px;font:16px/1.5 sans-serif">
    <nav style="position:fixed;left:0;top:0;bottom:0;width:280px;padding:10px;background:#eef1f5">${links.join('')}</nav>${body.join('')}
    <script>onkeydown = () => { onkeydown = null; setInterval(() => scrollBy(0, ${step}), ${everyMs}); };</script>`,
  );
  return file;
}

const PHOTOGRAPHS = [
  'Dune',
  'Garden',
  'LadyBird',
  'RainDrops',
  'Storm',
  'GreenMeadow',
  'TwoWings',
  'Wood',
].map((name) => `/usr/share/backgrounds/mate/nature/${name}.jpg`);

/** An article whose photographs are in turn as wide as its column and beside its text. The second has a caption. */
export function illustratedPage(t, everyMs, step) {
  const paragraphs = prose()
    .replace(/[<&]/g, '')
    .split(/\n\s*\n/)
    .filter((text) => text.length > 300);
  const caption = `<figcaption style="position:absolute;left:24px;bottom:20px;color:white;font-size:22px">
    A garden in June, photographed just after the rain</figcaption>`;
  const body = [...PHOTOGRAPHS, ...PHOTOGRAPHS].map((file, index) => {
    const place =
      index % 3 === 2 ? 'float:right;width:700px;margin:0 0 16px 24px' : 'clear:both;margin:16px 0';
    const text = paragraphs.slice(2 * index, 2 * index + 2).map((each) => `<p>${each}</p>`);
    return `<figure style="position:relative;${place}">
      <img src="file://${file}" decoding="sync" style="display:block;width:100%;height:560px;object-fit:cover">
      ${index === 1 ? caption : ''}</figure>${text.join('')}`;
  });
  const file = join(folder(t), 'page.html');
  fs.writeFileSync(
    file,
    `<!doctype html><body style="width:1400px;margin:auto;font:16px/1.5 sans-serif">
    <h1>A year in photographs</h1>${body.join('')}
    <script>onload = () => { document.title = 'ready'; };
    onkeydown = () => { onkeydown = null; setInterval(() => scrollBy(0, ${step}), ${everyMs}); };</script>`,
  );
  return file;
}

/** Without a network, where the kernel allows it. */
export async function startFirefox(t, sway, env, page) {
  const profile = folder(t);
  const prefs = {
    'datareporting.policy.dataSubmissionEnabled': false,
    'browser.aboutwelcome.enabled': false,
    'browser.startup.homepage_override.mstone': 'ignore',
    'termsofuse.bypassNotification': true,
  };
  fs.writeFileSync(
    join(profile, 'user.js'),
    Object.entries(prefs)
      .map(([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});\n`)
      .join(''),
  );
  // Firefox refuses to run as root in another user's runtime folder.
  const display = join(env.XDG_RUNTIME_DIR, env.WAYLAND_DISPLAY);
  const offline = process.getuid() === 0 ? ['unshare', '-n'] : ['unshare', '-cn'];
  launch(t, [...offline, 'firefox-esr', '--no-remote', '--profile', profile, page], {
    env: { WAYLAND_DISPLAY: display, XDG_RUNTIME_DIR: profile, HOME: profile, MOZ_ENABLE_WAYLAND: '1' },
  });
  await until('the page', async () => (await sway.windows())[0]?.name?.startsWith('ready'), 200);
}

/** foot, which runs `before` at once and `script` after a key. Both can read the project's sources in `$1`. */
export async function startFoot(t, sway, env, before, script) {
  const text = join(folder(t), 'text');
  const sources = fs
    .readdirSync(join(root, 'src'), { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .sort();
  fs.writeFileSync(text, sources.map((name) => fs.readFileSync(join(root, 'src', name))).join(''));
  launch(
    t,
    [
      'foot',
      '-f',
      'monospace:size=11',
      'bash',
      '-c',
      `${before}; read -rsn 1; ${script}; sleep 1000`,
      'bash',
      text,
    ],
    { env },
  );
  await sway.awaitWindows();
}

export const scrollingScript = (
  seconds,
) => `tail -n +100 "$1" | while IFS= read -r a && IFS= read -r b && IFS= read -r c; do printf '%s\\n' "$a
$b
$c"; sleep ${seconds}; done`;

/** Each starts its app. One that `waits` begins to move at a key. One that `scrolls` moves in every frame. */
const SCENES = {
  browser: {
    waits: true,
    scrolls: true,
    start: (t, sway) => startFirefox(t, sway, sway.env, browserPage(t, 150)),
  },
  terminal: {
    waits: true,
    start: (t, sway) => startFoot(t, sway, sway.env, 'head -n 99 "$1"', scrollingScript(0.1)),
  },
  typing: {
    waits: true,
    start: (t, sway) =>
      startFoot(
        t,
        sway,
        sway.env,
        'head -n 40 "$1"',
        'tail -c 900 /usr/share/common-licenses/GPL-3 | tr -s "\\n " " " | while IFS= read -rn 1 c; do printf %s "$c"; sleep 0.08; done',
      ),
  },
  paging: {
    waits: true,
    start: (t, sway) =>
      startFoot(
        t,
        sway,
        sway.env,
        'head -n 55 "$1"',
        'while :; do for p in 2 3 4 3 2 1; do printf "\\033[H\\033[2J%s" "$(head -n $((p * 55)) "$1" | tail -n 55)"; sleep 0.12; done; done',
      ),
  },
  widgets: {
    async start(t, sway) {
      launch(t, ['gtk3-widget-factory'], { env: { ...sway.env, HOME: folder(t), NO_AT_BRIDGE: '1' } });
      await sway.awaitWindows();
      await sleep(2000);
    },
  },
  film: {
    async start(t, sway) {
      const file = await noisyFilm(
        t,
        `mandelbrot=s=640x360:r=30:end_pts=150,scale=${WIDTH}:${HEIGHT}`,
        6,
        100,
      );
      launch(
        t,
        [
          'mpv',
          '--no-config',
          '--vo=wlshm',
          '--ao=null',
          '--no-osc',
          '--osd-level=0',
          '--speed=0.25',
          '--loop',
          file,
        ],
        { env: sway.env },
      );
      await sway.awaitWindows();
      await sleep(1000);
    },
  },
};

export const SCENE_NAMES = Object.keys(SCENES);

const article = (step) => ({
  waits: true,
  scrolls: true,
  start: (t, sway) => startFirefox(t, sway, sway.env, illustratedPage(t, 150, step)),
});

/** These are for a slow link with `--video`. One that has `next` is shown a frame at a time, with that key between. */
const PHOTO_SCENES = {
  article: article(24),
  'fast-article': article(57),
  slides: {
    frames: PHOTOGRAPHS.length,
    next: 'Right',
    async start(t, sway) {
      launch(t, ['imv-wayland', '-s', 'crop', ...PHOTOGRAPHS], { env: { ...sway.env, HOME: folder(t) } });
      await sway.awaitWindows();
    },
  },
};

/** Between the steps of a scroll, a browser also draws frames in which only its scroll bar or its buttons change. */
function hasScrolled(before, after) {
  let [changed, count] = [0, 0];
  for (let at = 0; at < FRAME_BYTES; at += 4 * 97, count++)
    if (before.readUInt32LE(at) !== after.readUInt32LE(at)) changed++;
  return changed > count / 50;
}

async function record(name, file) {
  const { start, waits, scrolls, next, frames = FRAMES } = SCENES[name] ?? PHOTO_SCENES[name];
  const t = scope();
  try {
    const sway = await startSway(t, { size: `${WIDTH}x${HEIGHT}` });
    await start(t, sway);
    const app = await App.connect(t, sway.path);
    const buffer = app.buffer({ width: WIDTH, height: HEIGHT });
    if (waits) {
      await sway.settled();
      launch(t, ['wtype', '-s', '500', 'x', '-s', '600000'], { env: sway.env });
    }
    const fd = fs.openSync(`${file}.part`, 'w');
    const last = Buffer.alloc(FRAME_BYTES);
    let slide;
    for (let count = 0; count < frames;) {
      if (next) {
        if (count > 0) await sway.type('-k', next);
        await until('the next slide', async () => {
          const picture = await sway.settled();
          const isNew = colourCount(picture) > 1000 && !slide?.pixels.equals(picture.pixels);
          return isNew && (slide = picture);
        });
      }
      const frame = app.use('zwlr_screencopy_manager_v1').send('capture_output', 0, app.use('wl_output'));
      await frame.next('buffer_done');
      frame.send(next ? 'copy' : 'copy_with_damage', buffer);
      await frame.next('ready');
      frame.send('destroy');
      if (scrolls ? !hasScrolled(last, buffer.canvas.memory) : last.equals(buffer.canvas.memory)) continue;
      buffer.canvas.memory.copy(last);
      fs.writeSync(fd, last);
      count++;
    }
    fs.closeSync(fd);
    fs.renameSync(`${file}.part`, file);
  } finally {
    await t.end();
  }
}

/** The frames of a scene, which is recorded first unless `directory` has it. */
export async function framesOf(name, directory) {
  const file = join(directory, `${name}.xrgb`);
  if (!fs.existsSync(file)) await record(name, file);
  const all = fs.readFileSync(file);
  return Array.from({ length: all.length / FRAME_BYTES }, (_, index) =>
    all.subarray(index * FRAME_BYTES, (index + 1) * FRAME_BYTES),
  );
}
