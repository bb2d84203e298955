// The datagram carrier on a simulated path, and its socket on a real one.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import t from 'tap';
import { LinkFormatError } from '../../../src/link/bytes.ts';
import { encodeFrame } from '../../../src/link/frames.ts';
import { Link } from '../../../src/link/link.ts';
import { Carrier } from '../../../src/link/udp/carrier.ts';
import {
  decodePacket,
  encodeAck,
  encodeData,
  encodeParity,
  symbolOf,
} from '../../../src/link/udp/packets.ts';
import { makeParity } from '../../../src/link/udp/parity.ts';
import { Receiver } from '../../../src/link/udp/receiver.ts';
import { dialAny, listenAt } from '../../../src/link/udp/socket.ts';
import { mutate } from '../../support/fuzz/halves.ts';
import { sleep, until } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';
import { onClock, percentile } from './simulation.ts';

const TERMS = { capabilities: new Set(), token: Buffer.alloc(0), patienceSeconds: 600, heartbeats: true };

/** A listener and a dialer. The fields of `path` may change at any time. */
function carriers(clock, random, path) {
  const ends = [];
  path.address = 'near 1';
  path.sentTo = new Map();
  const wire = (side) => {
    const seen = new Set();
    let last = 0;
    const carry = (packet, number, to) => {
      const from = side ? path.address : 'far 1';
      path.sentTo.set(to, (path.sentTo.get(to) ?? 0) + packet.length);
      if (random.chance(path.loss ?? 0) || packet.length > (path.longest?.[side] ?? Infinity)) return;
      clock.at(clock.now + path.oneWayMs + random.int(1 + (path.reorderMs ?? 0)), () => {
        // The socket lets each number through once.
        if ((!side && to !== path.address) || seen.has(number) || ends[1 - side].closed) return;
        seen.add(number);
        ends[1 - side].receive([[number, Buffer.from(packet), (side && path.forged?.()) || from]]);
      });
    };
    return {
      send(packets, to) {
        for (const packet of packets) {
          carry(packet, ++last, to);
          if (random.chance(path.duplication ?? 0)) carry(packet, last, to);
        }
        return last - packets.length + 1;
      },
      close() {},
    };
  };
  ends.push(new Carrier(wire(0)), new Carrier(wire(1), ['nowhere 1', 'far 1']));
  return ends;
}

/** An ordered stream, which `path.isCut` silences for good. */
function streams(clock, path) {
  const listeners = [];
  return [0, 1].map((side) => ({
    listen: (listener) => (listeners[side] = listener),
    write(buffers) {
      const bytes = Buffer.concat(buffers);
      clock.at(clock.now + path.oneWayMs, () => path.isCut || listeners[1 - side].data(bytes));
    },
    close() {},
  }));
}

/** Two links with both kinds of transport. Each side sends what `write` is given on one channel. */
function linked(clock, random, path, terms = TERMS) {
  const links = [new Link('app', terms), new Link('display', terms)];
  const [sent, received] = [
    [[], []],
    [[], []],
  ];
  const [pair, ends] = [streams(clock, path), carriers(clock, random, path)];
  const channels = [];
  links.forEach((link, side) => {
    link.attach(pair[side], 0, Buffer.alloc(0));
    link.ways.addDatagrams(ends[side]);
    link.onChannel = (channel) => {
      const data = (bytes) => {
        received[1 - side].push(Buffer.from(bytes));
        channel.consumed(bytes.length);
        path.onData?.(1 - side, bytes.length);
      };
      channel.listener = { data, end() {} };
    };
    channels.push(link.open(1));
  });
  return {
    links,
    write: (side, bytes) => (sent[side].push(Buffer.from(bytes)), channels[side].write(bytes)),
    isWhole: () => [0, 1].every((side) => Buffer.concat(sent[side]).equals(Buffer.concat(received[side]))),
  };
}

t.test(
  'the stream arrives whole through loss, reordering, duplication, blocking and new addresses',
  async (t) => {
    for (let seed = 1; seed <= 40; seed++) {
      const random = seeded(seed);
      const path = { oneWayMs: random.pick([1, 15, 50, 150]) };
      const pair = onClock(40, (clock) => {
        const pair = linked(clock, random, path);
        for (let at = 0; at < 15_000; at += random.int(60))
          clock.at(at, () => pair.write(random.int(2), random.bytes(random.pick([1, 40, 1168, 3000, 9000]))));
        const troubles = [
          () => (path.loss = random.pick([0, 0.01, 0.2, 0.5, 1])),
          () => (path.reorderMs = random.pick([0, 3, 80])),
          () => (path.duplication = random.pick([0, 0.3])),
          () => (path.longest = [random.pick([0, 600, 2000]), random.pick([0, 600, 2000])]),
          () => (path.address = `near ${random.int(1e6)}`),
          () => (path.isCut ||= seed % 2 === 0),
        ];
        for (let at = 0; at < 15_000; at += random.int(1500)) clock.at(at, random.pick(troubles));
        clock.at(15_000, () => Object.assign(path, { loss: 0.05, longest: undefined }));
        return pair;
      });
      t.ok(pair.isWhole() && pair.links.every(({ live, ways }) => live && ways.datagrams), `seed ${seed}`);
    }
  },
);

