// Command lines and configs give the same with wlproxy in front as with plain ssh.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { compareWithSsh } from '../../support/both-ways.ts';
import { run, until } from '../../support/processes.ts';
import { freePort } from '../../support/sshd.ts';

const HAS_TERMINAL = 'test -t 1 && echo terminal || echo none';
const NO_COMPOSITOR = { WAYLAND_DISPLAY: 'nowhere' };
/** `wayland-info` fails under plain ssh, so this says the same both ways only if wlproxy gave a display. */
const checkDisplay = ({ proxied }) => (proxied ? 'wayland-info >/dev/null' : 'true');

/** The command goes on only once ssh has returned. */
const inBackground = (...flags) => ({
  words: (place) => [
    ...flags,
    'box',
    `cd; until test -e go; do sleep 0.05; done; ${checkDisplay(place)} && touch done`,
  ],
  async act(running, { host, here }) {
    await running.says(/returned/, 'stdout');
    fs.writeFileSync(join(host.home, 'go'), '');
    await until('the command to go on', () => fs.existsSync(join(host.home, 'done')));
    fs.writeFileSync(join(here, 'end'), '');
  },
  around: '"$@"; echo "returned $?"; until test -e end; do sleep 0.05; done',
  expect: { status: 0, stdout: /^returned 0\r?\n/ },
});

compareWithSsh(t, {
  'input, output and status': {
    words: ['box', 'cat; echo oops >&2; exit 255'],
    input: 'text',
    expect: { status: 255, stdout: /^text$/, stderr: /^oops\n$/ },
  },
  "ssh's warnings are shown, and none about our forward": {
    config: ['LogLevel INFO'],
    words: ['-o', 'UserKnownHostsFile=known', 'box', 'echo ok'],
    expect: { stdout: /^ok\n$/, stderr: /^Warning: Permanently added [^\n]*\n$/ },
  },
  '-t on a terminal': {
    words: ['-t', 'box', HAS_TERMINAL],
    terminal: true,
    expect: { status: 0, stdout: /^terminal\r\n$/ },
  },
  '-tt without a terminal': {
    words: ['-tt', 'box', `${HAS_TERMINAL}; exit 3`],
    expect: { status: 3, stdout: /^terminal\r\n$/ },
  },
  '-t with -n': {
    words: ['-tn', 'box', HAS_TERMINAL],
    terminal: true,
    expect: { status: 0, stdout: /^none\r\n$/ },
  },
  'a script on stdin, with no command': {
    words: ['-T', 'box'],
    input: 'echo "$0"; exit 5\n',
    // Only a login without a command gets the message of the day.
    files: { '.hushlogin': '' },
    expect: { status: 5, stdout: /^-\w+\n$/ },
  },
  RemoteCommand: {
    config: (place) => [`RemoteCommand ${checkDisplay(place)} && echo %n 100%% && cat; exit 6`],
    words: ['box'],
    input: 'text',
    expect: { status: 6, stdout: /^box 100%\ntext$/ },
  },
  'RemoteCommand with RequestTTY': {
    config: [`RemoteCommand ${HAS_TERMINAL}`, 'RequestTTY yes'],
    words: ['box'],
    terminal: true,
    expect: { status: 0, stdout: /^terminal\r\n$/ },
  },
  StdinNull: {
    config: ['StdinNull yes'],
    words: ['box', 'cat; echo end'],
    around: '"$@"; cat',
    input: 'unread',
    expect: { stdout: /^end\nunread$/ },
  },
  ForkAfterAuthentication: inBackground('-o', 'ForkAfterAuthentication=yes'),
  '-f on a terminal': { ...inBackground('-f'), terminal: true },
  'LocalCommand runs once': {
    config: ['PermitLocalCommand yes', 'LocalCommand echo %n >>ran'],
    words: ['-tt', 'box', 'true'],
    around: '"$@"; cat ran',
    expect: { stdout: /^box\n$/ },
  },
  'ExitOnForwardFailure with a forward that works': {
    config: ['ExitOnForwardFailure yes'],
    words: async () => ['-L', `127.0.0.1:${await freePort()}:127.0.0.1:1`, 'box', 'echo ok'],
    expect: { status: 0, stdout: /^ok\n$/ },
  },
  '-M and -S': {
    words: (place) => ['-M', '-S', 'master', 'box', `${checkDisplay(place)} && echo ok`],
    expect: { status: 0, stdout: /^ok\n$/ },
  },
});

