import assert from 'node:assert/strict';
import { closeSync } from 'node:fs';
import { gpu } from '../../../src/native/gpu.ts';
import { sys } from '../../../src/native/sys.ts';
import { fdCount, until } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';
import {
  addImplicitFence,
  bufferFor,
  fullTrip,
  newImage,
  pendingFence,
  startGpuScene,
  testDevice,
} from './drm.ts';

const [FENCES, TIMELINES] = ['zwp_linux_explicit_synchronization_v1', 'wp_linux_drm_syncobj_manager_v1'];
const random = seeded(2);
export const setUp = (t) => startGpuScene(t);

function newTimeline(app) {
  const handle = gpu().createTimeline(testDevice());
  return { handle, object: app.use(TIMELINES).send('import_timeline', gpu().exportTimeline(handle)) };
}

function hasSignalled(handle, point) {
  const fd = gpu().watchPoint(handle, point);
  const ready = sys().isReady(fd, 1);
  closeSync(fd);
  return ready;
}

/** Each makes the next commit wait, and gives a way to signal and a way to see the release. */
const FORMS = {
  implicit(app, surface, image, buffer) {
    const { file, signal } = pendingFence();
    addImplicitFence(image.fd, file);
    return { signal, releases: () => buffer.all('release').length - 1 };
  },
  'a sync file'(app, surface) {
    const { file, signal } = pendingFence();
    const extension = app.use(FENCES).send('get_synchronization', surface);
    extension.send('set_acquire_fence', file);
    const release = extension.send('get_release');
    return { signal, releases: () => release.heard.length };
  },
  'a timeline point with no fence yet'(app, surface) {
    const { handle, object } = newTimeline(app);
    const extension = app.use(TIMELINES).send('get_surface', surface);
    extension.send('set_acquire_point', object, 1, 5);
    extension.send('set_release_point', object, 1, 6);
    object.send('destroy');
    return {
      signal: () => gpu().signalPoint(handle, (1n << 32n) + 5n),
      releases: () => Number(hasSignalled(handle, (1n << 32n) + 6n)),
    };
  },
};

const lateContent = (form) =>
  async function (t, { compositor, halves }) {
    const [app, other] = [await halves.connect(), await halves.connect()];
    const [surface, image] = [app.surface(), newImage('XR24', 60, 60)];
    const buffer = bufferFor(app, image);
    const [otherSurface, otherBuffer] = [other.surface(), bufferFor(other, newImage('XR24', 20, 20))];
    // The first frames are slow under emulation, and a pending fence lasts only ten seconds.
    app.show(surface, buffer);
    other.show(otherSurface, otherBuffer);
    await Promise.all([buffer.next('release'), fullTrip(app), fullTrip(other)]);

    const { signal, releases } = FORMS[form](app, surface, image, buffer);
    const before = compositor.frames.length;
    app.show(surface, buffer);
    for (let frame = 0; frame < 3; frame++) await (other.show(otherSurface, otherBuffer), fullTrip(other));
    assert.deepEqual([compositor.frames.length - before, releases()], [3, 0], 'only the other app has drawn');
    image.paint(random);
    signal();
    await until('the frame', () => compositor.frames.length - before === 4);
    assert.ok(compositor.frames.at(-1).pixels.equals(image.pixels()));
    await until('the release', () => releases() > 0);
    await fullTrip(app);
    assert.equal(releases(), 1);
  };

/** One connection with a surface whose commit waits, and another that is free. */
async function twoWindows(form, { compositor, halves }) {
  const app = await halves.connect();
  const [surface, other, image] = [app.surface(), app.surface(), newImage('XR24', 60, 60)];
  const [buffer, plain] = [bufferFor(app, image), app.buffer({ width: 8, height: 8 })];
  app.show(surface, buffer);
  app.show(other, plain);
  await Promise.all([buffer.next('release'), fullTrip(app)]);
  await until('the first frames', () => plain.all('release').length > 0);
  const fence = FORMS[form](app, surface, image, buffer);
  const before = compositor.frames.length;
  app.show(surface, buffer);
  return {
    app,
    surface,
    other,
    image,
    buffer,
    plain,
    ...fence,
    shown: () => compositor.frames.slice(before),
  };
}

