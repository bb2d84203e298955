// What may be opened, and how long a port stays forwarded.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import t from 'tap';
import { parseLink } from '../../../src/desktop/links/link.ts';
import { Forwards, NamedPorts } from '../../../src/desktop/links/ports.ts';
import { until } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';

const ends = (link) => parseLink(link).endpoints.map(({ address, port }) => `${address} ${port}`);
const via = (name, link) => `https://example.invalid/?${name}=${encodeURIComponent(link)}`;

t.test('a link names its ports, by itself or in a redirect', async (t) => {
  t.same(ends('http://LOCALHOST:8000'), ['127.0.0.1 8000', '::1 8000']);
  t.same(ends('http://0x7f.1:8000'), ['127.0.0.1 8000']);
  t.same(ends(via('redirect_uri', 'http://[::1]:8000/a')), ['::1 8000']);
  t.same(ends(via('return_to', '/in?redirect_uri=http%3A%2F%2F127.0.0.1%3A8000')), ['127.0.0.1 8000']);
  t.same(ends('https://example.invalid/#/in?callback=http://127.0.0.1:8000'), ['127.0.0.1 8000']);
  for (const link of [
    via('q', 'http://localhost:8000'),
    'http://localhost.example.invalid:8000',
    'http://localhost:8000@example.invalid',
  ])
    t.same(ends(link), []);
  for (const link of [
    'http://localhost',
    via('next', 'http://127.0.0.1:1023'),
    'http://127.0.0.2:8000',
    'http://[::ffff:127.0.0.1]:8000',
  ])
    t.throws(() => parseLink(link), /forwarded/);
  for (const link of ['file:///a', 'javascript:1', '-a', ' http://a', 'http', 7])
    t.throws(() => parseLink(link), /only http/);
});

t.test('a mail keeps its text and loses its attachments', async (t) => {
  const kept = 'mailto:a+b@example.invalid,c@example.invalid?subject=1%2B1+%C3%A4&body=a%0D%0Ab';
  t.equal(parseLink(`${kept}&attachment=/a&%61ttach=/b#?attach=/c`).url, kept);
});

t.test('whatever is accepted is one plain word, and stays as it is', async (t) => {
  const random = seeded(1);
  const pieces = [
    ...'?&=#%/\\ \n\0\'"`,;:@+ä\ud800',
    'attach',
    'body',
    'subject',
    '%26',
    '%3f',
    '%0a',
    'a',
    '😀',
  ];
  const wrong = [];
  for (let round = 0; round < 5000; round++) {
    const start = random.pick(['mailto:', 'mailto:a?subject=', 'http://example.invalid/', 'https://a/?']);
    const text = start + Array.from({ length: random.int(12) }, () => random.pick(pieces)).join('');
    if (/^mailto:\n*\/\n*\//.test(text)) continue;
    const { url } = parseLink(text);
    const shape = /^(https?:[!#-[\]_a-z~]+|mailto:[\w.@,+~%-]*([?&](body|subject)=[\w.@,+~%-]*)*)$/;
    if (!shape.test(url) || parseLink(url).url !== url) wrong.push(text);
  }
  t.same(wrong, []);
});

t.test('a port closes when its time is up, or when its link cannot be opened', async (t) => {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  const isFree = () =>
    once(probe.listen(port, '127.0.0.1'), 'listening').then(
      () => once(probe.close(), 'close'),
      () => false,
    );
  await once(probe.close(), 'close');
  const wire = { isOpen: true, ended: new Promise(() => {}) };
  const open = (lifeMs, use) => new Forwards({ wire }, lifeMs).open([{ address: '127.0.0.1', port }], use);
  await t.rejects(
    open(1e6, () => Promise.reject(new Error('no browser'))),
    /no browser/,
  );
  t.ok(await isFree());
  await open(50, async () => t.notOk(await isFree()));
  t.ok(await until('the port to close', isFree));
});

t.test('the app half connects only to a port that a link has named', async (t) => {
  const seen = [];
  const server = createServer((socket) => (seen.push(socket.remotePort), socket.destroy())).listen(
    0,
    '127.0.0.1',
  );
  t.teardown(() => server.close());
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((close) => new NamedPorts().connect({ close }, port));
  await once(connect(port, '127.0.0.1').resume(), 'close');
  t.equal(seen.length, 1);
});
