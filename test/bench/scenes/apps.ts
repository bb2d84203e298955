// The real apps of the scenes, and the pages and text that they show.
import fs from 'node:fs';
import { join } from 'node:path';
import { folder, launch, root, until } from '../../support/processes.ts';

export const prose = () =>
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

export const PHOTOGRAPHS = [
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
export async function startFirefox(t, sway, env, page, ...flags) {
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
  launch(t, [...offline, 'firefox-esr', '--no-remote', '--profile', profile, ...flags, page], {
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
