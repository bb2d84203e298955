import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { startSway } from '../../support/desktops.ts';
import { distance, noisyFilm, play, startFilmScene } from '../../support/film.ts';
import { startHalves } from '../../support/halves.ts';
import { paintText, scroll } from '../../support/pictures.ts';
import { folder, launch, needs, sleep, until } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';
import { startShaper } from '../../support/shaper.ts';

const CLIP = [101, 53, 333, 217];

function page(app, geometry = {}) {
  const buffer = app.buffer({ width: 641, height: 361, ...geometry }, { padding: 8 });
  paintText(buffer.canvas, [0, 0, buffer.canvas.geometry.width, buffer.canvas.geometry.height], seeded(1));
  return buffer;
}

/** A half whose video addon behaves otherwise. `body` has its exports as `addon`. */
function tampering(t, body, withJpeg = true) {
  const file = join(folder(t), 'preload.cjs');
  fs.writeFileSync(
    file,
    `const load = process.dlopen; process.dlopen = (module, file) => { load(module, file); const addon = module.exports; if (/video(-ffmpeg)?.node$/.test(file)) { ${body} }
    if (file.endsWith('pixels.node') && ${!withJpeg}) addon.loadJpeg = () => { throw new Error('no libturbojpeg'); }; };`,
  );
  return { WLPROXY_NODE_OPTIONS: `--require ${file}` };
}

for (const choice of ['h264', 'vp9', 'av1', 'h264,444,bpf=6e4']) {
  t.test(
    `${choice}: a clip is video, the page around it is exact, and so is all when it stops`,
    async (t) => {
      // Without JPEG, the first frame is exact and the end is one repaint.
      const withJpeg = choice !== 'vp9';
      const clientEnv = tampering(t, '', withJpeg);
      const scene = await startFilmScene(t, { server: [`--video=${choice}`], clientEnv });
      const frames = await play(scene, scene.app.surface(), page(scene.app), CLIP, 20);
      const lossy = frames.filter(({ exact }) => !exact);
      t.ok(lossy.length >= 10 && (withJpeg || frames[0].exact));
      t.ok(frames.every(({ outside }) => outside === 0));
      t.ok(
        Math.max(...lossy.slice(3).map(({ error }) => error)) < 6,
        'each is its own frame, in its own colours',
      );
      t.equal(scene.halves.server.stderr + scene.halves.client.stderr, '');
      t.same(scene.compositor.faults, []);
    },
  );
}

t.test('alpha is never lost, through a resize too, and a tiny surface stays exact', async (t) => {
  const scene = await startFilmScene(t, { client: ['--video'] });
  const surface = scene.app.surface();
  for (const [width, height, video] of [
    [401, 299, true],
    [350, 200, true],
    [33, 17, false],
  ]) {
    const frames = await play(
      scene,
      surface,
      scene.app.buffer({ format: 0, width, height }),
      [0, 0, width, height],
      10,
      { translucent: true, settle: !video },
    );
    t.equal(
      frames.some(({ exact }) => !exact),
      video,
    );
    t.ok(frames.every(({ alphaErrors }) => alphaErrors === 0));
  }
});

t.test('a synchronized subsurface is repainted without its parent', async (t) => {
  const scene = await startFilmScene(t, { server: ['--video'] });
  const { app, compositor } = scene;
  const surface = app.surface();
  app.use('wl_subcompositor').send('get_subsurface', surface, app.surface());
  // The parent never commits, so most frames could not be seen, and are not attached.
  await play(scene, surface, page(app), CLIP, 10, { comparing: false });
  await app.roundTrip();
  t.same(compositor.find('wl_subsurface')[0].heard.slice(-2).flat(), ['set_desync', 'set_sync']);
});

t.test('no repaint comes between an agreed new size and its picture', async (t) => {
  const scene = await startFilmScene(t, { server: ['--video'] });
  const { app, compositor } = scene;
  const [{ surface, xdg }, buffer] = [await app.window(), page(app)];
  const resize = () => {
    compositor.find('xdg_toplevel')[0].send('configure', 900, 700, Buffer.of(1, 0, 0, 0));
    compositor.find('xdg_surface')[0].send('configure', 2);
  };
  await play(scene, surface, buffer, CLIP, 6, { settle: false });
  resize();
  await xdg.next('configure');
  await app.roundTrip();
  const count = compositor.frames.length;
  await sleep(1500);
  t.equal(compositor.frames.length, count);
  surface.send('commit');
  t.ok(await until('exact pixels', () => compositor.frames.at(-1).pixels.equals(buffer.canvas.pixels())));
});

t.test('a decoder that never works gives way to another codec', async (t) => {
  const clientEnv = tampering(
    t,
    'const open = addon.openDecoder; addon.openDecoder = (background, spec) => { if (/264/.test(spec.name)) throw new Error("a stub"); return open(background, spec); };',
  );
  const scene = await startFilmScene(t, { server: ['--video'], clientEnv });
  const frames = await play(scene, scene.app.surface(), page(scene.app), CLIP, 40);
  t.match(scene.halves.client.stderr, /h264 cannot be decoded here/);
  t.match(scene.halves.server.stderr, /so video is vp9/);
  t.ok(frames.slice(-5).every(({ error }) => error < 6));
});

