import assert from 'node:assert/strict';
import fs from 'node:fs';
import { sys } from '../../../src/native/sys.ts';
import { fourcc } from '../../../src/picture/formats.ts';
import { startHalves } from '../../support/halves.ts';
import { fdCount, until } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';
import {
  bufferFor,
  fullTrip,
  DMABUF,
  FORMATS,
  IMPLICIT,
  LINEAR,
  newImage,
  paramsFor,
  sendFeedback,
  startGpuScene,
  TILED,
} from './drm.ts';

const random = seeded(1);
export const setUp = (t) => startGpuScene(t, [], { both: ['-d'] });

async function shown(compositor, app, surface, buffer) {
  app.show(surface, buffer);
  await fullTrip(app);
  return compositor.frames.at(-1);
}

/** The last whole feedback: its devices, and each tranche as its flags and pairs. */
function readFeedback(feedback) {
  const events = feedback.heard.splice(0);
  const table = fs.readFileSync(`/proc/self/fd/${events.find(([name]) => name === 'format_table')[1]}`);
  const pairAt = (index) =>
    `${table.toString('latin1', 16 * index, 16 * index + 4)}/${table.readBigUInt64LE(16 * index + 8) ? 'implicit' : 'linear'}`;
  const of = (wanted) => events.filter(([name]) => name.endsWith(wanted)).map(([, value]) => value);
  const indicesOf = (bytes) =>
    Array.from({ length: bytes.length / 2 }, (_, at) => bytes.readUInt16LE(2 * at));
  return {
    devices: new Set(of('_device').map((bytes) => bytes.readBigUInt64LE())),
    hasMain: of('main_device').length > 0,
    tranches: of('tranche_formats').map((bytes, index) => [
      of('tranche_flags')[index],
      indicesOf(bytes).map(pairAt).join(' '),
    ]),
  };
}

