import assert from 'node:assert/strict';
import { closeSync } from 'node:fs';
import { sys } from '../../../src/native/sys.ts';
import { fourcc } from '../../../src/picture/formats.ts';
import { seeded } from '../../support/random.ts';
import { mapFile } from '../../support/raw.ts';
import {
  bufferFor,
  fullTrip,
  imageOf,
  IMPLICIT,
  LINEAR,
  newImage,
  paramsFor,
  startGpuScene,
  TILED,
} from './drm.ts';

const [SCREENCOPY, COPY, SOURCES, EXPORT] = [
  'zwlr_screencopy_manager_v1',
  'ext_image_copy_capture_manager_v1',
  'ext_output_image_capture_source_manager_v1',
  'zwlr_export_dmabuf_manager_v1',
];
const random = seeded(3);
export const setUp = (t) => startGpuScene(t, [SCREENCOPY, COPY, SOURCES, EXPORT]);

export const cases = {
  async 'capture: screencopy and ext-image-copy-capture fill dma-bufs'(t, { compositor, halves }) {
    const app = await halves.connect();
    const screen = random.bytes(90 * 50 * 4);
    const frame = app.use(SCREENCOPY).send('capture_output', 0, app.use('wl_output'));
    const session = app
      .use(COPY)
      .send('create_session', app.use(SOURCES).send('create_source', app.use('wl_output')), 0);
    await fullTrip(app);
    const [[theirFrame], [theirSession]] = [
      'zwlr_screencopy_frame_v1',
      'ext_image_copy_capture_session_v1',
    ].map((name) => compositor.find(name));
    theirFrame.send('buffer', 1, 90, 50, 360);
    theirFrame.send('linux_dmabuf', fourcc('XR30'), 90, 50);
    theirFrame.send('buffer_done');
    theirSession.send('shm_format', 1);
    theirSession.send('dmabuf_device', Buffer.alloc(8));
    theirSession.send('done');
    await session.next('done');
    assert.deepEqual(frame.all('linux_dmabuf'), [[fourcc('XR24'), 90, 50]]);
    assert.deepEqual(
      [session.all('dmabuf_device').length, session.all('dmabuf_format')[0][0]],
      [1, fourcc('XR24')],
    );

    const [first, second] = [
      newImage('XR24', 90, 50, { padding: 24 }),
      newImage('XR24', 90, 50, { kind: 'heap' }),
    ];
    const params = paramsFor(app, first, IMPLICIT);
    params.send('create', 90, 50, fourcc('XR24'), 0);
    const [created] = await params.next('created');
    frame.send('copy', created);
    (await theirFrame.next('copy'))[0].canvas.setPixels(screen);
    theirFrame.send('ready', 0, 1, 0);
    await frame.next('ready');
    assert.ok(first.pixels().equals(screen));
    created.send('destroy');

    const extFrame = session.send('create_frame');
    extFrame.send('attach_buffer', bufferFor(app, second));
    const [theirs, mirror] = await compositor.next('ext_image_copy_capture_frame_v1.attach_buffer');
    mirror.canvas.setPixels(screen);
    theirs.send('ready');
    await extFrame.next('ready');
    assert.ok(second.pixels().equals(screen));
  },

  async 'capture: export-dmabuf delivers frames, and cancels one that cannot be read'(
    t,
    { compositor, halves },
  ) {
    const app = await halves.connect();
    const screen = newImage('XR24', 70, 30, { padding: 40 });
    const exported = async (modifier, fd) => {
      const frame = app.use(EXPORT).send('capture_output', 0, app.use('wl_output'));
      const [, theirs] = await compositor.next(`${EXPORT}.capture_output`);
      theirs.send('frame', 70, 30, 0, 0, 0, 1, fourcc('XR24'), ...modifier, 1);
      theirs.send('object', 0, fd, 9600, 0, 320, 0);
      theirs.send('ready', 0, 1, 0);
      await Promise.race([frame.next('ready'), frame.next('cancel')]);
      frame.send('destroy');
      return frame;
    };
    for (const modifier of [LINEAR, IMPLICIT]) {
      screen.paint(random);
      const frame = await exported(modifier, sys().duplicate(screen.fd));
      assert.deepEqual(
        frame.heard.map(([name]) => name),
        ['frame', 'object', 'ready'],
      );
      assert.deepEqual(frame.all('frame'), [[70, 30, 0, 0, 0, 1, fourcc('XR24'), ...LINEAR, 1]]);
      const [[, fd, size, offset, stride]] = frame.all('object');
      assert.ok(
        imageOf([{ memory: mapFile(fd, size, false), offset, stride }], 'XR24', 70, 30)
          .pixels()
          .equals(screen.pixels()),
      );
      closeSync(fd);
    }
    assert.deepEqual((await exported(TILED, sys().memfd(9600))).all('cancel'), [[1]]);
  },
};
