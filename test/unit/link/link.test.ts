import { createHash } from 'node:crypto';
import t from 'tap';
import { ByteReader, fromSigned, numbers, Splitter, toSigned } from '../../../src/link/bytes.ts';
import { CHANNEL_WINDOW } from '../../../src/link/channel.ts';
import { Packer, Unpacker } from '../../../src/link/compression.ts';
import { encodeFrame } from '../../../src/link/frames.ts';
import { answer, dial, encodeHello, PeerVanished } from '../../../src/link/handshake.ts';
import { fdTransport } from '../../../src/link/transport.ts';
import { zstdOutputBound } from '../../../src/link/zstd-bound.ts';
import { zstdBlocks } from '../../../src/native/block-codecs.ts';
import { sys } from '../../../src/native/sys.ts';
import { needsAddon } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';

const transports = () =>
  sys()
    .socketPair()
    .map((fd) => fdTransport(fd));
const hello = (fields = {}) =>
  encodeHello({
    oldest: 1,
    newest: 1,
    token: Buffer.alloc(0),
    received: 0,
    capabilities: [],
    patienceSeconds: 0,
    heartbeats: false,
    ...fields,
  });

function linkPair() {
  const [a, b] = transports();
  return Promise.all([dial(a, []), answer(b, [])]);
}

/** A display half, and a peer that sends it whatever it is given. */
function rawPeer(...bytes) {
  const [raw, other] = transports();
  raw.listen({ data() {}, drain() {}, end() {} });
  raw.write(bytes);
  return { raw, link: answer(other, ['lz4', 'zstd']) };
}

t.test('numbers and byte strings survive any cut', async (t) => {
  const random = seeded(1);
  const values = [
    0,
    127,
    128,
    2 ** 32,
    Number.MAX_SAFE_INTEGER,
    ...Array.from({ length: 200 }, () => random.int(2 ** random.int(32))),
  ];
  const reader = new ByteReader(numbers(...values));
  t.same(
    values.map(() => reader.number()),
    values,
  );
  t.same([-(2 ** 31), -1, 0, 1, 2 ** 31 - 1].map(fromSigned).map(toSigned), [
    -(2 ** 31),
    -1,
    0,
    1,
    2 ** 31 - 1,
  ]);
  t.throws(() => new ByteReader(Buffer.alloc(12, 0xff)).number(), /too long/);

  const strings = Array.from({ length: 300 }, () => random.bytes(random.int(random.pick([3, 200, 40_000]))));
  const stream = Buffer.concat(strings.flatMap((bytes) => [numbers(bytes.length), bytes]));
  const found = [];
  const splitter = new Splitter('string', 40_000, (bytes) => found.push(Buffer.from(bytes)));
  for (let at = 0; at < stream.length;)
    splitter.push(stream.subarray(at, (at += random.between(1, random.pick([2, 5000])))));
  t.ok(found.length === strings.length && found.every((bytes, index) => bytes.equals(strings[index])));
  t.throws(() => splitter.push(numbers(40_001)), /over the limit of 40000/);
});

t.test('channels deliver everything in order before the goodbye', async (t) => {
  const random = seeded(2);
  const [app, display] = await linkPair();
  const received = [];
  display.onChannel = (channel, purpose, detail) => {
    const hash = createHash('md5');
    channel.listener = {
      data(bytes) {
        hash.update(bytes);
        channel.consumed(bytes.length);
      },
      end: () => (received[detail] = hash.digest('hex')),
    };
  };
  const sent = [0, 1, 2, 3].map((index) => {
    const channel = app.open(1, index);
    const hash = createHash('md5');
    for (let left = 30; left > 0; left--) {
      const bytes = random.bytes(random.int(random.pick([20, 5000, 1_500_000])));
      hash.update(bytes);
      channel.write(bytes);
    }
    channel.close();
    return hash.digest('hex');
  });
  await app.close();
  t.equal(await display.ended, undefined);
  t.same(received, sent);
});

