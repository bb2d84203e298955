import t from 'tap';
import { Meter } from '../../../src/flow/meter.ts';
import { ByteQueue } from '../../../src/link/byte-queue.ts';
import { Link } from '../../../src/link/link.ts';
import { RecordStream } from '../../../src/link/records.ts';
import { memoryCapacity } from '../../../src/os/capacity.ts';
import { Budget, Pool } from '../../../src/relay/core/limits.ts';

const MB = 1024 * 1024;
const ignore = () => {};
const poolOf = (size) => new Pool(() => size);
const newLink = () =>
  new Link('app', { capabilities: new Set(), token: Buffer.alloc(0), patienceSeconds: 0, heartbeats: false });

t.test('the capacity is the least of what the system allows', async (t) => {
  const capacity = (files) =>
    memoryCapacity((path) => ({ '/proc/meminfo': 'MemTotal: 8 kB\n', ...files })[path] ?? '');
  t.equal(capacity({}), 8192);
  t.equal(
    capacity({
      '/proc/self/cgroup': '0::/a/b\n',
      '/sys/fs/cgroup/a/b/memory.max': 'max\n',
      '/sys/fs/cgroup/a/memory.max': '700\n',
    }),
    700,
  );
  t.equal(
    capacity({
      '/proc/self/cgroup': '4:memory:/a\n0::/\n',
      '/sys/fs/cgroup/memory/memory.limit_in_bytes': '600\n',
    }),
    600,
  );
  t.equal(
    capacity({
      '/proc/self/limits': 'Max address space  5000  unlimited\n',
      '/proc/self/status': 'VmSize:\t 4 kB\n',
    }),
    904,
  );
});

t.test('a session leaves memory and fds for the others', async (t) => {
  const [memory, fds] = [poolOf(400 * MB), poolOf(8)];
  const [greedy, other] = [new Budget(memory, fds), new Budget(memory, fds)];
  const held = Array.from({ length: 6 }, () => greedy.take('connections'));
  t.throws(() => greedy.take('transfers'), /limit of 6 fds/);
  held.push(greedy.reserve(298 * MB));
  t.throws(() => greedy.reserve(MB), /limit of 300 MB/);
  held.push(other.take('connections'), other.reserve(70 * MB));
  for (const giveBack of [...held, ...held]) giveBack();
  t.same([memory.used, fds.used], [0, 0]);
});

t.test('output that is never taken ends the link, even on closed channels', async (t) => {
  const [link, memory] = [newLink(), poolOf(8 * MB)];
  link.meter = new Meter(new Budget(memory).chargeLink);
  for (let count = 0; count < 8; count++) {
    const channel = link.open(1);
    channel.write(Buffer.alloc(MB));
    channel.close();
  }
  t.match((await link.ended).message, /waits to be sent: over the limit of 6 MB/);
  t.equal(memory.used, 0);
});

t.test('windows that are not read count, and so does each record in them', async (t) => {
  const link = newLink();
  for (const [pieces, piece] of [
    [4, Buffer.concat([Buffer.from([1, 1]), Buffer.from([0xff, 0xff, 0x7f]), Buffer.alloc(MB)])],
    [1, Buffer.alloc(20_000)],
  ]) {
    const [memory, errors] = [poolOf(6 * MB), []];
    const records = new RecordStream(
      link.open(1),
      4 * MB,
      ignore,
      (error) => errors.push(error.message),
      new Budget(memory).charge,
    );
    for (let count = 0; count < pieces; count++) records.channel.receive(piece);
    t.match(errors, [/over the limit of 4 MB/]);
    records.release();
    t.equal(memory.used, 0);
  }
});

t.test('a backlog of short pieces is merged, and keeps its order', async (t) => {
  const queue = new ByteQueue();
  const given = Array.from({ length: 20_000 }, (_, index) =>
    Buffer.alloc(index % 7000 ? 1 + (index % 5) : 5000, index),
  );
  const taken = [];
  given.forEach((piece, index) => {
    queue.push(piece);
    if (index % 999 === 0) taken.push(queue.shift());
  });
  while (queue.bytes > 0) taken.push(queue.shift());
  t.ok(Buffer.concat(taken).equals(Buffer.concat(given)));
  t.ok(taken.length < 100);
});