t.test('where datagrams never cross, in any of these ways, the stream carries all', async (t) => {
  for (const longest of [
    [0, 0],
    [0, 2000],
    [2000, 0],
    [600, 600],
  ]) {
    const random = seeded(1);
    const pair = onClock(8, (clock) => {
      const pair = linked(clock, random, { oneWayMs: 20, longest });
      for (let at = 0; at < 7000; at += 50)
        clock.at(at, () => pair.write(at % 100 ? 0 : 1, random.bytes(5000)));
      return pair;
    });
    t.ok(pair.isWhole() && pair.links.every(({ down, ways }) => !down && !ways.datagrams), `${longest}`);
  }
});

t.test('a link without heartbeats ends, and closes its carrier, when the other half has died', async (t) => {
  const path = { oneWayMs: 20 };
  const seen = onClock(20, (clock) => {
    const { links } = linked(clock, seeded(1), path, { ...TERMS, patienceSeconds: 0, heartbeats: false });
    const seen = {};
    clock.at(1000, () => {
      seen.carrier = links[0].ways.datagrams;
      path.isCut = true;
      links[0].lose(new Error('ssh has ended'));
    });
    clock.at(10_000, () => ((seen.wasLive = links[0].live), (path.loss = 1)));
    clock.at(19_000, () => (seen.isLive = links[0].live));
    return seen;
  });
  t.same([seen.wasLive, seen.isLive, seen.carrier.closed], [true, false, true]);
});

t.test('a half that acknowledges frames without reading them cannot fill the memory', async (t) => {
  const link = new Link('app', { ...TERMS, heartbeats: false });
  let [listener, count] = [undefined, 0];
  const transport = { congested: true, listen: (given) => (listener = given), write() {}, close() {} };
  link.attach(transport, 0, Buffer.alloc(0));
  while (link.live && count < 1e6) {
    const opens = Array.from({ length: 1000 }, () =>
      encodeFrame({ type: 'open', channel: 2 * ++count, purpose: 1, detail: 0 }),
    );
    listener.data(Buffer.concat(opens));
    link.flush();
    listener.data(encodeFrame({ type: 'ack', received: count, heldMicros: 0, clockMicros: 0 }));
  }
  listener.end();
  t.match((await link.ended).message, /have not been read/);
});

t.test('parity keeps frames from waiting for a round trip, and a clean path gets next to none', async (t) => {
  for (const [loss, mostLate, mostBytes] of [
    [0, 0, 1.03],
    [0.01, 0.005, 1.25],
    [0.05, 0.01, 1.4],
  ]) {
    const [random, lags, path] = [seeded(3), [], { oneWayMs: 50, loss }];
    onClock(32, (clock) => {
      const ends = carriers(clock, random, path);
      const waiting = [];
      let bytes = 0;
      const data = ({ length }) => {
        for (bytes += length; bytes >= 15_000; bytes -= 15_000) lags.push(clock.now - waiting.shift());
      };
      ends[1].listen({ data });
      for (let at = 1000; at < 31_000; at += 1000 / 60)
        clock.at(at, () => (waiting.push(at), ends[0].write([Buffer.alloc(15_000)])));
    });
    t.ok(
      lags.length >= 1800 && percentile(lags, 1 - mostLate) < 50 + 40,
      `${loss}: ${percentile(lags, 1 - mostLate)} ms`,
    );
    const ratio = path.sentTo.get('near 1') / (15_000 * lags.length);
    t.ok(ratio < mostBytes, `${ratio} times the bytes`);
  }
});

t.test('an address that has not answered a challenge gets no data', async (t) => {
  const [random, path] = [seeded(1), { oneWayMs: 20 }];
  const pair = onClock(6, (clock) => {
    const pair = linked(clock, random, path);
    clock.at(1000, () => (path.forged = () => random.chance(0.3) && 'victim 1'));
    for (let at = 0; at < 5000; at += 20) clock.at(at, () => pair.write(0, random.bytes(10_000)));
    return pair;
  });
  t.ok(pair.isWhole() && path.sentTo.get('victim 1') < 2000);
});