t.test('scrolled text stays exact on a link that cannot carry it', async (t) => {
  const { app, compositor, shaper } = await startFilmScene(t, { server: ['--video'] });
  shaper.megabits = 0.5;
  const [surface, buffer, random] = [app.surface(), page(app), seeded(2)];
  const drawn = [];
  for (let frame = 0; frame < 15; frame++) {
    scroll(buffer.canvas, [0, 0, 641, 361], 0, 90);
    paintText(buffer.canvas, frame % 5 ? [0, 271, 641, 90] : [0, 0, 641, 361], random);
    drawn.push(buffer.canvas.pixels());
    await app.show(surface, buffer, { frame: true }).next('done');
  }
  await app.roundTrip();
  t.ok(
    compositor.frames.length === 15 &&
      compositor.frames.every(({ pixels }, index) => pixels.equals(drawn[index])),
  );
});

t.test('without the flag nothing is lossy, and a full link brings one suggestion', async (t) => {
  const scene = await startFilmScene(t, {});
  const [surface, buffer] = [scene.app.surface(), page(scene.app)];
  const frames = [];
  await until(
    'the suggestion',
    async () =>
      frames.push(...(await play(scene, surface, buffer, [0, 0, 641, 361], 12))) &&
      scene.halves.server.stderr,
  );
  frames.push(...(await play(scene, surface, buffer, [0, 0, 641, 361], 3)));
  t.ok(frames.every(({ exact }) => exact));
  t.match(scene.halves.server.stderr, /^wlproxy: [^\n]*--video[^\n]*\n$/);
});

t.test('the halves fall back, and say so in a line', async (t) => {
  const hidden = (pattern) =>
    `const has = addon.has; addon.has = (name, encoder) => !${pattern}.test(name) && has(name, encoder);`;
  const cases = [
    [
      {
        both: ['--hwvideo', '--drm-node', '/dev/null', '-n'],
        serverEnv: { CUDA_VISIBLE_DEVICES: '' },
        clientEnv: { CUDA_VISIBLE_DEVICES: '' },
      },
      /no hardware video encoder works, so software is used/,
      true,
    ],
    [
      { server: ['--video=av1'], clientEnv: tampering(t, hidden('/av1|dav1d/')) },
      /the client does not take av1, so video is h264/,
      true,
    ],
    [
      { server: ['--video'], serverEnv: tampering(t, hidden('/264/')) },
      /the server cannot encode h264 .*so video is vp9/,
      true,
    ],
    [
      { server: ['--video'], clientEnv: tampering(t, 'throw new Error("no libavcodec")', false) },
      /so everything stays lossless/,
      false,
    ],
    [
      { server: ['--video'], clientEnv: tampering(t, 'throw new Error("no libavcodec")') },
      /so there are previews but no video/,
      true,
    ],
    [{ server: ['--video'], client: ['--untrusted'] }, /so everything stays lossless/, false],
  ];
  for (const [options, line, lossy] of cases) {
    const scene = await startFilmScene(t, options);
    const frames = await play(scene, scene.app.surface(), page(scene.app), CLIP, 8);
    t.equal(
      frames.some(({ exact }) => !exact),
      lossy,
    );
    t.match(
      scene.halves.server.stderr,
      new RegExp(`^wlproxy: ${line.source.startsWith('so') ? '.*' : ''}${line.source}[^\n]*\n$`),
    );
    t.match(
      scene.halves.client.stderr,
      options.both ? /^wlproxy: no hardware video decoder works[^\n]*\n$/ : /^$/,
    );
  }
});

t.test('a corrupt packet costs a key frame', async (t) => {
  const clientEnv = tampering(
    t,
    'const decode = addon.decode; let count = 0; addon.decode = (background, decoder, packet) => decode(background, decoder, ++count === 4 ? packet.fill(0x55, 8) : packet);',
  );
  const scene = await startFilmScene(t, { both: ['--video'], client: ['-d'], clientEnv });
  const frames = await play(scene, scene.app.surface(), page(scene.app), CLIP, 30);
  t.equal(scene.halves.client.stderr.match(/asking for a key frame/g).length, 1);
  t.ok(frames.slice(-8).every(({ error }) => error < 6));
});

t.test(
  'mpv plays on sway, and its last frame is as it is bare',
  needs('sway', 'mpv', 'ffmpeg'),
  async (t) => {
    const sway = await startSway(t, { size: '640x360', keyboard: false });
    const film = await noisyFilm(t, 'mandelbrot=s=640x360:r=24', 8, 72);
    const playTo = async (env) => {
      const mpv = launch(
        t,
        [
          'mpv',
          '--no-config',
          '--vo=wlshm',
          '--ao=null',
          '--osc=no',
          '--osd-level=0',
          '--keep-open',
          '--framedrop=no',
          '--term-status-msg=end=${eof-reached}',
          film,
        ],
        { env },
      );
      await until('the end of the film', () => /end=yes/.test(mpv.stdout + mpv.stderr));
      return mpv;
    };
    const bareRun = await playTo(sway.env);
    const bare = await sway.settled();
    await bareRun.stop();
    const via = async (socket) => (await startShaper(t, socket, { roundTripMs: 20, megabits: 20 })).path;
    const halves = await startHalves(t, sway, { server: ['--video', '--stats'], via });
    await playTo(halves.env);
    await until('exact pixels', async () => distance((await sway.photograph()).pixels, bare.pixels) === 0);
    t.match(halves.server.stderr, /codec h264/);
  },
);
