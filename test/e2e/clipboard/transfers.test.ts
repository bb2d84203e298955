import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import t from 'tap';
import { sys } from '../../../src/native/sys.ts';
import { App } from '../../support/app.ts';
import { startSway } from '../../support/desktops.ts';
import { startClient, startHalves, startScene } from '../../support/halves.ts';
import { paintPlain } from '../../support/pictures.ts';
import {
  fdCount,
  folder,
  launch,
  memoryOf,
  needs,
  output,
  run,
  until,
  WLPROXY,
} from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';

const REAL = needs('sway', 'wl-copy');
const digest = (bytes) => createHash('sha256').update(bytes).digest('hex');

/** Resolves once the selection is this one. */
async function copy(t, from, to, input, ...flags) {
  const type = `application/x-test-${digest(input.subarray(0, 99)).slice(0, 8)}`;
  launch(t, ['wl-copy', '--foreground', '-t', type, ...flags], { env: from.env, input });
  await until('the offer', async () =>
    (await run(t, ['wl-paste', '-l', ...flags], { env: to.env })).stdout.includes(type),
  );
}

t.test('the clipboard and the primary selection cross both ways', REAL, async (t) => {
  const sway = await startSway(t);
  const halves = await startHalves(t, sway, { client: ['-c', 'lz4'], server: ['-c', 'zstd=5'] });
  for (const flags of [[], ['--primary']]) {
    for (const [from, to] of [
      [sway, halves],
      [halves, sway],
      [halves, halves],
    ]) {
      const text = Buffer.from(`grüße ${Math.random()}\n`.repeat(3000));
      await copy(t, from, to, text, ...flags);
      t.ok(text.equals(await output(t, ['wl-paste', '-n', ...flags], { env: to.env })));
    }
  }
});

t.test('200 MB arrive whole, in bounded memory, while a window draws', REAL, async (t) => {
  const sway = await startSway(t);
  const halves = await startHalves(t, sway);
  const app = await App.connect(t, halves.path);
  const { surface } = await app.window();
  const buffer = app.buffer({ width: 300, height: 200 });
  const random = seeded(1);
  const content = random.bytes(200_000_000);
  for (const [from, to] of [
    [sway, halves],
    [halves, sway],
  ]) {
    content[0]++;
    await copy(t, from, to, content);
    const paste = launch(t, ['sh', '-c', 'wl-paste -n | sha256sum'], { env: to.env });
    let frames = 0;
    for (; !paste.ended; frames++) {
      paintPlain(buffer.canvas, [0, 0, 300, 200], random);
      await app.show(surface, buffer, { frame: true }).next('done');
    }
    t.equal((await paste.finished()).stdout.slice(0, 64), digest(content));
    t.ok(frames > 5, 'frames were drawn meanwhile');
  }
  for (const half of [halves.client, halves.server])
    t.ok(memoryOf(half.pid, 'VmHWM') < content.length, 'a half never held it all');
});

t.test('a reader that quits early, or never reads, harms nothing', REAL, async (t) => {
  const sway = await startSway(t);
  const halves = await startHalves(t, sway);
  const counts = () => [halves.client, halves.server].map(({ pid }) => fdCount(pid)).join();
  await copy(t, sway, halves, seeded(2).bytes(30_000_000));
  await output(t, ['sh', '-c', 'wl-paste | head -c 10'], { env: halves.env });
  await (await halves.connect()).roundTrip();
  const stuck = launch(t, ['sh', '-c', 'wl-paste | sleep 1000'], { env: halves.env });
  await copy(t, halves, sway, Buffer.from('still here'));
  t.equal(String(await output(t, ['wl-paste', '-n'], { env: sway.env })), 'still here');
  await stuck.stop();
  const before = counts();
  for (let round = 0; round < 5; round++)
    await output(t, ['sh', '-c', 'wl-paste | head -c 1'], { env: halves.env });
  await until('the fds to be closed', () => counts() <= before);
  t.equal(halves.client.stderr + halves.server.stderr, '');
});

t.test('the server outlives a wl-copy that forks, until its selection is replaced', REAL, async (t) => {
  const sway = await startSway(t);
  const client = await startClient(t, sway);
  const server = launch(t, [WLPROXY, '-s', client.socket, 'server', 'wl-copy', 'forked']);
  await until(
    'the selection',
    async () => (await run(t, ['wl-paste', '-n'], { env: sway.env })).stdout === 'forked',
  );
  t.notOk(server.ended);
  await output(t, ['wl-copy', '--clear'], { env: sway.env });
  t.equal((await server.finished()).status, 0);
});

t.test('a drop arrives in a pipe or a file, and a drag gives its data', async (t) => {
  const { compositor, app } = await startScene(t, { globals: ['wl_data_device_manager'] });
  const manager = app.use('wl_data_device_manager');
  const [device, surface] = [manager.send('get_data_device', app.use('wl_seat')), app.surface()];
  await app.roundTrip();
  const content = seeded(3).bytes(3_000_000);
  const give = (_type, fd) => new Socket({ fd, readable: false }).end(content);
  const take = async (ask) => {
    const [readEnd, writeEnd] = sys().pipe();
    ask(writeEnd);
    return digest(Buffer.concat(await new Socket({ fd: readEnd, writable: false }).toArray()));
  };

  const [theirDevice] = compositor.find('wl_data_device');
  const theirOffer = theirDevice.send('data_offer').on('receive', give);
  theirDevice.send('enter', 1, compositor.find('wl_surface')[0], 0, 0, theirOffer);
  const [, entered, , , offer] = await device.next('enter');
  t.equal(entered, surface);
  t.equal(await take((fd) => offer.send('receive', 'text/plain', fd)), digest(content));
  const file = join(folder(t), 'drop');
  offer.send('receive', 'text/plain', fs.openSync(file, 'w'));
  t.ok(await until('the file', () => fs.readFileSync(file).equals(content)));

  device.send('start_drag', manager.send('create_data_source').on('send', give), surface, null, 1);
  const [source] = await theirDevice.next('start_drag');
  t.equal(await take((fd) => source.send('send', 'text/plain', fd)), digest(content));
});
