// A scripted app that plays a noisy clip over a slow link, and how well each frame arrives.
import { join } from 'node:path';
import { startScene } from './halves.ts';
import { folder, output, until } from './processes.ts';
import { seeded } from './random.ts';
import { startShaper } from './shaper.ts';

export async function startFilmScene(
  t,
  options,
  start = (halvesOptions) => startScene(t, {}, halvesOptions),
) {
  let shaper;
  const via = async (socket) =>
    (shaper = await startShaper(t, socket, { roundTripMs: 10, megabits: 3 })).path;
  const scene = await start({ ...options, via });
  // The halves have agreed on video by the time that a sync has been to the compositor.
  scene.app.use('wl_compositor');
  await scene.app.roundTrip();
  return { ...scene, shaper };
}

export const distance = (a, b) =>
  a.reduce((sum, byte, index) => sum + Math.abs(byte - b[index]), 0) / a.length;

const random = seeded(9);
let clock = 0;

/** Each frame is far from the one before in colour, so a late one cannot pass for it. */
export function paintFilm(canvas, [left, top, width, height], translucent) {
  const phase = ++clock * 1.3;
  for (let y = 0; y < height; y++) {
    const [row, noise] = [canvas.span(left, top + y, width), random.bytes(width)];
    const down = 40 * Math.sin(y / 30 + phase);
    for (let x = 0; x < width; x++) {
      const alpha = translucent ? 200 + ((x + clock) % 56) : 255;
      const shades = [100 + down, 100 + x / 12 - down, 90 + 50 * Math.cos(phase)];
      for (let colour = 0; colour < 3; colour++)
        row[4 * x + colour] = shades[colour] + ((noise[x] >> (2 * colour)) & 7);
      row[4 * x + 3] = alpha;
    }
  }
}

function compare(drawn, shown, stride, [left, top, width, height]) {
  const result = { exact: drawn.equals(shown), outside: 0, error: 0, alphaErrors: 0 };
  for (let at = 0; at < drawn.length && !result.exact; at++) {
    const [x, y, difference] = [(at % stride) >> 2, Math.floor(at / stride), Math.abs(drawn[at] - shown[at])];
    if (x < left || x >= left + width || y < top || y >= top + height) result.outside += difference;
    else if (at % 4 === 3) result.alphaErrors += difference;
    else result.error += difference / (3 * width * height);
  }
  return result;
}

/** With `settle`, it then waits until the compositor has the last frame exactly. */
export async function play(
  { app, compositor },
  surface,
  buffer,
  clip,
  count,
  { translucent = false, settle = true, comparing = true } = {},
) {
  const first = compositor.frames.length;
  const drawn = [];
  while (drawn.length < count) {
    paintFilm(buffer.canvas, clip, translucent);
    drawn.push(buffer.canvas.pixels());
    await app.show(surface, buffer, { frame: true }).next('done');
  }
  await app.roundTrip();
  if (settle) await until('exact pixels', () => compositor.frames.at(-1).pixels.equals(drawn.at(-1)));
  if (!comparing) return [];
  const shown = compositor.frames.slice(first).filter(({ paced }) => paced);
  return drawn.map((pixels, index) => compare(pixels, shown[index].pixels, buffer.canvas.rowBytes, clip));
}

/** A file of that many uncompressed frames from an FFmpeg source, with grain of that strength. */
export async function noisyFilm(t, source, grain, frames) {
  const file = join(folder(t), 'film.mkv');
  const graph = `${source},format=yuv420p,noise=alls=${grain}:allf=t`;
  await output(t, [
    'ffmpeg',
    '-v',
    'error',
    '-f',
    'lavfi',
    '-i',
    graph,
    '-frames',
    String(frames),
    '-c:v',
    'rawvideo',
    file,
  ]);
  return file;
}
