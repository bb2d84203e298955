// --install, with nothing fetched or compiled. test/install/bare-host.test.ts has the slow cases.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { quote } from '../../../src/launch/remote-script.ts';
import { copied, startBareHost } from '../../support/bare-host.ts';
import { Compositor } from '../../support/compositor.ts';
import { launch, needs, run, until } from '../../support/processes.ts';

const SSH = needs('/usr/sbin/sshd', 'wayland-info');
const { env } = new Compositor(t);
const RAN = { status: 0, stdout: /^ran\n$/ };
const hasDraft = (host) => host.parts().some((name) => name.startsWith('draft-'));

t.test('--install copies this build once', SSH, async (t) => {
  const host = await startBareHost(t, env);
  const first = await host.install('wayland-info');
  t.match(first, { status: 0, stdout: /wl_compositor/ });
  t.same(copied(first), ['the compressors', 'this build', 'the addons']);
  const again = await host.install();
  t.same([again.status, copied(again)], [0, []]);
  t.match(await run(t, host.words([], 'box', '~/.cache/wlproxy/latest/bin/wlproxy --version'), { env }), {
    status: 0,
    stdout: /lz4: yes\n {2}zstd: yes/,
  });
});

t.test('a host with an old Node or none gets ours, once, and off the PATH', SSH, async (t) => {
  const host = await startBareHost(t, env);
  host.replaceTool('gzip');
  host.replaceTool('node', 'echo v18.0.0');
  const first = await host.install('node');
  t.match(first, { status: 0, stdout: /^v18.0.0\n$/ });
  t.equal(copied(first)[0], 'Node.js');
  const node = fs.realpathSync(join(host.cache, 'latest/bin/node'));
  t.match(fs.readFileSync(join(node, '../LICENSE'), 'utf8'), /Node\.js/, 'with its licence');
  host.replaceTool('node');
  t.match(await run(t, host.words([], 'box', 'command -v node || echo ran'), { env }), RAN);
  fs.rmSync(fs.realpathSync(join(host.cache, 'latest')), { recursive: true });
  const next = await host.install();
  t.same([next.status, copied(next)], [0, ['this build', 'the addons']]);
});

t.test('where nothing can work, --install says what is missing', SSH, async (t) => {
  const host = await startBareHost(t, env, { withNode: false });
  for (const [tool, script, message] of [
    ['getconf', 'echo glibc 2.17', /needs glibc 2.28, where it has glibc 2.17; install Node.js there/],
    ['getconf', 'echo musl', /where it has musl; install Node.js there/],
    ['uname', 'echo Linux riscv64', /no addons for riscv64, and it has no C\+\+ compiler/],
    ['uname', 'echo FreeBSD amd64', /it runs FreeBSD/],
    ['head', '', /it has no head/],
  ]) {
    host.replaceTool(tool, script);
    t.match(await host.install(), { status: 1, stderr: message });
  }
  t.notOk(fs.existsSync(host.cache));
});

t.test(
  'an interrupted copy, a failed write and two installs at once leave a working cache',
  SSH,
  async (t) => {
    const host = await startBareHost(t, env);
    host.replaceTool('head', `: >"$HOME/copying"; cat >/dev/null`);
    const stalled = launch(t, host.words(['--install'], 'box', 'true'), { env });
    await until('the copy', () => fs.existsSync(join(host.home, 'copying')));
    stalled.child.kill('SIGINT');
    t.equal((await stalled.finished()).status, 130);
    await until('the draft to go', () => host.parts().length === 0);

    host.replaceTool('head', 'exec /usr/bin/head "$@"');
    host.replaceTool('node', `trap '' XFSZ; ulimit -f 64; exec ${process.execPath} "$@"`);
    t.match(await host.install(), {
      status: 1,
      stderr: /cannot install on box: its cache cannot be written \(EFBIG/,
    });
    await until('the draft to go', () => host.parts().length === 0);

    host.replaceTool('node', `exec ${process.execPath} "$@"`);
    t.match(await Promise.all([host.install(), host.install()]), [RAN, RAN]);
    t.same([host.parts().length, hasDraft(host)], [3, false]);
  },
);

t.test('old builds go, but not one that is in use here or on a host that shares the home', SSH, async (t) => {
  const host = await startBareHost(t, env);
  await host.install();
  const wanted = host.parts();
  const [running, shared, old, node] = ['a', 'b', 'c', 'd'].map((digit) => digit.repeat(16));
  const at = (...names) => join(host.cache, ...names);
  fs.cpSync(fs.realpathSync(at('latest')), at(running), { recursive: true, verbatimSymlinks: true });
  for (const name of [shared, old, `node-${node}`, `node-${old}`, 'draft-x', 'packages'])
    fs.mkdirSync(at(name, 'bin'), { recursive: true });
  fs.writeFileSync(at(shared, 'used-on-elsewhere'), '');
  fs.symlinkSync(`../../node-${node}/node`, at(shared, 'bin/node'));
  const past = new Date(Date.now() - 48 * 3_600_000);
  for (const name of fs.readdirSync(host.cache, { recursive: true })) fs.lutimesSync(at(name), past, past);
  const session = launch(t, host.words(['--remote-bin', at(running, 'bin/wlproxy')], 'box', 'echo up; cat'), {
    env,
    input: true,
  });
  await session.says(/up/, 'stdout');

  t.match(await host.install(), RAN);
  const kept = [...wanted, shared, `node-${node}`, 'packages'];
  t.same(host.parts(), [...kept, running].sort());
  session.child.stdin.end();
  await session.finished();
  await until('the build to go', async () => (await host.install()) && !fs.existsSync(at(running)));
  t.same(host.parts(), kept.sort());
});

t.test('a user at a terminal is offered the install', needs('/usr/sbin/sshd', 'script'), async (t) => {
  for (const [answer, ours, flags, status, output] of [
    ['', [], [], 1, /--install/],
    ['y', [], [], 0, /copying this build to box: \d+% of [^]*2 ran/],
    ['yes', ['--reconnect'], ['-t'], 0, /2 ran/],
  ]) {
    const host = await startBareHost(t, env);
    const line = host
      .words(ours, ...flags, 'box', 'echo $((1 + 1)) ran')
      .map(quote)
      .join(' ');
    const running = launch(t, ['script', '-qec', `exec ${line}`, '/dev/null'], { env, input: true });
    await running.says(/not installed on box\. .*\[y\/N\] /, 'stdout');
    running.child.stdin.write(`${answer}\n`);
    t.match(await running.finished(), { status, stdout: output });
    t.equal(fs.existsSync(host.cache), status === 0);
  }
});
