// The messages of `--desktop`, and the checks of their fields.
import t from 'tap';
import { socketsOf } from '../../../src/desktop/bus/bus.ts';
import { line, rateLimit, text } from '../../../src/desktop/checks.ts';
import { LONGEST_MESSAGE, Wire } from '../../../src/desktop/wire.ts';
import { numbers } from '../../../src/link/bytes.ts';
import { seeded } from '../../support/random.ts';

function wires() {
  const channels = [0, 1].map((index) => ({
    isOpen: true,
    queued: 0,
    consumed() {},
    write: (bytes) => void setImmediate(() => channels[1 - index].listener?.data(bytes)),
    close() {
      for (const channel of channels) channel.isOpen = false;
      channels[1 - index].listener?.end();
    },
  }));
  const pair = channels.map((channel) => new Wire(channel));
  pair.forEach((wire) => wire.start());
  return [...pair, channels[0]];
}

t.test('calls get their own answers, or the reason why not', async (t) => {
  const [[near, far], random] = [wires(), seeded(1)];
  far.on('echo', async (fields, bytes) => (await new Promise(setImmediate), { fields, bytes }));
  far.on('fail', () => Promise.reject(new Error('too much')));
  const sent = Array.from({ length: 50 }, (_, index) => ({
    fields: { index, name: String.fromCodePoint(random.int(0xd000), 0x1f600) },
    bytes: random.bytes(random.int(5000)),
  }));
  t.same(await Promise.all(sent.map(({ fields, bytes }) => near.call('echo', fields, bytes))), sent);
  await t.rejects(near.call('fail'), /too much/);
  await t.rejects(near.call('other'), /does not know/);
  await t.rejects(near.call('echo', {}, Buffer.alloc(LONGEST_MESSAGE)), /limited/);
  const waiting = near.call('echo');
  far.close();
  await t.rejects(waiting, /has ended/);
});

t.test('a damaged message is passed over or closes the wire', async (t) => {
  const random = seeded(2);
  const heads = [
    'null',
    '[]',
    '7',
    '{"answers":1}',
    '{"type":"a","fields":7,"call":{}}',
    '{"type":"a","call":1}',
  ];
  let closed = 0;
  for (let round = 0; round < 300; round++) {
    const [, far, channel] = wires();
    far.on('a', (fields) => void t.type(fields, 'object'));
    const head = Buffer.from(random.pick(heads));
    const record = Buffer.concat([numbers(head.length), head]);
    if (random.chance(0.7)) record[random.int(record.length)] = random.int(256);
    channel.write(Buffer.concat([numbers(record.length), record]));
    await new Promise(setImmediate);
    if (!far.isOpen) closed += Number((await far.ended) instanceof Error);
  }
  t.ok(closed > 100 && closed < 300, `${closed} were closed`);
});

t.test('text stays text, within limits', async (t) => {
  t.equal(text('a\x1b[1m\tb\n\u202ec\ud800 😀', 'it', 20), 'a[1m b\nc 😀');
  t.equal(line('a\nb', 'it', 20), 'a b');
  t.throws(() => text('abc', 'a title', 2), /a title is limited to 2/);
  t.throws(() => text({}, 'a title', 2), /not text/);
  const take = rateLimit('calls', 2, 0);
  take();
  take();
  t.throws(take, /limited to 2/);
  t.same(socketsOf('tcp:host=x;unix:guid=1,path=/a%20%c3%a9;unix:abstract=/b,guid=2'), ['/a é', '\0/b']);
});
