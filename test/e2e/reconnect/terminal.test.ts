// With --reconnect, the command's terminal goes over the link and outlives ssh.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { Compositor } from '../../support/compositor.ts';
import {
  childrenOf,
  folder,
  isAlive,
  launch,
  needs,
  output,
  until,
  WLPROXY,
  writeScript,
} from '../../support/processes.ts';
import { buildRelease, needsHistory, RELEASES } from '../../support/releases.ts';
import { startSshd } from '../../support/sshd.ts';

const SSH = needs('/usr/sbin/sshd', 'script', 'vim');
const { env } = new Compositor(t);
const SHELL = ['-t', 'box', 'PATH=$PATH:/usr/bin PS1=remote: exec bash --norc'];

const familyOf = (pid) => childrenOf(pid).flatMap((child) => [child, ...familyOf(child)]);
const named = (root, pattern) =>
  familyOf(root).filter((pid) => {
    try {
      return pattern.test(fs.readFileSync(`/proc/${pid}/comm`, 'latin1'));
    } catch {
      return false;
    }
  });

/** Runs the words from an interactive shell on a terminal. */
async function atTerminal(t, words) {
  const line = writeScript(join(folder(t), 'run'), `exec ${words.map((word) => `'${word}'`).join(' ')}`);
  const running = launch(t, ['script', '-qec', 'PS1=local: sh -i', '/dev/null'], {
    env: { ...env, TERM: 'xterm' },
    input: true,
  });
  let seen = 0;
  const type = (text) => running.child.stdin.write(text);
  /** Looks only at what has come since the last match. */
  const sees = async (pattern) => {
    const match = await until(
      () => `${pattern} in ${JSON.stringify(running.stdout.slice(seen).slice(-800))}`,
      () => pattern.exec(running.stdout.slice(seen)),
    );
    seen += match.index + match[0].length;
    return match;
  };
  const ask = (text, pattern) => (type(text), sees(pattern));
  await sees(/local:/);
  const [tty] = await ask('stty rows 31 cols 97 erase ^H; tty\r', /\/dev\/pts\/\d+/);
  const stty = async (...args) => String(await output(t, ['stty', '-F', tty, ...args]));
  const before = await stty('-g');
  type(`${line}\r`);
  return {
    type,
    sees,
    ask,
    stty,
    before,
    // One of them may be a short-lived `ssh -O`, which kill(1) passes over.
    killSsh: () => spawnSync('sh', ['-c', 'kill -KILL "$@"', 'sh', ...named(running.pid, /^ssh\n/)]),
    async endsWith(status) {
      await sees(/local:/);
      t.equal((await ask('echo status $?\r', /status (\d+)/))[1], String(status));
      t.equal(await stty('-g'), before, 'the modes are back');
    },
  };
}

for (const [name, options] of [
  ['forwarded', []],
  ['over stdio', ['AllowStreamLocalForwarding=no']],
])
  t.test(`${name}: a shell and its programs outlive a killed ssh`, { ...SSH }, async (t) => {
    const host = await startSshd(t, { options });
    const user = await atTerminal(t, host.words(['--reconnect'], ...SHELL));
    await user.sees(/remote:/);
    await user.ask(
      'echo $TERM; [ $SSH_TTY = $(tty) ] && stty -a\r',
      /xterm\r\n.*rows 31; columns 97[^]*erase = \^H/,
    );
    const [, job] = await user.ask(`sh -c 'echo job $$; exec sleep 1000'\r`, /job (\d+)/);
    await user.ask('\x1a', /Stopped/);

    await user.ask(
      'for i in $(seq 30); do seq ${i}000 ${i}999; sleep 0.02; done; echo end $?\r',
      /\D(?=1000\r\n)/,
    );
    user.killSsh();
    const [text] = await user.sees(/^[^]*(?=end 0)/);
    // A notice, and the carriage return that follows it, may each land in the middle of a number.
    const numbers = text.replace(/(wlproxy|Connection|client_loop)[^\n]*\n|\r/g, '').match(/\d+/g);
    t.equal(numbers.join(), Array.from({ length: 30000 }, (_, index) => index + 1000).join());

    await user.ask('vim -u NONE -n ~/note\r', /\[New/);
    await user.ask('ibefore ', /before/);
    user.killSsh();
    await user.sees(/waiting for it/);
    user.type('during ');
    await user.stty('rows', '40');
    await user.sees(/link is back/);
    await user.ask('after\r~~\r~x\x1b:wq\r', /remote:/);
    t.equal(fs.readFileSync(join(host.home, 'note'), 'utf8'), 'before during after\n~\n~x\n');
    await user.ask('stty size; fg\r', /40 97[^]*sleep 1000/);
    await until('the job to be in the foreground', () =>
      /\) S /.test(fs.readFileSync(`/proc/${job}/stat`, 'latin1')),
    );
    await user.ask('\x03', /remote:/);
    user.type('exit 7\r');
    await user.endsWith(7);
  });

