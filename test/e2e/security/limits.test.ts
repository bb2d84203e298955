// A hostile server costs a client no more than its share of the memory, and other sessions go on.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import t from 'tap';
import { numbers } from '../../../src/link/bytes.ts';
import { Purpose } from '../../../src/relay/core/half.ts';
import { Compositor } from '../../support/compositor.ts';
import { startClient, startHalves } from '../../support/halves.ts';
import { needs, until } from '../../support/processes.ts';
import { rogueServer } from '../../support/rogue-server.ts';

const MB = 1024 * 1024;
const SHARE = /over the limit of \d+ MB of memory, which is this session's share/;
const times = (length, make) => Array.from({ length }, (_, index) => make(index));

t.test('under a cap on memory', needs('prlimit'), async (t) => {
  const compositor = new Compositor(t);
  compositor.copying = false;
  const { client, connect } = await startHalves(t, compositor, { clientEnv: { MALLOC_ARENA_MAX: '1' } });
  const size = 1024 * Number(/VmSize:\s*(\d+)/.exec(readFileSync(`/proc/${client.pid}/status`, 'latin1'))[1]);
  execFileSync('prlimit', [`--pid=${client.pid}`, `--as=${size + 600 * MB}`]);
  const app = await connect();
  const [surface, buffer] = [app.surface(), app.buffer({ width: 1024, height: 768 })];
  let shown = 0;
  compositor.on('frame', () => shown++);

  const withSurface = (rogue) => {
    rogue.request(2, 'wl_registry', 0, 1, 'wl_compositor', 4, 3);
    rogue.request(3, 'wl_compositor', 0, 4);
  };
  const picture = { surface: 4, format: 1, width: 4096, height: 3072, x: 0, y: 0, flags: 0, area: 0 };
  const file = { method: 'none', size: 16 * MB, bytes: Buffer.alloc(16 * MB) };
  // Each is within the limits of a connection: how many connections, and what each one does.
  const cases = {
    buffers: [
      8,
      (rogue) => rogue.note('mirror', { buffer: 3, format: 1, width: 4096, height: 4096, stride: 16384 }),
    ],
    'records that never end': [8, (rogue) => rogue.records.channel.write(numbers(64 * MB))],
    files: [16, (rogue) => rogue.note('file', {}, [{ ...file, bytes: Buffer.from(file.bytes) }])],
    'unpacked blocks': [
      1,
      (rogue) => {
        withSurface(rogue);
        rogue.note('picture', picture, [{ method: 'zstd', size: 90 * MB, bytes: Buffer.alloc(20) }]);
      },
    ],
    objects: [
      3,
      (rogue) => {
        withSurface(rogue);
        times(45_000, (index) => rogue.request(3, 'wl_compositor', 1, 5 + index));
      },
    ],
  };
  const othersGoOn = async () => {
    const before = shown;
    app.show(surface, buffer);
    await app.roundTrip();
    t.equal(shown, before + 1, 'another session goes on');
  };
  for (const [name, [count, act]] of Object.entries(cases)) {
    const { link, open } = await rogueServer(t, client);
    const rogues = times(count, open);
    for (const rogue of rogues) {
      await rogue.hears(/wl_shm/);
      act(rogue);
    }
    await until(
      () => `a refusal of ${name}: ${client.stderr}`,
      () => rogues.some((rogue) => SHARE.test(rogue.heard())),
    );
    await othersGoOn();
    link.abort('done');
    await link.ended;
  }
});

t.test('side channels that wait for their message count for the session', async (t) => {
  const { link, open } = await rogueServer(t, await startClient(t, new Compositor(t)));
  const [first, second] = times(2, open);
  for (const { records } of [first, second]) times(300, () => link.open(Purpose.side, records.channel.id));
  t.ok(await second.hears(/over the limit of 512 open transfers/));
  t.ok(await first.hears(/wl_shm/));
});
