import { execFileSync } from 'node:child_process';
import t from 'tap';
import { lastOf } from '../../../src/cli/options.ts';
import { printable } from '../../../src/cli/output.ts';
import { parseCommandLine } from '../../../src/cli/parse.ts';
import { quote } from '../../../src/launch/remote-script.ts';
import { hostNames, splitSshArguments } from '../../../src/launch/ssh/arguments.ts';
import { seeded } from '../../support/random.ts';

function parsed(line) {
  const { mode, given, words } = parseCommandLine(line.split(' '));
  return [given.map(({ name, text }) => `${name}=${text}`).join(' '), mode, words.join(' ')];
}

t.test('our options stop at the mode word, or at the command', async (t) => {
  t.same(parsed('-dnc lz4 -sx --threads 2 ssh -d -c aes host -s'), [
    'debug=yes no-gpu=yes compress=lz4 socket=x threads=2',
    'ssh',
    '-d -c aes host -s',
  ]);
  t.same(parsed('--compress=zstd=7 server -o ls --version -- x'), [
    'compress=zstd=7 oneshot=yes',
    'server',
    'ls --version -- x',
  ]);
  t.same(parsed('server -- -d client'), ['', 'server', '-d client']);
  t.same(parsed('--title-prefix ssh -s server client'), ['title-prefix=ssh socket=server', 'client', '']);
  t.same(parsed('--reconnect ssh host'), ['reconnect=600', 'ssh', 'host']);
});

t.test('--video takes a value only if one is there', async (t) => {
  t.same(parsed('--video ssh host app'), ['video=h264', 'ssh', 'host app']);
  t.same(parsed('--video vp9,hw ssh host'), ['video=vp9,hw', 'ssh', 'host']);
  t.same(parsed('server --video mpv av1'), ['video=h264', 'server', 'mpv av1']);
  t.same(parsed('--hwvideo client'), ['video=hw', 'client', '']);
  t.same(lastOf(parseCommandLine(['--video=av1,hw,swdec,vp9,bpf=7.5e5,444']).given, 'video'), {
    codec: 'vp9',
    hardwareEncode: true,
    hardwareDecode: false,
    bitsPerFrame: 750_000,
    fullChroma: true,
  });
});

t.test('a mistake is named, with a suggestion', async (t) => {
  const cases = {
    '--compres lz4 client': /unknown option --compres; did you mean --compress\?/,
    '--vidoe client': /did you mean --video\?/,
    '--xyzzy': /unknown option --xyzzy; see wlproxy --help/,
    'sever foot': /unknown mode "sever"; did you mean server\?/,
    '-c gzip client': /-c: expected auto, none, lz4 or zstd/,
    '-c zstd=99 client': /zstd level/,
    '--threads -1 client': /whole number/,
    '--video h265 client': /"h265" is none of/,
    '--video=bpf=x client': /bpf needs a number/,
    '--socket': /--socket needs a value/,
  };
  for (const [line, message] of Object.entries(cases)) t.throws(() => parsed(line), message, line);
});

t.test("ssh's words are split as OpenSSH splits them", async (t) => {
  const split = (line) => {
    const { options, destination, command } = splitSshArguments(line.split(' '));
    return [options.join(' '), destination, command.join(' ')];
  };
  t.same(split('-p22 -4oA=b -J j -Ci key host ls -l'), ['-p22 -4oA=b -J j -Ci key', 'host', 'ls -l']);
  t.same(split('host -p 22 -t -- -x y'), ['-p 22 -t', 'host', '-x y']);
  t.same(split('-l -- -- host -p 22'), ['-l --', 'host', '-p 22']);
  t.throws(() => split('-p'), /-p needs a value/);
  t.throws(() => split('-v'), /needs a destination/);
  t.same(hostNames('ssh://me@box:22'), ['box', 'me@box']);
});

t.test('any text passes two shells as one word', async (t) => {
  const random = seeded(1);
  const words = Array.from({ length: 300 }, () =>
    Array.from({ length: random.int(8) }, () => random.pick([...`a=é '"\\$\`!*~;#(\n-`])).join(''),
  );
  const script = `printf '%s\\0' ${words.map(quote).join(' ')}`;
  for (const shell of ['sh', 'bash'])
    t.same(
      execFileSync(shell, ['-c', `exec sh -c ${quote(script)}`], { encoding: 'utf8' })
        .split('\0')
        .slice(0, -1),
      words,
    );
});

t.test('control characters are shown and not obeyed', async (t) => {
  t.equal(printable('é\x1b]0;x\x07\r\n\x9b\u202e'), 'é\\x1b]0;x\\x07\\x0d\\x0a\\x9b\\u202e');
});