t.test('a shell outlives a stall, and takes the escapes of -e', { ...SSH }, async (t) => {
  const host = await startSshd(t);
  const user = await atTerminal(t, host.words(['--reconnect'], '-e', '^B', ...SHELL));
  await user.sees(/remote:/);
  const [, shell] = await user.ask('echo pid $$\r', /pid (\d+)/);
  const stopped = named(host.running.pid, /^sshd/);
  for (const pid of stopped) process.kill(pid, 'SIGSTOP');
  t.teardown(() => stopped.filter(isAlive).forEach((pid) => process.kill(pid, 'SIGKILL')));
  await user.ask('echo $((6 * 7)) $$\r', new RegExp(`42 ${shell}`));
  await user.ask('\x02?', /\^B\^Z +- suspend/);
  await user.ask('\x02\x1a', /local:/);
  t.equal(await user.stty('-g'), user.before);
  user.type('fg\r');
  await until('raw mode', async () => (await user.stty('-g')) !== user.before);
  await user.ask('echo $((6 * 8))\r', /48/);
  user.type('\x02.');
  await user.endsWith(255);
  t.ok(await until('the shell to be hung up on', () => !isAlive(Number(shell))));
});

t.test("ssh's prompt gets the typing, and ~. gives up while the link is down", { ...SSH }, async (t) => {
  const host = await startSshd(t);
  const sshBin = writeScript(
    join(folder(t), 'ssh'),
    `[ -e "$0.typed" ] && exec sleep 100
case "$*" in *bridge*) printf 'password: ' >/dev/tty; read -r typed </dev/tty; echo "$typed" >"$0.typed";; esac; exec ssh "$@"`,
  );
  const user = await atTerminal(t, host.words(['--reconnect=15', '--ssh-bin', sshBin], ...SHELL));
  await user.sees(/remote:/);
  await user.ask('echo $((6 * 7)); head -n 1 >~/input\r', /42/);
  user.killSsh();
  await user.sees(/password: /);
  await user.ask('~.secrex\bt\r', /link is back/);
  await user.ask('for the command\r', /remote:/);
  t.same(
    [`${sshBin}.typed`, join(host.home, 'input')].map((file) => fs.readFileSync(file, 'utf8')),
    ['~.secret\n', 'for the command\n'],
  );
  const [, server] = await user.ask('echo pid $PPID\r', /pid (\d+)/);
  t.teardown(() => isAlive(Number(server)) && process.kill(Number(server), 'SIGKILL'));
  user.killSsh();
  await user.sees(/waiting for it/);
  user.type('~.');
  await user.endsWith(255);
});

t.test('exec gives a shell a terminal', needs('script'), async (t) => {
  const user = await atTerminal(t, [WLPROXY, '--reconnect', 'exec', 'env', 'PS1=remote:', '--', 'sh']);
  await user.sees(/remote:/);
  await user.ask('stty size </dev/tty\r', /31 97/);
  user.type('exit 3\r');
  await user.endsWith(3);
});

t.test(
  "with a released server, the terminal is ssh's",
  { skip: SSH.skip || needsHistory(RELEASES[0]).skip },
  async (t) => {
    const host = await startSshd(t, { programs: { server: await buildRelease(t, RELEASES[0]) } });
    const user = await atTerminal(t, host.words(['--reconnect'], ...SHELL));
    await user.sees(/remote:/);
    await user.ask('stty -a\r', /rows 31; columns 97[^]*erase = \^H/);
    await user.stty('rows', '40');
    await user.ask('until [ "$(stty size)" != "31 97" ]; do sleep 0.05; done; stty size\r', /40 97/);
    user.type('exit 7\r');
    await user.endsWith(7);
  },
);

t.test(
  'a login that asks a question gets its answer, and the shell what is typed ahead',
  { ...SSH },
  async (t) => {
    const login = writeScript(
      join(folder(t), 'login'),
      `printf 'why? '; read -r why; echo "so $why"; sleep 0.3; exec sh -c "$SSH_ORIGINAL_COMMAND"`,
    );
    const host = await startSshd(t, { options: [`ForceCommand=${login}`] });
    const { sees, ask, type, endsWith } = await atTerminal(t, host.words(['--reconnect'], ...SHELL));
    await sees(/why\? /);
    await ask('because\r', /so because/);
    await ask('echo $((6 * 7))\r', /42/);
    type('exit 4\r');
    await endsWith(4);
  },
);