const ownSurfaceOnly = (form) =>
  async function (t, scene) {
    const { app, surface, other, image, buffer, plain, signal, releases, shown } = await twoWindows(
      form,
      scene,
    );
    const region = app.use('wl_compositor').send('create_region');
    surface.send('set_input_region', region);
    region.send('destroy');
    surface.send('commit');
    app.show(other, plain);
    await fullTrip(app);
    await until("the other window's frame", () => shown().length > 0);
    assert.deepEqual([shown().map(({ pixels }) => pixels.length), releases()], [[8 * 8 * 4], 0]);
    image.paint(random);
    signal();
    await until('the held frame', () => shown().some(({ pixels }) => pixels?.equals(image.pixels())));
    await until('the release', () => releases() > 0);
    buffer.send('destroy');
    await fullTrip(app);
  };

const destroyedMeanwhile = (form) =>
  async function (t, scene) {
    const { app, surface, buffer, releases, shown } = await twoWindows(form, scene);
    await fullTrip(app);
    const before = fdCount(scene.halves.server.pid);
    surface.send('destroy');
    await fullTrip(app);
    await until('the release', () => releases() > 0);
    assert.deepEqual([shown().length, releases()], [0, 1]);
    buffer.send('destroy');
    await until("the fence's and the buffer's fds", () => fdCount(scene.halves.server.pid) <= before - 2);
  };

/** Draws frames while the compositor withholds every release, then gives them, and sees which buffers come. */
async function checkReuse({ compositor, halves }, releaseAll) {
  const app = await halves.connect();
  const [surface, image] = [app.surface(), newImage('XR24', 40, 40)];
  const buffer = bufferFor(app, image);
  const draw = async () => {
    image.paint(random);
    app.show(surface, buffer);
    await fullTrip(app);
    assert.ok(compositor.frames.at(-1).pixels.equals(image.pixels()));
    return compositor.frames.at(-1).buffer;
  };
  const held = [await draw(), await draw(), await draw()];
  assert.equal(new Set(held).size, 3, 'wl_buffer.release alone frees nothing');
  releaseAll();
  await fullTrip(app);
  assert.ok(held.includes(await draw()));
  app.show(surface, app.buffer({ width: 8, height: 8 }));
  await fullTrip(app);
  assert.deepEqual(
    [
      ...compositor.find('wp_linux_drm_syncobj_surface_v1'),
      ...compositor.find('zwp_linux_surface_synchronization_v1'),
    ],
    [],
    'shm goes without',
  );
}