t.test('any parity restores as many segments', async (t) => {
  for (let seed = 1; seed <= 200; seed++) {
    const random = seeded(seed);
    const segments = Array.from({ length: random.between(1, 64) }, () =>
      random.bytes(random.between(1, 1168)),
    );
    const symbols = segments.map((segment, index) => symbolOf(encodeData(index, segment)));
    const lost = new Set(Array.from({ length: random.int(9) }, () => random.int(segments.length)));
    const [receiver, row] = [new Receiver(), random.int(100)];
    const steps = [
      ...symbols.flatMap((symbol, index) => (lost.has(index) ? [] : () => receiver.takeData(index, symbol))),
      ...[...lost].map((_, index) => () => receiver.takeParity(makeParity(0, symbols, row + index))),
    ];
    while (steps.length > 0) steps.splice(random.int(steps.length), 1)[0]();
    if (!Buffer.concat(receiver.takeReady()).equals(Buffer.concat(segments))) t.fail(`seed ${seed}`);
  }
  t.pass();
});

t.test('nonsense from a half that has the keys is refused or harmless', async (t) => {
  let [ended, decoded] = [0, 0];
  for (let seed = 1; seed <= 300; seed++) {
    const random = seeded(seed);
    const small = () => random.pick([0, 1, 2, 5, 64, 70, 20_000, 2 ** 31, 2 ** 39]);
    const kinds = [
      () => encodeData(small(), random.bytes(random.int(1169))),
      () =>
        encodeParity({
          first: small(),
          count: random.int(66),
          row: random.int(130),
          sum: random.bytes(random.int(1171)),
        }),
      () =>
        encodeAck({
          highest: 3,
          heldMicros: small(),
          highestLarge: 2,
          lost: small(),
          losses: small(),
          next: random.int(4),
          runs: [small(), small(), small()],
        }),
      () => Buffer.concat([Buffer.of(random.int(6)), random.bytes(random.pick([0, 16, 30]))]),
    ];
    onClock(2, (clock) => {
      let last = 0;
      const carrier = new Carrier(
        { send: ({ length }) => (last += length) - length + 1, close() {} },
        seed % 2 ? ['far 1'] : [],
      );
      const end = (error) => (
        ended++,
        !error || error instanceof LinkFormatError || t.fail(`seed ${seed}: ${error.stack}`)
      );
      carrier.listen({ data() {}, drain() {}, end });
      carrier.write([random.bytes(5000)]);
      for (let number = 1; number < 60; number++) {
        const packet = random.chance(0.03) ? mutate(random, random.pick(kinds)()) : random.pick(kinds)();
        try {
          decoded += Boolean(decodePacket(packet));
        } catch {
          if (random.chance(0.9)) continue;
        }
        clock.at(
          20 * number,
          () => carrier.closed || carrier.receive([[number, packet, random.pick(['far 1', 'else 2'])]]),
        );
      }
    });
  }
  t.ok(ended > 30 && decoded > 5000);
});

t.test('a forged, replayed or truncated datagram changes nothing and gets no answer', async (t) => {
  const random = seeded(1);
  const bound = async () => {
    const socket = createSocket('udp4').bind(0, '127.0.0.1');
    await once(socket, 'listening');
    return socket;
  };
  const [relay, stranger, spare] = [await bound(), await bound(), await bound()];
  const [{ port }, secret] = [spare.address(), random.bytes(64)];
  await new Promise((resolve) => spare.close(resolve));
  const [listener, dialer] = [
    listenAt('127.0.0.1', port, secret),
    dialAny(['127.0.0.1'], relay.address().port, secret),
  ];
  t.teardown(() => [listener, dialer, relay, stranger].forEach((each) => each.close()));
  const [seen, answers, received] = [[[], []], [], []];
  let dialerPort;
  relay.on('message', (bytes, from) => {
    if (from.port !== port) dialerPort = from.port;
    seen[Number(from.port === port)].push(bytes);
    relay.send(bytes, from.port === port ? dialerPort : port, '127.0.0.1');
  });
  stranger.on('message', (bytes) => answers.push(bytes));
  listener.listen({ data: (bytes) => received.push(Buffer.from(bytes)), end: t.threw });
  await until('both ways', () => listener.usable && dialer.usable);
  const text = Buffer.from('a secret that is typed');
  dialer.write([text]);
  await until('the text', () => received.length > 0);
  t.notOk(seen[0].some((bytes) => bytes.includes(text)));
  await sleep(50);

  const old = [...seen[0], ...seen[1]];
  for (let count = 1; count <= 3000; count++) {
    const bytes = Buffer.from(random.pick(old));
    const renumbered = () => (bytes.writeUInt32LE(1e6 + count), bytes);
    const kinds = [
      () => bytes,
      renumbered,
      () => renumbered().subarray(0, random.int(bytes.length)),
      () => random.bytes(random.int(3000)),
    ];
    stranger.send(random.pick(kinds)(), random.pick([port, dialerPort]), '127.0.0.1');
    if (count % 50 === 0) await sleep(1);
  }
  dialer.write([text]);
  await until('more text', () => received.length > 1);
  t.same([answers, Buffer.concat(received)], [[], Buffer.concat([text, text])]);
});
