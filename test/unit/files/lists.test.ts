// The formats in which apps list files.
import t from 'tap';
import { isSameFile } from '../../../src/relay/protocols/file-lists/evidence.ts';
import { parseList } from '../../../src/relay/protocols/file-lists/formats.ts';
import { seeded } from '../../support/random.ts';

const WEB = 'https://example.org/a';
const FORMS = {
  'text/uri-list': (urls) => Buffer.from(urls.map((url) => `${url}\r\n`).join('')),
  'x-special/gnome-copied-files': (urls) => Buffer.from(['copy', ...urls].join('\n')),
  'x-special/gnome-icon-list': (urls) => Buffer.from(urls.map((url) => `${url}\r1:-2:3:4\r\n`).join('')),
  'text/x-moz-url': (urls) =>
    Buffer.from(`\ufeff${urls.map((url) => `${url}\n/tïtle`).join('\n')}`, 'utf16le'),
  _NETSCAPE_URL: (urls) => Buffer.from(urls.map((url) => `${url}\ntitle`).join('\n')),
};

t.test('any name is found, replaced or left out, in every form', async (t) => {
  const random = seeded(1);
  const name = (index) => `/${index}${random.bytes(random.int(20)).toString('latin1').replaceAll('\0', '#')}`;
  const spell = (path) =>
    random.pick(['file://', 'file:', 'FILE://localhost']) +
    `/${Buffer.from(path.slice(1), 'latin1').toString('hex').replace(/../g, '%$&')}`;
  for (const [type, write] of Object.entries(FORMS)) {
    const [found, wanted] = [[], []];
    for (let round = 0; round < 200; round++) {
      const paths = Array.from({ length: random.between(1, 5) }, (_, index) => name(index));
      const others = paths.map((_, index) => (random.chance(0.7) ? name(index) : undefined));
      const list = parseList(type, write([WEB, ...paths.map(spell)]));
      found.push(list.paths, parseList(type, list.copyWith(others)).paths, list.copyWith([]));
      wanted.push(paths, others.filter(Boolean), write([WEB]));
    }
    t.strictSame(found, wanted, type);
  }
});

t.test('no file is left in a damaged list once all are taken out', async (t) => {
  const random = seeded(2);
  const pieces = ['file:', '//', '/', 'a', '%', '%00', '\r', '\n', '\0', ' ', 'cut', 'trash:', '1:2', WEB];
  for (const type of Object.keys(FORMS)) {
    const left = Array.from({ length: 1000 }, () => {
      const text = `ab\n${Array.from({ length: 12 }, () => random.pick(pieces)).join('')}`;
      return parseList(type, parseList(type, Buffer.from(text)).copyWith([])).paths;
    });
    t.same(left.flat(), [], type);
  }
});

t.test("a cut becomes a copy, and a file manager's own names count as files", async (t) => {
  const list = parseList('x-special/gnome-copied-files', Buffer.from('cut\nfile:///a\ntrash:///b'));
  t.equal(`${list.copyWith(['/c d'])}`, 'copy\nfile:///c%20d');
  t.equal(`${list.copyWith([])}`, '');
});

t.test('equal files on two disks are not the same file, but on a network they are', async (t) => {
  t.notOk(isSameFile(['here', 'stamp', true], ['there', 'stamp', true]));
  t.ok(isSameFile(['here', 'stamp', true], ['there', 'stamp', false]));
  t.notOk(isSameFile(['here', 'stamp', false], ['there', 'other', false]));
  t.notOk(isSameFile(null, null));
});