export const cases = {
  async 'every format arrives exactly, in a dma-buf, whatever its memory, stride and offset'(
    t,
    { compositor, halves },
  ) {
    const app = await halves.connect();
    const surface = app.surface();
    for (const name of FORMATS) {
      for (const options of [{}, { padding: 64, offset: 4096 }, { kind: 'heap', padding: 8, offset: 24 }]) {
        const image = newImage(name, 101, 51, options);
        const buffer = bufferFor(app, image);
        for (let round = 0; round < 2; round++) {
          image.paint(random);
          const frame = await shown(compositor, app, surface, buffer);
          assert.ok(frame.pixels.equals(image.pixels()), `${name} ${JSON.stringify(options)}`);
          assert.ok(frame.buffer.canvas.planes, 'it is a dma-buf');
        }
      }
    }
    assert.deepEqual(compositor.faults, []);
  },

  async 'damaged bands arrive exactly, in each kind of memory and upside down'(t, { compositor, halves }) {
    const app = await halves.connect();
    for (const [kind, flags] of [
      ['gpu', 0],
      ['gpu', 1],
      ['heap', 1],
    ]) {
      const [surface, image] = [app.surface(), newImage('XR24', 70, 400, { kind })];
      const buffer = bufferFor(app, image, { flags });
      const rows = flags ? image.rows.toReversed() : image.rows;
      for (const y of [0, 390, 100, 250]) {
        for (const row of rows.slice(y, y + 10)) random.bytes(row.length).copy(row);
        app.show(surface, buffer, { damage: [0, y, 70, 10] });
        await fullTrip(app);
        assert.ok(compositor.frames.at(-1).pixels.equals(Buffer.concat(rows)), `${kind} ${flags} ${y}`);
      }
    }
  },

  async 'create, an implicit modifier, Y_INVERT and wl_drm'(t, { compositor, halves }) {
    const app = await halves.connect();
    const surface = app.surface();
    const image = newImage('XR24', 64, 40);
    image.paint(random);
    const params = paramsFor(app, image, IMPLICIT);
    params.send('create', 64, 40, fourcc('XR24'), 1);
    const [created] = await params.next('created');
    assert.ok(
      (await shown(compositor, app, surface, created)).pixels.equals(Buffer.concat(image.rows.toReversed())),
    );

    const drm = app.use('wl_drm');
    await fullTrip(app);
    assert.deepEqual([drm.all('device'), drm.all('capabilities')], [[['/dev/dri/renderD128']], [[1]]]);
    assert.ok(drm.all('format').flat().includes(fourcc('XR24')));
    const prime = drm.send(
      'create_prime_buffer',
      sys().duplicate(image.fd),
      64,
      40,
      fourcc('XR24'),
      0,
      256,
      0,
      0,
      0,
      0,
    );
    assert.ok((await shown(compositor, app, surface, prime)).pixels.equals(image.pixels()));
  },

  async "feedback keeps the compositor's order, with our table and device, and follows updates"(
    t,
    { compositor, halves },
  ) {
    const app = await halves.connect();
    const old = app.bind(DMABUF, 3);
    const [five, six] = [5, 6].map((version) =>
      app.bind(DMABUF, version).send('get_surface_feedback', app.surface()),
    );
    await fullTrip(app);
    assert.deepEqual(new Set(old.all('format').flat()), new Set(FORMATS.map(fourcc)));
    assert.deepEqual(
      old.all('modifier').filter(([format]) => format === fourcc('XR24')),
      [
        [fourcc('XR24'), ...LINEAR],
        [fourcc('XR24'), ...IMPLICIT],
      ],
    );
    assert.deepEqual([readFeedback(five).hasMain, readFeedback(six).hasMain], [true, false]);

    const update = [
      [
        1,
        [
          ['AR24', TILED],
          ['AR24', LINEAR],
        ],
      ],
      [0, [['YU12', LINEAR]]],
      [
        0,
        [
          ['NV12', LINEAR],
          ['XR24', LINEAR],
        ],
      ],
    ];
    for (const theirs of compositor.find('zwp_linux_dmabuf_feedback_v1').slice(-2))
      sendFeedback(theirs, update);
    await fullTrip(app);
    const lists = ['AR24/linear AR24/implicit', 'NV12/linear NV12/implicit XR24/linear XR24/implicit'];
    const devices = new Set([fs.statSync('/dev/dri/renderD128', { bigint: true }).rdev]);
    assert.deepEqual(readFeedback(five), {
      devices,
      hasMain: true,
      tranches: [
        [1, lists[0]],
        [0, lists[1]],
      ],
    });
    assert.deepEqual(readFeedback(six), {
      devices,
      hasMain: false,
      tranches: [
        [3, lists[0]],
        [2, lists[1]],
      ],
    });
  },

  async "bad parameters raise the protocol's errors, and a failed import says failed"(t, { halves }) {
    const image = newImage('XR24', 64, 64);
    const add = (params, index, offset = 0, stride = 256, modifier = LINEAR) =>
      params.send('add', sys().duplicate(image.fd), index, offset, stride, ...modifier);
    const create = (params, name = 'XR24', width = 64, height = 64) =>
      params.send('create', width, height, fourcc(name), 0);
    const faults = [
      [0, (params) => [add(params, 0), create(params), create(params)]],
      [1, (params) => add(params, 4)],
      [2, (params) => [add(params, 0), add(params, 0)]],
      [3, (params) => create(params)],
      [3, (params) => [add(params, 1), create(params)]],
      [3, (params) => [add(params, 0), create(params, 'NV12')]],
      [4, (params) => [add(params, 0), create(params, 'YU12')]],
      [4, (params) => [add(params, 0, 0, 256, TILED), create(params)]],
      [4, (params) => [add(params, 0), add(params, 1, 0, 256, IMPLICIT)]],
      [5, (params) => [add(params, 0), create(params, 'XR24', 0)]],
      [6, (params) => [add(params, 0, 8), create(params)]],
      [6, (params) => [add(params, 0, 0, 252), create(params)]],
      [6, (params) => [add(params, 0, 0, 0x80000000), create(params)]],
      [8, (params) => params.send('set_sampling_device', Buffer.alloc(4))],
    ];
    for (const [code, commit] of faults) {
      const app = await halves.connect();
      const params = app.use(DMABUF).send('create_params');
      commit(params);
      const error = await app.failure();
      assert.deepEqual([error.object?.id, error.code], [params.id, code], `${commit}: ${error.message}`);
    }
    const app = await halves.connect();
    const params = app.use(DMABUF).send('create_params');
    params.send('add', sys().memfd(65536), 0, 0, 256, ...LINEAR);
    create(params);
    await params.next('failed');
    await fullTrip(app);
  },

  async 'a buffer that the compositor refuses is shown through shm'(t, { compositor, halves }) {
    compositor.refusing = true;
    t.teardown(() => (compositor.refusing = false));
    const app = await halves.connect();
    const image = newImage('XR24', 50, 50);
    image.paint(random);
    const frame = await shown(compositor, app, app.surface(), bufferFor(app, image));
    assert.ok(frame.pixels.equals(image.pixels()) && !frame.buffer.canvas.planes);

    // shm has no NV12, so that frame is skipped and the next is whole.
    const [surface, planar] = [app.surface(), newImage('NV12', 50, 50)];
    planar.paint(random);
    const buffer = bufferFor(app, planar);
    assert.equal(await shown(compositor, app, surface, buffer), frame);
    compositor.refusing = false;
    assert.ok((await shown(compositor, app, surface, buffer)).pixels.equals(planar.pixels()));
  },

  async 'a thousand buffers leave no fd or mapping behind'(t, { halves }) {
    const app = await halves.connect();
    const images = [newImage('XR24', 32, 32), newImage('NV12', 32, 32, { kind: 'heap' })];
    const mappingsOf = (pid) =>
      fs.readFileSync(`/proc/${pid}/maps`, 'latin1').match(/dmabuf|\/dri\/card/g)?.length ?? 0;
    const counts = () => [halves.client, halves.server].flatMap(({ pid }) => [fdCount(pid), mappingsOf(pid)]);
    const churn = async (count) => {
      for (let made = 0; made < count; made++) {
        const buffer = bufferFor(app, images[made % 2]);
        const surface = made % 25 < 2 && app.surface();
        if (surface) app.show(surface, buffer);
        buffer.send('destroy');
        if (surface) await (surface.send('destroy'), fullTrip(app));
      }
      await fullTrip(app);
    };
    await churn(2);
    const before = counts();
    await churn(1000);
    await until(
      () => `${counts()} to be ${before}`,
      () => counts().every((count, index) => count <= before[index]),
    );
  },

  async 'without a GPU the globals are hidden, and --no-gpu loads no library'(
    t,
    { compositor, halves: usual },
  ) {
    await usual.connect();
    await usual.server.says(/using the GPU \/dev\/dri\/renderD128, the first that is usable/);
    const loadsGbm = ({ pid }) => fs.readFileSync(`/proc/${pid}/maps`, 'latin1').includes('libgbm');
    assert.ok(loadsGbm(usual.server));
    for (const options of [{ client: ['-n'] }, { server: ['--drm-node', '/dev/null'] }]) {
      const halves = await startHalves(t, compositor, options);
      const { globals } = await halves.connect();
      assert.deepEqual(
        [...globals.keys()].filter((name) => /dmabuf|drm|explicit/.test(name)),
        [],
      );
      if (options.client) assert.ok(!loadsGbm(halves.client) && !loadsGbm(halves.server));
      else await halves.server.says(/using no GPU: \/dev\/null: it is not a DRM device/);
    }
  },
};
