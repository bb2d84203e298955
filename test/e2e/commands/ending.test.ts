// Awkward moments in a run's start and end.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { Compositor } from '../../support/compositor.ts';
import {
  childrenOf,
  folder,
  launch,
  needs,
  run,
  sleep,
  until,
  WLPROXY,
  writeScript,
} from '../../support/processes.ts';
import { startSshd } from '../../support/sshd.ts';

const SSH = needs('/usr/sbin/sshd');
const { env } = new Compositor(t);

t.test(
  "a client that is paused as the command ends still gets the command's output and status",
  async (t) => {
    const go = join(folder(t), 'go');
    const script = `echo ready; until [ -e ${go} ]; do sleep 0.05; done; echo last; rm ${go}; exit 3`;
    const running = launch(t, [WLPROXY, 'exec', 'env', '--', 'sh', '-c', script], { env });
    await running.says(/ready/, 'stdout');
    running.child.kill('SIGSTOP');
    fs.writeFileSync(go, '');
    await until('the command to end', () => !fs.existsSync(go));
    // Longer than a silent link is waited for.
    await sleep(7500);
    running.child.kill('SIGCONT');
    t.match(await running.finished(), { status: 3, stdout: /^ready\nlast\n$/, stderr: /^$/ });
  },
);

t.test('SIGTERM to the whole job ends it quietly, and leaves nothing there', SSH, async (t) => {
  const host = await startSshd(t);
  const running = launch(t, host.words([], 'box', 'echo ready; exec sleep 1000'), { env });
  await running.says(/ready/, 'stdout');
  running.signalGroup('SIGTERM');
  t.match(await running.finished(), { status: 143 });
  t.notMatch(running.stderr, /wlproxy/);
  t.ok(
    await until('a clean host', () => host.leftovers().length + childrenOf(host.running.pid).length === 0),
  );
});

t.test("--install wins over the config file's remote-bin", SSH, async (t) => {
  const host = await startSshd(t, { installed: false });
  const XDG_CONFIG_HOME = folder(t);
  fs.mkdirSync(join(XDG_CONFIG_HOME, 'wlproxy'));
  fs.writeFileSync(join(XDG_CONFIG_HOME, 'wlproxy/config'), 'remote-bin = /nowhere/wlproxy\n');
  const attempt = (...flags) =>
    run(t, host.words(flags, 'box', 'echo ran'), { env: { ...env, XDG_CONFIG_HOME } });
  t.match(await attempt(), { status: 1, stderr: /\/nowhere\/wlproxy was not found/ });
  t.match(await attempt('--install'), { status: 0, stdout: /^ran\n$/ });
});

t.test(
  "what is typed at ssh's prompt during a reconnect does not reach the command",
  needs('/usr/sbin/sshd', 'script'),
  async (t) => {
    const host = await startSshd(t);
    const sshBin = writeScript(
      join(folder(t), 'ssh'),
      `case "$*" in *bridge*) printf 'password: ' >/dev/tty; sleep 0.5; read -r typed </dev/tty; echo "$typed" >"$0.typed";; esac; exec ssh "$@"`,
    );
    const words = host.words(['--reconnect', '--ssh-bin', sshBin], 'box', `'echo ready; head -n 1 >~/input'`);
    const running = launch(t, ['script', '-qec', `exec ${words.join(' ')}`, '/dev/null'], {
      env,
      input: true,
    });
    await running.says(/ready/, 'stdout');
    const isSsh = (pid) => fs.readFileSync(`/proc/${pid}/comm`, 'latin1') === 'ssh\n';
    process.kill(childrenOf(childrenOf(running.pid)[0]).find(isSsh), 'SIGKILL');
    await running.says(/password: /, 'stdout');
    running.child.stdin.write('secret\n');
    await running.says(/link is back/, 'stdout');
    running.child.stdin.write('for the command\n');
    t.equal((await running.finished()).status, 0);
    t.same(
      [`${sshBin}.typed`, join(host.home, 'input')].map((file) => fs.readFileSync(file, 'utf8')),
      ['secret\n', 'for the command\n'],
    );
  },
);
