// A root that has only sh, Node and the C library, and the proof that video and previews work there.
import { execFileSync } from 'node:child_process';
import { dirname, join } from 'node:path';
import { quote } from '../../src/launch/remote-script.ts';
import { paintFilm, play, startFilmScene } from './film.ts';
import { folder, output, until, writeScript } from './processes.ts';

/** The parts of glibc that older binaries name. */
const GLIBC = ['libdl.so.2', 'libpthread.so.0', 'librt.so.1'];

/** A script that stands for `program` in such a root. It shares /tmp, where the program and the sockets must be. */
export function inBareRoot(t, program: string, { withNode = true } = {}): string {
  const tools = ['/bin/sh', '/bin/sleep', '/bin/readlink'];
  const libraries: string[] = String(execFileSync('ldd', [process.execPath, ...tools])).match(
    /\/\S+(?= \(0x)/g,
  );
  const glibc = dirname(libraries.find((file) => file.endsWith('/libc.so.6')));
  const files = new Set([...tools, ...libraries, ...GLIBC.map((name) => join(glibc, name))]);
  const words = [
    ...['bwrap', '--dev', '/dev', '--ro-bind', '/proc', '/proc', '--bind', '/tmp', '/tmp'],
    ...[...files].flatMap((file) => ['--ro-bind', file, file]),
    ...(withNode ? ['--ro-bind', process.execPath, '/bin/node'] : []),
    ...['--setenv', 'PATH', '/bin', program],
  ];
  return writeScript(join(folder(t), 'wlproxy'), `exec ${words.map(quote).join(' ')} "$@"`);
}

/** With `programs` as the halves, a photograph must come as a preview, and a film as H.264. */
export async function showsPreviewsAndVideo(
  t,
  programs: { client?: string; server?: string },
): Promise<void> {
  const scene = await startFilmScene(t, { server: ['--video', '--stats'], programs });
  const { app, compositor, halves, shaper } = scene;
  const [surface, buffer] = [app.surface(), app.buffer({ width: 480, height: 272 })];
  const whole = [0, 0, 480, 272];
  shaper.megabits = 0.3;
  await app.roundTrip();
  paintFilm(buffer.canvas, whole);
  await app.show(surface, buffer, { frame: true }).next('done');
  const preview = await until('the preview', () => compositor.frames[0]);
  t.notOk(preview.pixels.equals(buffer.canvas.pixels()), 'a photograph comes as a preview');
  shaper.megabits = 3;
  await until('exact pixels', () => compositor.frames.at(-1).pixels.equals(buffer.canvas.pixels()));

  const frames = await until('H.264', async () => {
    const played = await play(scene, surface, buffer, whole, 30);
    return /h264/.test(halves.server.stderr) && played;
  });
  const errors = frames.filter(({ exact }) => !exact).map(({ error }) => error);
  t.ok(errors.length > 3 && Math.max(...errors.slice(3)) < 6, 'each frame of a film is its own', { errors });
  t.same(compositor.faults, []);
}

/** Both halves are `program`, in a bare root. */
export async function worksInBareRoot(t, program: string, options = {}): Promise<void> {
  const bare = inBareRoot(t, program, options);
  const version = String(await output(t, [bare, '--version']));
  t.match(
    version,
    /dma-buf: no .*\n {2}video: yes\n {2}jpeg: yes\n/,
    "it has our libraries, and not this host's",
  );
  await showsPreviewsAndVideo(t, { client: bare, server: bare });
}
