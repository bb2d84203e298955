// What the halves make of drivers and compositors that the guest does not have, with a stand-in for the driver.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { fourcc } from '../../../src/picture/formats.ts';
import {
  bufferFor,
  DMABUF,
  fullTrip,
  IMPLICIT,
  LINEAR,
  newImage,
  startGpuScene,
  TILED,
} from '../../gpu/cases/drm.ts';
import { Compositor } from '../../support/compositor.ts';
import { startClient } from '../../support/halves.ts';
import {
  folder,
  launch,
  needs,
  needsAddon,
  root,
  run,
  scope,
  until,
  WLPROXY,
  writeScript,
} from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';
import { startSshd } from '../../support/sshd.ts';

const GPU = needsAddon('gpu');
const NODE = ['--drm-node', '/dev/null'];
const random = seeded(1);

const driver = (fault = '', log = '') => ({
  WLPROXY_NODE_OPTIONS: `--import ${join(root, 'test/support/stand-in-driver.mjs')}`,
  STAND_IN_FAULT: fault,
  STAND_IN_LOG: log,
});

async function start(t, { pairs, ...options } = {}) {
  const usual = { both: NODE, clientEnv: driver(), serverEnv: driver() };
  const { compositor, halves } = await startGpuScene(t, [], { ...usual, ...options }, pairs);
  const app = await halves.connect();
  const surface = app.surface();
  const show = async (buffer, damage) => {
    const before = compositor.frames.length;
    app.show(surface, buffer, { damage });
    return until('the frame', () => compositor.frames[before], 2);
  };
  const modifiers = async () => {
    const factory = app.bind(DMABUF, 3);
    await fullTrip(app);
    return factory
      .all('modifier')
      .flatMap(([format, ...halves]) => (format === fourcc('XR24') ? [halves] : []));
  };
  return { compositor, app, show, modifiers };
}

function painted(width = 70, height = 50) {
  const image = newImage('XR24', width, height, { kind: 'file' });
  image.paint(random);
  return image;
}

const upsideDown = ({ rows }) => Buffer.concat(rows.toReversed());

t.test('Vulkan is told to use shm where dma-bufs are hidden, unless the user has chosen', GPU, async (t) => {
  const { socket } = await startClient(t, new Compositor(t));
  const valueWith = async (options, env) => {
    const words = [
      WLPROXY,
      '-s',
      socket,
      ...options,
      'server',
      'sh',
      '-c',
      'echo ${MESA_VK_WSI_DEBUG-unset}',
    ];
    return (await run(t, words, { env })).stdout.trim();
  };
  t.equal(await valueWith(NODE, driver()), 'unset');
  t.equal(await valueWith(NODE, driver('maps only small buffers')), 'sw');
  t.equal(await valueWith(['--no-gpu']), 'sw');
  t.equal(await valueWith(['--no-gpu'], { MESA_VK_WSI_DEBUG: 'linear' }), 'linear');
});

