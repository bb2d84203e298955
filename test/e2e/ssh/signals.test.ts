// Signals, job control and the terminal, with plain ssh as the oracle.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { type Case, compareWithSsh } from '../../support/both-ways.ts';
import { childrenOf, launch, sleep, until } from '../../support/processes.ts';

const FORWARDING = 'with forwarding';
const WAIT = 'echo ready; until [ -e ~/go ]; do sleep 0.05; done; echo done';
/** It ends with the connection, at its next write. */
const HOLDER = `(trap '' INT TERM HUP; while echo; do sleep 0.02; done) &`;
const ready = (running) => running.says(/ready/, 'stdout');
const go = ({ host }) => fs.writeFileSync(join(host.home, 'go'), '');
/** Keeps only the lines that a case's own script prints in brackets. */
const verdicts = (text) => (text.match(/\[[a-z]+ \w+\]/g) ?? []).join('');
const nothing = () => '';
/** Plain ssh gives 255 for every signal. */
const endedWith = (status) => ({ tidy: nothing, expect: { status: 255 }, differs: { status } });
const signalled = (signal) => async (running) => void (await ready(running), running.child.kill(signal));
const typed = (keys) => async (running) => void (await ready(running), running.child.stdin.write(keys));

const ignored = (around, signal): Case => ({
  words: ['box', WAIT],
  around,
  async act(running, place) {
    await ready(running);
    running.signalGroup(signal);
    await sleep(300);
    go(place);
  },
  expect: { status: 0, stdout: 'ready\ndone\n' },
});

const suspended = (flags, keys): Case => ({
  words: [...flags, 'box', WAIT],
  terminal: true,
  around: 'set -m; "$@"; echo "[stopped $?]"; read -r line; fg >/dev/null; echo "[ended $?]"',
  async act(running, place) {
    await typed(keys)(running);
    await running.says(/\[stopped/, 'stdout');
    go(place);
    running.child.stdin.write('\n');
  },
  tidy: verdicts,
  expect: { stdout: '[stopped 148][ended 0]' },
  only: FORWARDING,
});

compareWithSsh(t, {
  'a background run leaves the modes of the terminal alone': {
    words: ['-n', 'box', WAIT],
    terminal: true,
    around: `set -m; "$@" & read -r line; stty -echo; m=$(stty -g); echo set; wait; [ $m = $(stty -g) ] && echo '[modes kept]'`,
    async act(running, place) {
      await typed('\n')(running);
      await running.says(/set/, 'stdout');
      go(place);
    },
    tidy: verdicts,
    expect: { stdout: '[modes kept]' },
  },
  'nohup keeps SIGHUP away': ignored('exec nohup "$@"', 'SIGHUP'),
  'an ignored SIGINT stays ignored': { ...ignored(`trap '' INT; exec "$@"`, 'SIGINT'), only: FORWARDING },
  'SIGTERM ends a login session, and the terminal is as before': {
    words: ['box'],
    files: { '.profile': 'echo ready' },
    terminal: true,
    around: `m=$(stty -g); sh -c 'echo $$ >pid; exec "$@"' sh "$@"; [ $m = $(stty -g) ] && echo '[modes back]'`,
    async act(running, { here }) {
      await ready(running);
      process.kill(Number(fs.readFileSync(join(here, 'pid'), 'latin1')), 'SIGTERM');
    },
    tidy: verdicts,
    expect: { stdout: '[modes back]' },
  },
  'SIGTERM ends a run whose output a background process holds': {
    words: ['box', `${HOLDER} echo ready; exec sleep 100`],
    act: signalled('SIGTERM'),
    ...endedWith(143),
  },
  'Ctrl-C ends a run whose output a background process holds': {
    words: ['box', `${HOLDER} echo ready; exec sleep 100`],
    terminal: true,
    act: typed('\x03'),
    ...endedWith(130),
  },
  'Ctrl-C twice ends a command that ignores it': {
    words: ['box', `trap '' INT; while echo ready; do sleep 0.1; done`],
    terminal: true,
    async act(running) {
      await ready(running);
      for (; !running.ended; await sleep(300)) running.child.stdin.write('\x03');
    },
    ...endedWith(130),
    only: FORWARDING,
  },
  'Ctrl-Z and fg': suspended([], '\x1a'),
  "ssh's own escape for suspending, and fg": suspended(['-t'], '\r~\x1a'),
  'a closed terminal ends the run and the command': {
    words: ['-t', 'box', `trap ': >~/hung-up; exit' HUP; ${WAIT}`],
    terminal: true,
    async act(running, { host }) {
      await ready(running);
      const [pid] = childrenOf(running.pid);
      running.child.kill('SIGKILL');
      await until('the run to end', () => childrenOf(pid).length === 0);
      return until('a hang-up', () => fs.existsSync(join(host.home, 'hung-up')));
    },
    tidy: nothing,
    expect: { seen: true },
    only: FORWARDING,
  },
  'a closed stdout': {
    words: ['box', 'echo lost; echo kept >&2; exit 3'],
    around: 'exec "$@" >&-',
    expect: { status: 3, stderr: /kept/ },
  },
  'pipes are left blocking': {
    words: ['box', 'cat; echo more >&2'],
    around: `echo text | { "$@"; grep -h flags /proc/self/fdinfo/[012]; } 2>&1 | cat`,
    expect: { stdout: /(flags:\t0[01]\n){3}/ },
    tidy: (text) => text.replace(/^(text|more)\n/gm, ''),
  },
  'the other sessions of our master connection outlive the command': {
    words: ['box', WAIT],
    ours: ['--reconnect'],
    config: ({ here }) => ['ControlMaster auto', `ControlPath ${here}/master`],
    async act(running, place) {
      await ready(running);
      const other = launch(place.t, [...place.ssh, 'box', 'echo ready; cat'], { input: true });
      await ready(other);
      go(place);
      await running.says(/done/, 'stdout');
      // Longer than a transport process that nobody needs is waited for.
      await sleep(2000);
      other.child.stdin.end('still here\n');
      const { status, stdout } = await other.finished();
      return { status, stdout };
    },
    expect: { status: 0, seen: { status: 0, stdout: 'ready\nstill here\n' } },
  },
});
