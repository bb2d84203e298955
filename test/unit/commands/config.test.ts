import t from 'tap';
import { parseConfig } from '../../../src/cli/config.ts';
import { seeded } from '../../support/random.ts';

const read = (bytes, hosts = ['box', 'me@box']) =>
  parseConfig(Buffer.from(bytes), 'config', hosts).map(({ name, text }) => `${name}=${text}`);
const SETTINGS = [
  ['compress', 'zstd=5'],
  ['title-prefix', '[Grüße #1] '],
  ['max-fps', '30'],
  ['remote-bin', '/opt/WL;proxy'],
];

t.test('a file reads the same however it was saved', async (t) => {
  const encodings = [
    (text) => Buffer.from(text),
    (text) => Buffer.from(`\ufeff${text}`),
    ...['', '\ufeff'].flatMap((mark) => [
      (text) => Buffer.from(mark + text, 'utf16le'),
      (text) => Buffer.from(mark + text, 'utf16le').swap16(),
    ]),
  ];
  const wrong = [];
  for (let seed = 0; seed < 500; seed++) {
    const random = seeded(seed);
    const space = () => random.pick(['', ' ', '\t', '  ', '\u00a0']);
    const lines = SETTINGS.flatMap(([name, value], index) => {
      const quote = random.pick(value.includes(' ') ? ['"', "'"] : ['', '"', "'"]);
      const key = random.pick([name, name.toUpperCase(), name.replace('-', '_'), `--${name}`]);
      const section =
        index === 2
          ? [
              `${space()}[${space()}${random.pick(['BOX', 'other b?x', '"me@box"', '*'])}${space()}]${random.pick(['', ' # mine'])}`,
            ]
          : [];
      return [
        ...section,
        random.pick(['', '# a = b', ' ; note']),
        `${space()}${key}${space()}=${space()}${quote}${value}${quote}${random.pick(['', ' ', ' # why', '\t; why'])}`,
      ];
    });
    const text =
      [...lines, '[elsewhere]', 'debug'].join(random.pick(['\n', '\r\n', '\r'])) + random.pick(['', '\n']);
    if (read(random.pick(encodings)(text)).join() !== SETTINGS.map((pair) => pair.join('=')).join())
      wrong.push(seed);
  }
  t.same(wrong, []);
  t.same(read('video\nreconnect = off\nDebug = TRUE\ntitle-prefix = “a b”\n'), [
    'video=h264',
    'reconnect=off',
    'debug=TRUE',
    'title-prefix=a b',
  ]);
  t.same(read(''), []);
  t.same(read(Buffer.from('debug # grüße', 'latin1')), ['debug=yes']);
  t.throws(
    () => read(Buffer.from('title-prefix = grüße', 'latin1')),
    /line 1: the value of title-prefix is not UTF-8/,
  );
});

t.test('a wrong line is named with its number', async (t) => {
  const cases = {
    'compres = lz4': /unknown option "compres"; did you mean compress\?/,
    'compress lz4': /expected "option = value"/,
    'compress = gzip': /compress: expected auto/,
    threads: /threads needs a value/,
    'debug = maybe': /expected yes or no/,
    'title-prefix = "open': /the quote/,
    '[box': /expected "\[host\]"/,
    'help = yes': /help is about one run, and cannot stand in this file; give --help/,
    'keeper = yes': /unknown option/,
  };
  for (const [line, message] of Object.entries(cases))
    t.throws(
      () => read(`# first\r\n[elsewhere]\r\n${line}\r\n`),
      new RegExp(`^config, line 3: .*${message.source}`),
      line,
    );
});

t.test("a session can be named only in a host's section", async (t) => {
  const parse = (text) => parseConfig(Buffer.from(text), 'config', ['box']);
  t.same(parse('[box]\nsession = day\n[other]\nsession = night\n'), [{ name: 'session', text: 'day' }]);
  t.throws(() => parse('session = day\n'), /line 1: session can stand only in a host's section/);
});
