// Records scenes from real apps on a headless sway: 60 different frames of 1080p each, or a few slides.
import fs from 'node:fs';
import { join } from 'node:path';
import { App } from '../support/app.ts';
import { colourCount, startSway } from '../support/desktops.ts';
import { noisyFilm } from '../support/film.ts';
import { folder, launch, scope, sleep, until } from '../support/processes.ts';
import { animatedPage, ANIMATIONS } from './scenes/animations.ts';
import {
  browserPage,
  illustratedPage,
  PHOTOGRAPHS,
  scrollingScript,
  startFirefox,
  startFoot,
} from './scenes/apps.ts';

export const [WIDTH, HEIGHT, FRAMES] = [1920, 1080, 60];
const FRAME_BYTES = WIDTH * HEIGHT * 4;
const fullSize = () => ({ width: WIDTH, height: HEIGHT });

/** The page draws a frame at each key, so that a busy machine skips none. */
const animation = (name) => ({
  start: (t, sway) => startFirefox(t, sway, sway.env, animatedPage(t, name), '--kiosk'),
  async step(sway, index) {
    if (index > 0) await sway.type('x');
    await until(
      `frame ${index} of ${name}`,
      async () => (await sway.windows())[0].name.startsWith(`ready ${index}.`),
      50,
    );
  },
});

/** A corner that is dragged outward, fastest in the middle. */
function draggedSize(index) {
  const part = index / (FRAMES - 1);
  const left = 1 - part + 0.1 * Math.sin(2 * Math.PI * part);
  return { width: WIDTH - Math.round(720 * left), height: HEIGHT - Math.round(380 * left) };
}

/**
 * Each starts its app. One that `waits` begins to move at a key. One that `scrolls` moves in every frame. One that
 * has a `step` stands still, and that brings it to each frame.
 */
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
  ...Object.fromEntries(Object.keys(ANIMATIONS).map((name) => [name, animation(name)])),
  resize: {
    sizeOf: draggedSize,
    async start(t, sway) {
      await startFirefox(t, sway, sway.env, browserPage(t, 150));
      await sway.command('floating enable');
    },
    async step(sway, index) {
      const { width, height } = draggedSize(index);
      await until('the new size', async () => {
        // A frame that Firefox drew for an earlier size can undo it.
        await sway.command(`resize set ${width} ${height}, move position 0 0`);
        await sleep(100);
        const [{ rect }] = await sway.windows();
        return rect.width === width && rect.height === height;
      });
      // Firefox lays the page out after it has drawn its own frame.
      await sleep(500);
    },
  },
};

export const SCENE_NAMES = Object.keys(SCENES);

const article = (step) => ({
  waits: true,
  scrolls: true,
  start: (t, sway) => startFirefox(t, sway, sway.env, illustratedPage(t, 150, step)),
});

/** These are for a slow link with `--video`. */
const PHOTO_SCENES = {
  article: article(24),
  'fast-article': article(57),
  slides: {
    frames: PHOTOGRAPHS.length,
    async step(sway, index) {
      const before = index > 0 && (await sway.photograph());
      if (before) await sway.type('-k', 'Right');
      await until('the next slide', async () => {
        const picture = await sway.settled();
        return colourCount(picture) > 1000 && !(before && before.pixels.equals(picture.pixels));
      });
    },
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

/** The top left of the screen, as much as `buffer` holds. */
async function capture(app, buffer, request) {
  const { width, height } = buffer.canvas.geometry;
  const frame = app
    .use('zwlr_screencopy_manager_v1')
    .send('capture_output_region', 0, app.use('wl_output'), 0, 0, width, height);
  await frame.next('buffer_done');
  frame.send(request, buffer);
  await frame.next('ready');
  frame.send('destroy');
  return Buffer.from(buffer.canvas.memory);
}

async function* movingFrames(t, sway, app, { waits, scrolls }) {
  const buffer = app.buffer(fullSize());
  if (waits) {
    await sway.settled();
    launch(t, ['wtype', '-s', '500', 'x', '-s', '600000'], { env: sway.env });
  }
  for (let last = Buffer.alloc(FRAME_BYTES); ;) {
    const now = await capture(app, buffer, 'copy_with_damage');
    if (scrolls ? hasScrolled(last, now) : !last.equals(now)) yield (last = now);
  }
}

async function* steppedFrames(_t, sway, app, { step, sizeOf = fullSize }) {
  for (let index = 0, last = Buffer.alloc(0); ; index++) {
    await step(sway, index);
    if (index === 0) await sway.settled();
    const buffer = app.buffer(sizeOf(index));
    let before = last;
    const isNewAndStill = async () => {
      const [earlier, now] = [before, (before = await capture(app, buffer, 'copy'))];
      return now.equals(earlier) && !now.equals(last) && now;
    };
    yield (last = await until(`frame ${index}`, isNewAndStill, 50));
    buffer.send('destroy');
  }
}

async function record(scene, file) {
  const t = scope();
  try {
    const sway = await startSway(t, { size: `${WIDTH}x${HEIGHT}` });
    await scene.start(t, sway);
    const app = await App.connect(t, sway.path);
    const fd = fs.openSync(`${file}.part`, 'w');
    let left = scene.frames ?? FRAMES;
    for await (const frame of (scene.step ? steppedFrames : movingFrames)(t, sway, app, scene)) {
      fs.writeSync(fd, frame);
      if (--left === 0) break;
    }
    fs.closeSync(fd);
    fs.renameSync(`${file}.part`, file);
  } finally {
    await t.end();
  }
}

/** The frames of a scene, each with its `width` and `height`. It is recorded first unless `directory` has it. */
export async function framesOf(name, directory) {
  const scene = SCENES[name] ?? PHOTO_SCENES[name];
  const file = join(directory, `${name}.xrgb`);
  if (!fs.existsSync(file)) await record(scene, file);
  const [all, frames] = [fs.readFileSync(file), []];
  for (let at = 0; at < all.length;) {
    const size = (scene.sizeOf ?? fullSize)(frames.length);
    frames.push(Object.assign(all.subarray(at, (at += 4 * size.width * size.height)), size));
  }
  return frames;
}

/** Four copies of a frame, two by two, which makes 4K of 1080p. */
export function quadrupled(frame) {
  const { width, height } = frame;
  const rows = Array.from({ length: height }, (_, y) =>
    frame.subarray(y * width * 4, (y + 1) * width * 4),
  ).flatMap((row) => [row, row]);
  return Object.assign(Buffer.concat([...rows, ...rows]), { width: 2 * width, height: 2 * height });
}