export const cases = {
  ...Object.fromEntries(
    Object.keys(FORMS).flatMap((form) => [
      [`sync, ${form}: late content arrives, while another app runs`, lateContent(form)],
      [`sync, ${form}: the app's other window and its syncs go on`, ownSurfaceOnly(form)],
      [`sync, ${form}: destroying the surface ends the wait`, destroyedMeanwhile(form)],
    ]),
  ),

  async 'sync: a commit may wait for the release of an earlier one'(t, { halves }) {
    const app = await halves.connect();
    const [surface, buffer] = [app.surface(), bufferFor(app, newImage('XR24', 8, 8))];
    const { handle, object } = newTimeline(app);
    const extension = app.use(TIMELINES).send('get_surface', surface);
    gpu().signalPoint(handle, 1n);
    for (const point of [1, 2, 3]) {
      extension.send('set_acquire_point', object, 0, point);
      extension.send('set_release_point', object, 0, point + 1);
      app.show(surface, buffer);
    }
    await until('the last release', () => hasSignalled(handle, 4n));
  },

  async 'sync: an app that leaves during a wait leaves nothing behind'(t, { halves }) {
    await (await halves.connect()).roundTrip();
    const before = fdCount(halves.server.pid);
    const app = await halves.connect();
    const surface = app.surface();
    FORMS['a timeline point with no fence yet'](app, surface);
    const buffer = bufferFor(app, newImage('XR24', 8, 8));
    await fullTrip(app);
    app.show(surface, buffer);
    app.close();
    await until('its fds to be closed', () => fdCount(halves.server.pid) <= before);
  },

  async "sync: mistakes raise the protocols' errors"(t, { halves }) {
    const image = newImage('XR24', 8, 8);
    const fence = (extension) => extension.send('set_acquire_fence', pendingFence().file);
    const points = ({ app, extension }, ...values) => {
      const { object } = newTimeline(app);
      ['set_acquire_point', 'set_release_point'].forEach(
        (name, index) => values[index] && extension.send(name, object, 0, values[index]),
      );
    };
    const withShm = ({ app, surface }) => app.show(surface, app.buffer({ width: 8, height: 8 }));
    const withDmabuf = ({ app, surface }) => app.show(surface, bufferFor(app, image));
    const faults = [
      [FENCES, 'manager', 0, ({ manager, surface }) => manager.send('get_synchronization', surface)],
      [FENCES, 'extension', 0, ({ extension }) => extension.send('set_acquire_fence', sys().memfd(1))],
      [FENCES, 'extension', 1, ({ extension }) => [fence(extension), fence(extension)]],
      [
        FENCES,
        'extension',
        2,
        ({ extension }) => [extension.send('get_release'), extension.send('get_release')],
      ],
      [FENCES, 'extension', 3, ({ extension, surface }) => [surface.send('destroy'), fence(extension)]],
      [FENCES, 'extension', 4, (it) => [fence(it.extension), withShm(it)]],
      [
        FENCES,
        'extension',
        5,
        ({ extension, surface }) => [extension.send('get_release'), surface.send('commit')],
      ],
      [TIMELINES, 'manager', 0, ({ manager, surface }) => manager.send('get_surface', surface)],
      [TIMELINES, 'manager', 1, ({ manager }) => manager.send('import_timeline', sys().memfd(1))],
      [TIMELINES, 'extension', 1, (it) => [it.surface.send('destroy'), points(it, 1)]],
      [TIMELINES, 'extension', 2, (it) => [points(it, 1, 2), withShm(it)]],
      [TIMELINES, 'extension', 3, (it) => [points(it, 1, 2), it.surface.send('commit')]],
      [TIMELINES, 'extension', 4, (it) => [points(it, 0, 2), withDmabuf(it)]],
      [TIMELINES, 'extension', 5, (it) => [points(it, 1), withDmabuf(it)]],
      [TIMELINES, 'extension', 6, (it) => [points(it, 2, 2), withDmabuf(it)]],
    ];
    for (const [global, blamed, code, commit] of faults) {
      const app = await halves.connect();
      const [manager, surface] = [app.use(global), app.surface()];
      const it = {
        app,
        manager,
        surface,
        extension: manager.send(global === FENCES ? 'get_synchronization' : 'get_surface', surface),
      };
      commit(it);
      const error = await app.failure();
      assert.deepEqual([error.object?.id, error.code], [it[blamed].id, code], `${commit}: ${error.message}`);
    }
  },

  async 'sync toward a compositor with timelines: no buffer is reused before its release point'(t) {
    const scene = await startGpuScene(t, [TIMELINES, FENCES]);
    const { compositor } = scene;
    const [acquired, releases] = [[], []];
    compositor.on(
      `${TIMELINES}.import_timeline`,
      (_, object, fd) => (object.handle = gpu().importTimeline(testDevice(), fd)),
    );
    compositor.on('wp_linux_drm_syncobj_surface_v1.set_acquire_point', (_, { handle }, _high, low) =>
      acquired.push(hasSignalled(handle, BigInt(low))),
    );
    compositor.on('wp_linux_drm_syncobj_surface_v1.set_release_point', (_, { handle }, _high, low) =>
      releases.push([handle, BigInt(low)]),
    );
    await checkReuse(scene, () => releases.slice(0, -1).forEach((point) => gpu().signalPoint(...point)));
    assert.deepEqual(acquired, [true, true, true, true]);
  },

  async 'sync toward a compositor with fences: no buffer is reused before its release fence'(t) {
    const scene = await startGpuScene(t, [FENCES]);
    const signals = [];
    scene.compositor.on('zwp_linux_surface_synchronization_v1.get_release', (_, release) => {
      const { file, signal } = pendingFence();
      signals.push(signal);
      release.send('fenced_release', file);
    });
    await checkReuse(scene, () => signals.slice(0, -1).forEach((signal) => signal()));
  },
};
