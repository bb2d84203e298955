// Each fault ends its own connection with a protocol error, and a bystander draws on.
import { ftruncateSync, openSync } from 'node:fs';
import t from 'tap';
import { fourcc } from '../../../src/picture/formats.ts';
import { startScene } from '../../support/halves.ts';

const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
const message = (id, opcode, ...args) => words(id, ((8 + 4 * args.length) << 16) | opcode, ...args);
const poolOf = (app) => app.buffer({ width: 10, height: 10 }, { keep: true }).pool;

const FAULTS = {
  'a size that no message has': [(app) => app.write(words(1, 6 << 16)), 'wl_display', 1],
  'a message that is cut short': [(app) => app.write(message(1, 0)), 'wl_display', 1],
  'an unknown opcode': [(app) => app.write(message(1, 9)), 'wl_display', 1],
  'an unknown object': [(app) => app.write(message(77, 0)), 'wl_display', 0],
  'a new id that leaves a gap': [(app) => app.write(message(1, 0, 500)), 'wl_display', 1],
  'a string that runs past its message': [
    (app) => app.write(message(app.registry.id, 0, 1, 4000, 1, 3)),
    'wl_display',
    1,
  ],
  'an argument of the wrong interface': [
    (app) => app.surface().send('attach', app.registry, 0, 0),
    'wl_display',
    1,
  ],
  'a global that was not offered': [(app) => app.registry.send('bind', 99, 'wl_shm', 1), 'wl_registry', 0],
  'a missing fd': [
    (app) => app.write(message(app.use('wl_shm').id, 0, app.objects.size + 1, 4096)),
    'wl_display',
    1,
  ],
  'a pool that cannot be mapped': [
    (app) => app.use('wl_shm').send('create_pool', openSync('/dev/null', 'r'), 4096),
    'wl_shm',
    2,
  ],
  'a buffer outside its pool': [
    (app) => poolOf(app).send('create_buffer', 4, 10, 10, 40, 1),
    'wl_shm_pool',
    1,
  ],
  'a stride that is too small': [
    (app) => poolOf(app).send('create_buffer', 0, 10, 5, 39, 1),
    'wl_shm_pool',
    1,
  ],
  'a format that was not offered': [
    (app) => poolOf(app).send('create_buffer', 0, 2, 2, 8, fourcc('XB24')),
    'wl_shm_pool',
    0,
  ],
  'a pool that shrinks': [(app) => poolOf(app).send('resize', 4), 'wl_shm_pool', 2],
  ...Object.fromEntries(
    [100, 1500].map((side) => [
      `a truncated pool of ${side} pixels a side`,
      [
        (app) => {
          const buffer = app.buffer({ width: side, height: side }, { keep: true });
          ftruncateSync(buffer.fd, 0);
          app.show(app.surface(), buffer);
        },
        'wl_buffer',
        2,
      ],
    ]),
  ),
};

const { compositor, halves, app: bystander } = await startScene(t);
const [surface, buffer] = [bystander.surface(), bystander.buffer({ width: 50, height: 50 })];

for (const [name, [commit, interfaceName, code]] of Object.entries(FAULTS)) {
  t.test(name, async (t) => {
    const app = await halves.connect();
    app.use('wl_shm');
    await app.roundTrip();
    commit(app);
    const error = await app.failure();
    t.same([error.object.type.name, error.code], [interfaceName, code], error.message);
    buffer.canvas.memory.write(name);
    await bystander.show(surface, buffer, { frame: true }).next('done');
    await bystander.roundTrip();
    t.ok(compositor.frames.at(-1).pixels.equals(buffer.canvas.pixels()));
  });
}
