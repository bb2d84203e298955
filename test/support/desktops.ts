// Real compositors, without a screen.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { folder, launch, output, sleep, until } from './processes.ts';

const NOBODY = 65534;
export const HEADLESS = { WLR_BACKENDS: 'headless', WLR_RENDERER: 'pixman', WLR_LIBINPUT_NO_DEVICES: '1' };
/** wlproxy offers these globals only with a GPU, so they belong to the tests in test/gpu/. */
export const FOR_GPUS = ['zwp_linux_dmabuf_v1', 'zwlr_export_dmabuf_manager_v1'];

export async function awaitFile(running, directory, pattern) {
  const find = () => fs.readdirSync(directory).find((name) => pattern.test(name));
  await until(`${pattern} in ${directory}`, () => find() || running.ended);
  if (!find()) throw new Error(`no ${pattern} in ${directory}: ${running.stderr}`);
  return find();
}

/** A command for a compositor to run, and the variables that it finds for that compositor's own Xwayland. */
export const reportX11 = (runtime) => `env >${runtime}/x11.part && mv ${runtime}/x11.part ${runtime}/x11`;
export async function awaitX11(runtime) {
  await until("the desktop's Xwayland", () => fs.existsSync(join(runtime, 'x11')));
  const lines = fs.readFileSync(join(runtime, 'x11'), 'utf8').match(/^(DISPLAY|XAUTHORITY)=.*/gm);
  return Object.fromEntries(lines.map((line) => line.split('=')));
}

/** foot's options for colours such as `{ background: 'ff0000' }`. A newer foot has another name for their section. */
export function footColours(colours) {
  const { status } = spawnSync('foot', ['--check-config', '-c', '/dev/null', '-o', 'colors-dark.alpha=1']);
  const section = status === 0 ? 'colors-dark' : 'colors';
  return Object.entries(colours).flatMap(([name, value]) => ['-o', `${section}.${name}=${value}`]);
}

export function parsePpm(bytes) {
  const [header, width, height] = /^P6\s(\d+)\s(\d+)\s255\s/.exec(bytes.toString('latin1', 0, 40));
  const pixels = bytes.subarray(header.length);
  const at = (x, y) => [...pixels.subarray(3 * (y * Number(width) + x), 3 * (y * Number(width) + x + 1))];
  return { width: Number(width), height: Number(height), pixels, at };
}

export function pictureOfBgrx(screen, width, height) {
  const pixels = Buffer.alloc(3 * width * height);
  for (let from = 0, to = 0; from < screen.length; from += 4, to += 3) {
    pixels[to] = screen[from + 2];
    pixels[to + 1] = screen[from + 1];
    pixels[to + 2] = screen[from];
  }
  return parsePpm(Buffer.concat([Buffer.from(`P6 ${width} ${height} 255\n`), pixels]));
}

export function colourCount({ pixels }) {
  const colours = new Set();
  for (let at = 0; at < pixels.length; at += 3) colours.add(pixels.readUIntLE(at, 3));
  return colours.size;
}

/** The picture once it has stayed the same for a while. */
export function settle(photograph) {
  let [last, same] = [undefined, 0];
  return until(
    'the picture to settle',
    async () => {
      const now = await photograph();
      same = last?.pixels.equals(now.pixels) ? same + 1 : 0;
      last = now;
      return same >= 5 && now;
    },
    150,
  );
}

export async function startSway(
  t,
  { size = '1024x768', config = '', env: more = HEADLESS, keyboard = true, xwayland = false } = {},
) {
  const runtime = folder(t);
  const asRoot = process.getuid() === 0;
  // sway refuses to run as root.
  if (asRoot) fs.chownSync(runtime, NOBODY, NOBODY);
  fs.writeFileSync(
    join(runtime, 'config'),
    `xwayland ${xwayland ? 'enable' : 'disable'}\nswaybg_command -\ndefault_border none\noutput * mode ${size}\n${config}\n`,
  );
  const running = launch(t, ['sway', '-c', join(runtime, 'config')], {
    env: { XDG_RUNTIME_DIR: runtime, ...more },
    ...(asRoot && { uid: NOBODY, gid: NOBODY }),
  });
  const env = {
    XDG_RUNTIME_DIR: runtime,
    WAYLAND_DISPLAY: await awaitFile(running, runtime, /^wayland-\d+$/),
    SWAYSOCK: join(runtime, await awaitFile(running, runtime, /^sway-ipc/)),
  };
  const askOnce = async (words) => JSON.parse(await output(t, ['swaymsg', '-r', ...words], { env }));
  // swaymsg waits only 3 s, which an emulated sway can spend on one frame. A question can be asked again.
  const timedOut = (error) =>
    /Unable to receive IPC response/.test(error.message) ? undefined : Promise.reject(error);
  const ask = (...words) =>
    words[0] === '-t' ? until('an answer from sway', () => askOnce(words).catch(timedOut)) : askOnce(words);
  const leaves = (node) => (node.pid ? [node] : [...node.nodes, ...node.floating_nodes].flatMap(leaves));
  const sway = {
    env,
    running,
    path: join(runtime, env.WAYLAND_DISPLAY),
    command: (text) => ask('--', text),
    windows: async () => leaves(await ask('-t', 'get_tree')),
    awaitWindows: (count = 1) =>
      until(`${count} windows`, async () => (await sway.windows()).length === count, 50),
    photograph: async () => parsePpm(await output(t, ['grim', '-t', 'ppm', '-'], { env })),
    settled: () => settle(sway.photograph),
    // The first key of a new virtual keyboard can come before its keymap has reached the app.
    type: (...words) => output(t, ['wtype', '-s', '300', ...words], { env }),
  };
  if (xwayland) {
    // sway may be another user's, and then its X server lets only that user in.
    await sway.command(`exec "xhost +si:localuser:${userInfo().username}; ${reportX11(runtime)}"`);
    sway.x11 = await awaitX11(runtime);
  }
  if (keyboard) {
    launch(t, ['wtype', '-s', '3600000'], { env });
    await until('a keyboard', async () => (await ask('-t', 'get_inputs')).length > 0);
    await sleep(50);
  }
  return sway;
}

export async function startWeston(t, args = ['--use-pixman'], more = {}) {
  const runtime = folder(t);
  const config = join(runtime, 'weston.ini');
  fs.writeFileSync(
    config,
    '[shell]\npanel-position=none\nclose-animation=none\nstartup-animation=none\nbackground-color=0xff000000\nlocking=false\n',
  );
  const env = { XDG_RUNTIME_DIR: runtime, WAYLAND_DISPLAY: 'wayland-w' };
  const words = [
    'weston',
    '--backend=headless-backend.so',
    '--debug',
    '--socket=wayland-w',
    '--width=800',
    '--height=600',
    `--config=${config}`,
  ];
  await awaitFile(
    launch(t, [...words, ...args], { env: { XDG_RUNTIME_DIR: runtime, ...more } }),
    runtime,
    /^wayland-w$/,
  );
  return {
    env,
    async photograph() {
      const cwd = folder(t);
      await output(t, ['weston-screenshooter'], { env, cwd });
      const decoder = [
        'ffmpeg',
        '-v',
        'error',
        '-i',
        fs.readdirSync(cwd)[0],
        '-f',
        'image2',
        '-c:v',
        'ppm',
        '-',
      ];
      return parsePpm(await output(t, decoder, { cwd }));
    },
  };
}