// These are the same whichever way the link takes.
const cases = {
  '-V': { words: ['-V'], env: NO_COMPOSITOR, expect: { status: 0, stderr: /^OpenSSH/ } },
  '-Q': { words: ['-Q', 'cipher'], env: NO_COMPOSITOR, expect: { status: 0, stdout: /aes/ } },
  '-G': { words: ['-G', 'box'], env: NO_COMPOSITOR, expect: { status: 0, stdout: /^hostname 127/m } },
  '-O with no master': {
    words: ['-S', 'master', '-O', 'check', 'box'],
    expect: { status: 255, stderr: /No such file/ },
  },
  '-W': {
    words: ({ host }) => ['-W', `127.0.0.1:${host.port}`, 'box'],
    input: 'no greeting\n',
    tidy: (text) => text.split('\n')[0],
    expect: { stdout: /^SSH-2.0/ },
  },
  '-s': { words: ['-s', 'box', 'echo'], input: 'text', expect: { status: 0, stdout: /^text$/ } },
  'SessionType subsystem': {
    config: ['SessionType subsystem'],
    words: ['box', 'echo'],
    input: 'text',
    env: NO_COMPOSITOR,
    expect: { status: 0, stdout: /^text$/ },
  },
  '-fNM, then -O': {
    words: ['-S', 'master', 'box'],
    around: '"$@" -fNM && "$@" echo shared && "$@" -O exit',
    expect: { status: 0, stdout: /^shared\n$/, stderr: /Exit request sent/ },
  },
  'SessionType none, until SIGTERM': {
    config: ['SessionType none'],
    words: ['-M', '-S', 'master', 'box'],
    async act(running, { t, here, ssh }) {
      const isUp = async () =>
        (await run(t, [...ssh, '-S', `${here}/master`, 'box', '-O', 'check'])).status === 0;
      await until('the master', isUp);
      running.child.kill();
      await running.finished();
      return isUp();
    },
    expect: { seen: false },
  },
  'RemoteCommand beside a command': {
    config: ['RemoteCommand true'],
    words: ['box', 'true'],
    expect: { status: 255, stderr: /Cannot execute/ },
  },
  '-f without a command': { words: ['-f', 'box'], expect: { status: 255, stderr: /Cannot fork/ } },
  '-F /dev/null': {
    words: ({ host }) => [
      ...['-F', '/dev/null', '-p', String(host.port), '-i', join(host.config, '../user')],
      ...[
        'StrictHostKeyChecking=no',
        'UserKnownHostsFile=/dev/null',
        'LogLevel=ERROR',
        'RequestTTY=force',
      ].map((option) => `-o${option}`),
      ...['-o', `RemoteCommand=${HAS_TERMINAL}`, '127.0.0.1'],
    ],
    expect: { status: 0, stdout: /^terminal\r\n$/ },
  },
  'a config that anyone may write, with an IgnoreUnknown of its own': {
    config: ['IgnoreUnknown UseKeychain', 'UseKeychain yes', 'RemoteCommand echo ok'],
    words: ['box'],
    around: 'chmod 666 ssh_config; "$@"',
    expect: { status: 0, stdout: /^ok\n$/ },
  },
  'our options among those of ssh': {
    words: ({ proxied }) => [
      ...(proxied ? ['--reconnect', '-4', '--display', 'wayland-7', 'box', '--no-gpu'] : ['box']),
      ...['echo', proxied ? '$WAYLAND_DISPLAY' : 'wayland-7', '--debug'],
    ],
    expect: { status: 0, stdout: /^wayland-7 --debug\n$/ },
  },
  "words that look like Node's flags": {
    words: ['box', 'echo', '--env-file', 'none', '--env-file=none', '--inspect', '--version'],
    expect: { status: 0, stdout: /^--env-file none --env-file=none --inspect --version\n$/ },
  },
  'SendEnv and SetEnv': {
    config: ['SendEnv LC_SENT', 'SetEnv LC_SET="a b"'],
    words: ['box', 'printenv LC_SENT LC_SET'],
    env: { LC_SENT: `'$x\n` },
    expect: { status: 0, stdout: /^'\$x\n\na b\n$/ },
  },
  '-J': {
    words: (place) => ['-J', 'jump', 'box', `${checkDisplay(place)} && echo ok`],
    expect: { status: 0, stdout: /^ok\n$/ },
  },
  ClearAllForwardings: {
    config: ['ClearAllForwardings yes'],
    words: (place) => ['box', `${checkDisplay(place)} && echo ok`],
    expect: { status: 0, stdout: /^ok\n$/ },
  },
  'a command that a signal kills': {
    words: ['box', 'kill -KILL $$'],
    expect: { status: 255 },
    differs: { status: 137 },
  },
  'a login that is refused': {
    words: ['-o', 'PubkeyAuthentication=no', 'box', 'true'],
    expect: { status: 255, stderr: /Permission denied/ },
    differs: { status: 1, stderr: /^wlproxy: ssh ended with status 255 .*Permission denied.*\n$/ },
  },
};
compareWithSsh(t, cases, { 'any host': { options: ['Subsystem=echo /bin/cat', 'AcceptEnv=LC_*'] } });
