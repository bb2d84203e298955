import t from 'tap';
import tables from '../../../protocols/tables.json' with { type: 'json' };
import { sys } from '../../../src/native/sys.ts';
import { WaylandSocket } from '../../../src/peer/socket.ts';
import { builtinProtocols } from '../../../src/wayland/builtin.ts';
import { ProtocolError } from '../../../src/wayland/errors.ts';
import { decodeArgs, encodeMessage, wholeMessageSize } from '../../../src/wayland/wire.ts';
import { tablesFromXml } from '../../../src/wayland/xml.ts';
import { seeded } from '../../support/random.ts';

const protocols = builtinProtocols();
const signatures = Object.keys(tables).flatMap((name) => [
  ...protocols(name).requests,
  ...protocols(name).events,
]);

function randomValue(random, { type, nullable }) {
  if (type === 'h') return -1;
  if (type === 'a') return random.bytes(random.int(30));
  if (type === 's')
    return nullable && random.chance(0.3)
      ? null
      : random.bytes(random.int(30)).toString('latin1').replaceAll('\0', 'x');
  return type === 'i' || type === 'f'
    ? random.int(2 ** 32) | 0
    : random.between(nullable ? 0 : 1, 2 ** 32 - 1);
}

t.test('a message has the bytes that the specification gives it', async (t) => {
  const bytes = encodeMessage(2, protocols('wl_registry').requests[0], [1, 'wl_shm', 1, 3]);
  t.equal(
    bytes.toString('hex'),
    '02000000' + '00002000' + '01000000' + '07000000' + '776c5f73686d0000' + '01000000' + '03000000',
  );
});

t.test('every message of every protocol survives the wire, and none survives being cut', async (t) => {
  const random = seeded(1);
  const faults = signatures.filter((signature) => {
    const values = signature.args.map((arg) => randomValue(random, arg));
    const bytes = encodeMessage(5, signature, values);
    if (
      wholeMessageSize(bytes, 0) !== bytes.length ||
      JSON.stringify(decodeArgs(signature, bytes)) !== JSON.stringify(values)
    )
      return true;
    try {
      decodeArgs(signature, bytes.subarray(0, -4));
      return bytes.length > 8;
    } catch (error) {
      return !(error instanceof ProtocolError);
    }
  });
  t.ok(signatures.length > 1000);
  t.same(
    faults.map(({ fullName }) => fullName),
    [],
  );
});

t.test('XML becomes a table, or an error with its line', async (t) => {
  const xml = `<protocol name="p"><interface name="a" version="2">
    <request name="go" type="destructor" since="2"><arg type="object" interface="b" allow-null="true"/><arg type="new_id"/></request>
    <event name="got"><arg type="fd"/></event></interface></protocol>`;
  t.same(tablesFromXml(xml, 'p.xml'), {
    a: { version: 2, requests: ['go @2 ! ?o:b s u n'], events: ['got h'] },
  });
  t.throws(
    () => tablesFromXml(xml.replace('"fd"', '"float"'), 'p.xml'),
    /^p.xml:3:.*"float" is not an argument type/,
  );
  t.throws(() => tablesFromXml(xml.slice(0, -5), 'p.xml'), /^p.xml:3:/);
});

t.test('an empty write does not hold up a socket', async (t) => {
  const socket = new WaylandSocket(sys().socketPair()[0], () => {});
  for (const size of [0, 8]) {
    socket.write(Buffer.alloc(size), []);
    socket.flush();
  }
  t.equal(socket.unsentBytes, 0);
  socket.close();
});
