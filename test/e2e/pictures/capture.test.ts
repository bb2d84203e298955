import fs from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import t from 'tap';
import { footColours, parsePpm, startSway } from '../../support/desktops.ts';
import { startHalves, startScene } from '../../support/halves.ts';
import { paintNoise } from '../../support/pictures.ts';
import { folder, launch, needs, output, until } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';
import { freePort } from '../../support/sshd.ts';

const ORANGE = [255, 128, 0];

async function orangeDesktop(t, script = 'seq 20; sleep 1000') {
  const sway = await startSway(t, { size: '640x480' });
  launch(t, ['foot', ...footColours({ background: 'ff8000' }), 'sh', '-c', script], { env: sway.env });
  await sway.awaitWindows();
  return { sway, halves: await startHalves(t, sway) };
}

t.test('grim through the proxy equals grim run bare', needs('sway', 'grim'), async (t) => {
  const { sway, halves } = await orangeDesktop(t);
  const bare = await sway.settled();
  t.same(bare.at(300, 300), ORANGE);
  t.ok(parsePpm(await output(t, ['grim', '-t', 'ppm', '-'], { env: halves.env })).pixels.equals(bare.pixels));
});

t.test('wf-recorder records through the proxy', needs('sway', 'wf-recorder', 'ffmpeg'), async (t) => {
  const { halves } = await orangeDesktop(t, 'while sleep 0.05; do echo $((i += 1)); done');
  const file = join(folder(t), 'film.mkv');
  const recorder = launch(t, ['wf-recorder', '-c', 'huffyuv', '-f', file], { env: halves.env });
  await until('some frames', () => fs.statSync(file, { throwIfNoEntry: false })?.size > 2_000_000);
  // Its own way of ending can hang on a busy machine, and Matroska needs no end.
  recorder.child.kill('SIGKILL');
  await recorder.finished();
  const frame = parsePpm(
    await output(t, [
      'ffmpeg',
      '-v',
      'error',
      '-i',
      file,
      '-vf',
      'select=gte(n\\,4)',
      '-frames',
      '1',
      '-f',
      'image2',
      '-c:v',
      'ppm',
      '-',
    ]),
  );
  t.same(frame.at(300, 300), ORANGE);
});

t.test('wayvnc serves the screen through the proxy', needs('sway', 'wayvnc'), async (t) => {
  const { sway, halves } = await orangeDesktop(t);
  const bare = await sway.settled();
  const port = await freePort();
  launch(t, ['wayvnc', '127.0.0.1', String(port)], { env: { ...halves.env, HOME: folder(t) } });
  const socket = await until(
    'wayvnc',
    () =>
      new Promise((resolve) => {
        const attempt = connect(port, '127.0.0.1', () => resolve(attempt)).on('error', () =>
          resolve(undefined),
        );
      }),
    100,
  );
  t.teardown(() => socket.destroy());
  let unread = Buffer.alloc(0);
  socket.on('data', (bytes) => (unread = Buffer.concat([unread, bytes])));
  const read = async (count) => {
    await until('the VNC server', () => unread.length >= count, 2);
    const bytes = unread.subarray(0, count);
    unread = unread.subarray(count);
    return bytes;
  };
  // RFB 3.8 with no security, then raw pixels as blue, green, red and a spare byte.
  socket.write(await read(12));
  await read((await read(1))[0]);
  socket.write(Buffer.of(1));
  await read(4);
  socket.write(Buffer.of(1));
  await read((await read(24)).readUInt32BE(20));
  socket.write(
    Buffer.of(0, 0, 0, 0, 32, 24, 0, 1, 0, 255, 0, 255, 0, 255, 16, 8, 0, 0, 0, 0, 2, 0, 0, 1, 0, 0, 0, 0),
  );
  const screen = Buffer.alloc(bare.pixels.length);
  await until('the screen over VNC', async () => {
    socket.write(Buffer.of(3, 0, 0, 0, 0, 0, 2, 128, 1, 224));
    for (let rects = (await read(4)).readUInt16BE(2); rects > 0; rects--) {
      const head = await read(12);
      const [x, y, width, height] = [0, 2, 4, 6].map((at) => head.readUInt16BE(at));
      const pixels = await read(4 * width * height);
      for (let i = 0; i < width * height; i++)
        screen.writeUIntBE(
          pixels.readUIntLE(4 * i, 3),
          3 * ((y + Math.floor(i / width)) * 640 + x + (i % width)),
          3,
        );
    }
    // wayvnc adds a pointer, which the compositor draws near the corner.
    return screen.subarray(640 * 3 * 150).equals(bare.pixels.subarray(640 * 3 * 150));
  });
  t.same([...screen.subarray(-3)], bare.at(639, 479));
});

t.test('ext-image-copy-capture fills alternating buffers, with damage', async (t) => {
  const globals = ['ext_image_copy_capture_manager_v1', 'ext_output_image_capture_source_manager_v1'];
  const { compositor, app } = await startScene(t, { globals });
  const source = app.use(globals[1]).send('create_source', app.use('wl_output'));
  const session = app.use(globals[0]).send('create_session', source, 0);
  const buffers = [0, 12].map((padding) => app.buffer({ width: 333, height: 200 }, { padding }));
  const screen = app.buffer({ width: 333, height: 200 }).canvas;
  const random = seeded(1);
  compositor.on('ext_image_copy_capture_frame_v1.capture', (frame) => {
    frame.all('attach_buffer')[0][0].canvas.setPixels(screen.pixels());
    frame.send('damage', 10, 20, 30, 40);
    frame.send('ready');
  });
  for (let round = 0; round < 6; round++) {
    paintNoise(screen, round === 0 ? [0, 0, 333, 200] : [10, 20, 30, 40], random);
    const frame = session.send('create_frame');
    frame.send('attach_buffer', buffers[round % 2]);
    frame.send('capture');
    await frame.next('ready');
    t.ok(buffers[round % 2].canvas.pixels().equals(screen.pixels()));
    t.same(frame.all('damage'), [[10, 20, 30, 40]]);
    frame.send('destroy');
  }
});