t.test('a channel that is not read stops at its window and holds up no other', async (t) => {
  const [app, display] = await linkPair();
  let unread = 0;
  const heard = new Promise((resolve) => {
    display.onChannel = (channel, purpose) => {
      const ignoring = (bytes) =>
        (unread += bytes.length) === CHANNEL_WINDOW && talk.write(Buffer.from('key'));
      channel.listener = { data: purpose === 1 ? ignoring : (bytes) => resolve(String(bytes)), end() {} };
    };
  });
  const bulk = app.open(1);
  const talk = app.open(2);
  bulk.write(Buffer.alloc(3 * CHANNEL_WINDOW));
  t.equal(await heard, 'key');
  t.equal(unread, CHANNEL_WINDOW);
  t.equal(bulk.queued, 2 * CHANNEL_WINDOW);
  app.abort('enough');
  t.match(await display.ended, { message: 'enough' });
});

t.test('the handshake names what is wrong with a peer', async (t) => {
  await t.rejects(rawPeer(Buffer.from('SSH-2.0-Open\x1b[H\r\n')).link, {
    message: 'the peer is not wlproxy (it sent "SSH-2.0-Open.[H")',
  });
  await t.rejects(rawPeer(hello({ oldest: 7, newest: 9 })).link, /formats 7 to 9.*update the older one/);
  const silent = rawPeer();
  silent.raw.close();
  t.type(await silent.link.catch((error) => error), PeerVanished);

  const newer = rawPeer(hello({ newest: 9, capabilities: ['lz4', 'telepathy'] }));
  const link = await newer.link;
  t.same([...link.capabilities], ['lz4'], 'a newer half is met on common ground');
  newer.raw.close();
  t.match(await link.ended, { message: /link was lost/ });
});

t.test('frames that no half would send end the link', async (t) => {
  const open = encodeFrame({ type: 'open', channel: 1, purpose: 1, detail: 0 });
  const chunk = encodeFrame({ type: 'data', channel: 1, parts: [Buffer.alloc(256 * 1024)] });
  const cases = [
    [[numbers(1, 99)], /unknown type 99/],
    [[numbers(1 << 30)], /over the limit/],
    [[numbers(1, 1)], /cut short/],
    [[open, open], /bad channel id/],
    [
      Array.from({ length: 9000 }, (_, index) =>
        encodeFrame({ type: 'open', channel: 2 * index + 1, purpose: 1, detail: 0 }),
      ),
      /limit of 8192 channels/,
    ],
    [
      [encodeFrame({ type: 'ack', received: 5, heldMicros: 0, clockMicros: 0 })],
      /acknowledgement of frame 5/,
    ],
    [[open, encodeFrame({ type: 'credit', channel: 1, bytes: 1 })], /credit for bytes never sent/],
    [[open, ...Array(21).fill(chunk)], /more than it had credit for/],
  ];
  await Promise.all(
    cases.map(async ([frames, reason]) => {
      const link = await rawPeer(hello(), ...frames).link;
      link.onChannel = (channel) => (channel.listener = { data() {}, end() {} });
      t.match(await link.ended, { message: reason });
    }),
  );
});

t.test('blocks come back as they were, and never larger than they say', async (t) => {
  const random = seeded(4);
  const withHistory = needsAddon('zstd').skip ? [] : ['zstd-history'];
  for (const method of ['none', 'lz4', 'zstd', ...withHistory]) {
    const [packer, unpacker] = [new Packer(), new Unpacker()];
    let exact = true;
    for (let round = 0; round < 20; round++) {
      const bytes = Buffer.alloc(
        random.int(random.pick([100, 400_000])),
        random.bytes(random.between(1, 3000)),
      );
      const block = await packer.pack(Buffer.from(bytes), { method, level: random.pick([-3, 1, 3, 3, 9]) });
      exact &&= bytes.equals(await unpacker.unpack(block));
    }
    t.ok(exact, method);
    const block = await packer.pack(Buffer.alloc(8_000_000), { method, level: 1 });
    await t.rejects(
      async () => unpacker.unpack({ ...block, size: 1000 }),
      /size|bytes/,
      `${method} with a false size`,
    );
  }
  const frame = await zstdBlocks().compress(Buffer.alloc(1_000_000, 'text'), 3);
  t.ok(zstdOutputBound(frame) >= 1_000_000 && zstdOutputBound(frame) < 1_200_000);
  t.equal(zstdOutputBound(Buffer.concat([frame, frame])), Infinity);
  t.equal(zstdOutputBound(frame.subarray(0, -1)), Infinity);
});