for (const [fault, reason] of [
  ['maps only linear windows', /only linear buffers are offered.*cannot map/],
  ['imports all as linear', /only linear buffers are offered.*does not come back/],
  ['maps only small buffers', /a linear buffer of a window's size fails.*cannot map/],
]) {
  t.test(`a driver that ${fault}: what fails is hidden, and doctor says why`, GPU, async (t) => {
    const { compositor, app, modifiers } = await start(t, {
      server: ['--allow-tiled'],
      serverEnv: driver(fault),
    });
    if (fault.includes('small')) t.notOk(app.globals.has(DMABUF));
    else t.same(await modifiers(), [LINEAR]);
    const doctor = await run(t, [WLPROXY, ...NODE, 'doctor'], {
      env: { ...compositor.env, ...driver(fault) },
    });
    t.match(doctor.stdout.replace(/\s+/g, ' '), reason);
  });
}

t.test(
  'a tiled layout is offered only with --allow-tiled, and is then read by the driver',
  GPU,
  async (t) => {
    t.same(await (await start(t)).modifiers(), [LINEAR, IMPLICIT]);
    const { app, show, modifiers } = await start(t, { server: ['--allow-tiled'] });
    t.same(await modifiers(), [TILED, LINEAR, IMPLICIT]);
    const image = painted();
    t.ok((await show(bufferFor(app, image, { modifier: TILED }))).pixels.equals(upsideDown(image)));
  },
);

for (const [name, modifier] of Object.entries({ implicit: IMPLICIT, tiled: TILED })) {
  t.test(`a compositor that takes only the ${name} modifier gets the driver's layout`, GPU, async (t) => {
    const { compositor, app, show } = await start(t, { pairs: [['XR24', modifier]] });
    const added = [];
    compositor.on('zwp_linux_buffer_params_v1.add', (...args) => added.push(args.slice(-2)));
    const image = painted();
    t.ok((await show(bufferFor(app, image))).pixels.equals(upsideDown(image)));
    t.same(added, [modifier]);
  });
}

t.test('a linear buffer that the driver imports and cannot map is read directly', GPU, async (t) => {
  const { app, show } = await start(t, { serverEnv: driver("maps no app's buffer") });
  const image = painted(70, 300);
  const buffer = bufferFor(app, image, { flags: 1 });
  t.ok((await show(buffer)).pixels.equals(upsideDown(image)));
  image.rows[0].fill(7);
  t.ok((await show(buffer, [0, 299, 70, 1])).pixels.equals(upsideDown(image)));
});

t.test('a driver that maps nothing is used through mmap, in both halves', GPU, async (t) => {
  const env = driver('maps nothing');
  const { app, show, modifiers } = await start(t, { serverEnv: env, clientEnv: env });
  t.same(await modifiers(), [LINEAR]);
  const image = painted(70, 300);
  const frame = await show(bufferFor(app, image));
  t.ok(frame.buffer.canvas.planes && frame.pixels.equals(image.pixels()));
});

t.test('Xwayland keeps to shm where only linear buffers are offered', GPU, async (t) => {
  const { socket } = await startClient(t, new Compositor(t));
  const wordsWith = async (fault) => {
    const bin = folder(t);
    writeScript(join(bin, 'Xwayland'), `echo "$@" >${bin}/draft; mv ${bin}/draft ${bin}/words`);
    const script = `const socket = '/tmp/.X11-unix/X' + process.env.DISPLAY.slice(1);
      net.connect(socket).on('error', () => {});
      setInterval(() => fs.existsSync('${bin}/words') && process.exit(), 20)`;
    const words = [WLPROXY, '-s', socket, ...NODE, '--x11', 'server', process.execPath, '-e', script];
    await run(t, words, { env: { ...driver(fault), PATH: `${bin}:${process.env.PATH}` } });
    return fs.readFileSync(join(bin, 'words'), 'utf8');
  };
  t.notMatch(await wordsWith(''), '-shm');
  t.match(await wordsWith('maps nothing'), '-shm');
});

t.test('a compositor that refuses our buffer gets shm', GPU, async (t) => {
  const { compositor, app, show } = await start(t);
  compositor.refusing = true;
  const image = painted();
  const frame = await show(bufferFor(app, image));
  t.ok(frame.pixels.equals(image.pixels()));
  t.notOk(frame.buffer.canvas.planes);
});

t.test('only damaged rows are transferred, and every frame is exact', GPU, async (t) => {
  const logs = ['read', 'written'].map((name) => join(folder(t), name));
  const { app, show } = await start(t, { serverEnv: driver('', logs[0]), clientEnv: driver('', logs[1]) });
  // The second size takes the same memory, and its first frame claims next to no damage.
  for (const width of [70, 69]) {
    const image = painted(width, 1000);
    const buffer = bufferFor(app, image);
    t.ok((await show(buffer, [0, 0, 1, 1])).pixels.equals(image.pixels()));
    for (let frame = 0; frame < 16; frame++) {
      if (frame === 6) for (const log of logs) fs.truncateSync(log);
      const y = (frame * 331) % 994;
      for (const row of image.rows.slice(y, y + 7)) random.bytes(40).copy(row, 20);
      const shown = await show(buffer, [5, y, 10, 7]);
      t.ok(shown.buffer.canvas.planes && shown.pixels.equals(image.pixels()));
    }
    for (const log of logs) {
      // The median, since a buffer that the display half has just made is written whole.
      const sizes = fs
        .readFileSync(log, 'utf8')
        .trim()
        .split('\n')
        .map(Number)
        .sort((a, b) => a - b);
      const usual = sizes[sizes.length >> 1];
      t.ok(usual > 0 && usual <= 160, `${usual} of 1,000 rows`);
    }
  }
});

t.test(
  '--remote-node is for the remote half alone',
  { ...GPU, ...needs('/usr/sbin/sshd', 'ssh') },
  async (t) => {
    const host = await startSshd(t);
    const words = host.words(['--remote-node', '/no/such node', ...NODE], 'box', 'echo $MESA_VK_WSI_DEBUG');
    const { stdout, stderr } = await run(t, words, { env: new Compositor(t).env });
    t.equal(stdout, 'sw\n');
    t.match(stderr, 'using no GPU: /no/such node: ');
    t.notMatch(stderr, '/dev/null');
  },
);

t.test("a named session's dma-buf app moves to a desktop that has no GPU", GPU, async (t) => {
  const own = scope();
  const env = { ...driver(), WLPROXY_SESSIONS_DIR: folder(own) };
  t.teardown(() => run(own, [WLPROXY, 'sessions', '--end', 'gl'], { env }).then(own.end));
  const options = { both: NODE, server: ['--session=gl'], clientEnv: driver(), serverEnv: env };
  const { compositor, halves } = await startGpuScene(t, [], options);
  const app = await halves.connect();
  const { surface } = await app.window();
  const shows = (desktop, image) =>
    until('the picture', () => desktop.frames.at(-1)?.pixels.equals(Buffer.concat(image.rows)));
  const images = [painted(), painted(), painted()];
  app.show(surface, bufferFor(app, images[0]));
  await shows(compositor, images[0]);

  compositor.close();
  await halves.server.finished();
  app.show(surface, bufferFor(app, images[1]));
  await app.roundTrip();
  const plain = new Compositor(t);
  const { socket } = await startClient(t, plain, ['--no-gpu']);
  launch(t, [WLPROXY, '--session=gl', '-s', socket, 'server'], { env });
  await shows(plain, images[1]);
  app.show(surface, bufferFor(app, images[2]));
  await shows(plain, images[2]);
  t.same([app.error, plain.faults], [undefined, []]);
});
