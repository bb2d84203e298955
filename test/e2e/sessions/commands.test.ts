// The processes and commands of named sessions: attaching, detaching, joining, listing and ending.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { App } from '../../support/app.ts';
import { Compositor } from '../../support/compositor.ts';
import { startClient } from '../../support/halves.ts';
import {
  childrenOf,
  fdCount,
  folder,
  isAlive,
  launch,
  needs,
  output,
  run,
  scope,
  sleep,
  until,
  WLPROXY,
  writeScript,
} from '../../support/processes.ts';
import { buildRelease, needsHistory, RELEASES } from '../../support/releases.ts';
import { startSshd } from '../../support/sshd.ts';

const SSH = needs('/usr/sbin/sshd', 'ssh');
/** Says where apps connect, and stays. */
const STAY = 'echo "$$ $XDG_RUNTIME_DIR/$WAYLAND_DISPLAY"; exec sleep 1000';

/** A host whose sessions are apart from all others, and end with the test. */
function startHost(t) {
  const own = scope();
  const base = folder(own);
  const env = { WLPROXY_SESSIONS_DIR: base };
  const sessions = (...args) => run(own, [WLPROXY, 'sessions', ...args], { env });
  const list = async () => JSON.parse((await sessions('--json')).stdout).sessions;
  t.teardown(async () => {
    for (const { name } of await list()) await sessions('--end', name);
    await own.end();
  });
  return {
    base,
    env,
    sessions,
    list,
    folders: () => fs.readdirSync(join(base, `wlproxy-runtime-${process.getuid()}`, 'sessions')),
    detached: () => until('the session to be detached', async () => (await list())[0].attached === false),
    exec: (desktop, script, options = [], more = {}) =>
      launch(
        t,
        [WLPROXY, '--session=work', ...options, 'exec', 'env', ...(script ? ['--', 'sh', '-c', script] : [])],
        { env: { ...desktop.env, ...env, ...more } },
      ),
    server: (client, script, program = WLPROXY) =>
      launch(
        t,
        [program, '--session=work', '-s', client.socket, 'server', ...(script ? ['sh', '-c', script] : [])],
        { env },
      ),
  };
}

/** Connects an app with one window to the session in which `running` has started STAY. */
async function openWindow(t, running) {
  const [, pid, path] = await running.says(/^(\d+) (\S+)$/m, 'stdout');
  const app = await App.connect(t, path);
  const { surface } = await app.window('kept');
  app.show(surface, app.buffer({ width: 32, height: 32 }));
  await app.roundTrip();
  return { app, pid: Number(pid), path };
}

const shows = (desktop, count = 1) =>
  until(`${count} windows`, () => desktop.find('xdg_toplevel').length === count);
const ctl = (t, desktop, ...args) => run(t, [WLPROXY, 'ctl', ...args], { env: desktop.env });

t.test('server and client: a window outlives every way of losing its desktop', async (t) => {
  const host = startHost(t);
  const ways = {
    'a killed client': [({ client }) => client.child.kill('SIGKILL'), 1, /link was lost/],
    'a crashed compositor': [({ desktop }) => desktop.close(), 1, /compositor has gone/],
    'ctl detach': [({ desktop }) => ctl(t, desktop, 'detach'), 0, /^$/],
    'Ctrl-C': [({ server }) => server.signalGroup('SIGINT'), 130, /^$/],
    'a killed server': [({ server }) => server.signalGroup('SIGKILL'), 'SIGKILL', /^$/],
  };
  let window;
  for (const [name, [lose, status, stderr]] of Object.entries(ways)) {
    const desktop = new Compositor(t);
    const client = await startClient(t, desktop);
    const server = host.server(client, window ? undefined : STAY);
    window ??= await openWindow(t, server);
    await shows(desktop);
    await lose({ desktop, client, server });
    t.match(await server.finished(), { status, stderr }, name);
    await host.detached();
    await shows(desktop, 0);
    await window.app.roundTrip();
    t.ok(isAlive(window.pid));
  }
  t.match(await host.list(), [
    { name: 'work', desktop: null, apps: [{ pid: process.pid, windows: [{ title: 'kept' }] }] },
  ]);
  t.match(
    (await host.sessions()).stdout,
    /^NAME +STATE +SINCE +APPS\nwork +detached +\d{4}-\d\d-\d\d \d\d:\d\d +\S+/,
  );

  process.kill(window.pid);
  await until('the command to end', () => !isAlive(window.pid));
  await window.app.roundTrip();
  window.app.close();
  await until('the session to end with its last app', () => host.folders().length === 0);
});

t.test('the same desktop joins in, and another takes over', async (t) => {
  const [host, here, there] = [startHost(t), new Compositor(t), new Compositor(t)];
  const first = host.exec(here, STAY);
  const { pid, path } = await openWindow(t, first);
  const [toplevel] = here.find('xdg_toplevel');
  const joined = host.exec(
    here,
    'echo "$WORD $XDG_RUNTIME_DIR/$WAYLAND_DISPLAY"; echo oops >&2; exit 3',
    [],
    { WORD: 'mine' },
  );
  await joined.finished();
  t.same([joined.status, joined.stdout, joined.stderr], [3, `mine ${path}\n`, 'oops\n']);
  t.ok(here.find('xdg_toplevel')[0] === toplevel && !first.ended, 'nothing was shown anew');

  const missing = [WLPROXY, '--session=work', 'exec', 'env', '--', 'no-such-app'];
  t.match(await run(t, missing, { env: { ...there.env, ...host.env } }), {
    status: 1,
    stderr: /cannot run no-such-app/,
  });
  t.notOk(first.ended, 'a command that cannot run takes nothing over');

  const second = host.exec(there);
  t.match(await first.finished(), {
    status: 1,
    stderr: /^wlproxy: the session work was taken over by a desktop on \S+\n$/,
  });
  await Promise.all([shows(there), shows(here, 0)]);

  const wary = host.exec(there, undefined, ['--untrusted', '--max-fps=7', '--stats']);
  t.match(await second.finished(), { status: 1, stderr: /taken over/ }, 'other rules of trust do not join');
  await wary.says(/frames\/s/);
  const serverStatus = async () =>
    JSON.parse((await ctl(t, there, 'status', '--json')).stdout).halves.find(({ mode }) => mode === 'server');
  t.match(await serverStatus(), { settings: { 'max-fps': '7' }, sessions: [{ name: 'work' }] });
  wary.signalGroup('SIGINT');
  t.equal((await wary.finished()).status, 130);
  await host.detached();
  t.ok(isAlive(pid));

  const last = host.exec(there);
  await shows(there);
  t.match(await serverStatus(), { settings: { 'max-fps': '0' } }, "the last desktop's wishes are gone");
  t.equal((await host.sessions('--end', 'work')).status, 0);
  t.same([(await last.finished()).status, isAlive(pid), host.folders()], [0, false, []]);
});

t.test('--control moves the link of a named session to another socket', async (t) => {
  const [host, desktop] = [startHost(t), new Compositor(t)];
  const client = await startClient(t, desktop);
  const [pipe, moved] = ['pipe', 'moved'].map((name) => join(host.base, name));
  const words = [
    WLPROXY,
    '--session=work',
    '--control',
    pipe,
    '-s',
    client.socket,
    'server',
    'sh',
    '-c',
    STAY,
  ];
  const { app } = await openWindow(t, launch(t, words, { env: host.env }));
  const [toplevel] = desktop.find('xdg_toplevel');
  fs.renameSync(client.socket, moved);
  await output(t, [WLPROXY, 'recon', pipe, moved]);
  await client.says(/the link is back/);
  await app.roundTrip();
  t.ok(desktop.find('xdg_toplevel')[0] === toplevel);
});

t.test('a link that has gone silent is not joined', async (t) => {
  const [host, desktop] = [startHost(t), new Compositor(t)];
  const first = host.exec(desktop, STAY);
  await openWindow(t, first);
  first.child.kill('SIGSTOP');
  host.exec(desktop);
  await shows(desktop, 2);
  first.child.kill('SIGCONT');
  t.match(await first.finished(), { status: 1 });
  await shows(desktop, 1);
});

t.test('output never blocks an app, and its latest part can be read', async (t) => {
  const [host, desktop] = [startHost(t), new Compositor(t)];
  const [go, end] = ['go', 'end'].map((name) => join(host.base, name));
  const after = (file) => `until [ -e ${file} ]; do sleep 0.05; done`;
  const first = host.exec(desktop, `echo early; ${after(go)}; seq 1000000; ${after(end)}; echo last >&2`);
  await first.says(/early/, 'stdout');
  t.equal((await ctl(t, desktop, 'detach', '--session=work')).status, 0);
  t.match(await first.finished(), { status: 0, stderr: /^$/ });
  await host.detached();
  fs.writeFileSync(go, '');
  const log = async () => (await host.sessions('--log', 'work')).stdout;
  await until('the output', async () => (await log()).endsWith('\n1000000\n'));
  t.ok((await log()).length < 400_000);

  const second = host.exec(desktop);
  await second.says(/\n1000000\n$/, 'stdout');
  await second.stop();
  await host.detached();
  fs.writeFileSync(end, '');
  await until('the session to end', () => host.folders().length === 0);
  t.ok((await log()).endsWith('1000000\nlast\n'), 'also after its end');
});

t.test('an app that connects while nobody is attached keeps the session, and waits', async (t) => {
  const [host, desktop] = [startHost(t), new Compositor(t)];
  const first = host.exec(desktop, STAY);
  const [, pid, path] = await first.says(/^(\d+) (\S+)$/m, 'stdout');
  await first.stop();
  await host.detached();
  const connecting = App.connect(t, path);
  await until('the app to be listed', async () => (await host.list())[0].apps[0].pid === process.pid);
  process.kill(Number(pid));
  await until('the command to end', () => !isAlive(pid));
  const second = host.exec(desktop);
  const app = await connecting;
  t.ok(app.globals.has('xdg_wm_base'));
  app.close();
  t.equal((await second.finished()).status, 0);
});

t.test('names are checked, files are private, and what a crash has left is cleared', async (t) => {
  const [host, desktop] = [startHost(t), new Compositor(t)];
  const attach = (name) =>
    run(t, [WLPROXY, `--session=${name}`, 'exec', 'env'], { env: { ...desktop.env, ...host.env } });
  for (const name of ['', '..', 'a/b', '-a', '$(id)', 'a\nb', 'x'.repeat(41)])
    t.match(await attach(name), { status: 1, stderr: /^wlproxy: --session: expected a name[^\n]*\n$/ });
  t.match(await attach('work'), { status: 1, stderr: /no session is named work; there are no sessions/ });

  const both = [host.exec(desktop, STAY), host.exec(desktop, STAY)];
  const [[, pid, path], [, otherPid, otherPath]] = await Promise.all(
    both.map((one) => one.says(/^(\d+) (\S+)$/m, 'stdout')),
  );
  t.teardown(() => [pid, otherPid].forEach((one) => process.kill(Number(one))));
  t.equal(otherPath, path, 'two that start at once share one session');
  t.match(await attach('büro'), { status: 1, stderr: /no session is named büro; the sessions are work,/ });
  t.match(await host.sessions('--end', 'play'), { status: 1, stderr: /no session is named play/ });
  for (const file of fs.readdirSync(host.base, { recursive: true }))
    t.equal(fs.statSync(join(host.base, file)).mode & 0o077, 0, file);

  process.kill((await host.list())[0].pid, 'SIGKILL');
  for (const one of both) t.equal((await one.finished()).status, 1);
  t.same(host.folders(), ['work']);
  t.same([(await host.sessions()).stdout, host.folders()], ['no sessions\n', []]);
  t.equal((await host.exec(desktop, 'exit 4').finished()).status, 4);
});

t.test('attaching leaves no fds behind, and a detached session sleeps', async (t) => {
  const [host, desktop] = [startHost(t), new Compositor(t)];
  const client = await startClient(t, desktop);
  let server = host.server(client, STAY);
  await openWindow(t, server);
  const [{ pid }] = await host.list();
  const counts = [];
  for (let round = 0; round < 5; round++) {
    if (round > 0) server = host.server(client);
    await shows(desktop);
    await server.stop();
    await Promise.all([shows(desktop, 0), host.detached()]);
    counts.push([fdCount(pid), fdCount(client.pid)]);
  }
  await until(
    () => `the fds to close, after ${counts.join(' ')}`,
    () => fdCount(pid) <= counts[0][0] && fdCount(client.pid) <= counts[0][1],
  );
  const wakeUps = () =>
    /^voluntary_ctxt_switches.*/m.exec(fs.readFileSync(`/proc/${pid}/status`, 'latin1'))[0];
  t.ok(await until('the keeper to sleep', async () => wakeUps() === (await sleep(1500).then(wakeUps))));
});

for (const [name, options] of Object.entries({
  'with forwarding': [],
  'without forwarding': ['AllowStreamLocalForwarding=no'],
})) {
  t.test(
    `ssh ${name}: the session outlives its login, and can be resumed, listed and ended`,
    SSH,
    async (t) => {
      const [host, sshd] = [startHost(t), await startSshd(t, { options, installed: false })];
      writeScript(join(sshd.bin, 'wlproxy'), `WLPROXY_SESSIONS_DIR=${host.base} exec ${WLPROXY} "$@"`);
      const [here, there] = [new Compositor(t), new Compositor(t)];
      const ssh = (desktop, ours, ...command) =>
        launch(t, sshd.words(['--session=work', ...ours], 'box', ...command), { env: desktop.env });
      const sessions = (...args) =>
        output(t, [WLPROXY, 'sessions', ...args, '-F', sshd.config, 'box']).then(String);
      t.match(await ssh(here, []).finished(), {
        status: 1,
        stderr: /^wlproxy: on box: no session is named work/,
      });

      const first = ssh(here, [], STAY);
      const { pid, path } = await openWindow(t, first);
      first.signalGroup('SIGKILL');
      await until('the login to end', () => childrenOf(sshd.running.pid).length === 0);
      t.match(JSON.parse(await sessions('--json')).sessions, [{ name: 'work', attached: false }]);
      t.equal(await sessions('--log=work'), `${pid} ${path}\n`);

      const second = ssh(there, ['--reconnect']);
      await shows(there);
      const [toplevel] = there.find('xdg_toplevel');
      const isSsh = (child) => fs.readFileSync(`/proc/${child}/comm`, 'latin1') === 'ssh\n';
      process.kill(childrenOf(second.pid).flatMap(childrenOf).find(isSsh), 'SIGKILL');
      await second.says(/the link is back/);
      t.ok(there.find('xdg_toplevel')[0] === toplevel, 'the link was resumed, and not replaced');
      await sessions('--end=work');
      t.same([(await second.finished()).status, isAlive(pid)], [0, false]);
      await until(
        () => `a clean host, not ${sshd.leftovers()}`,
        () => sshd.leftovers().length === 0,
      );
    },
  );
}

t.test('a released half is refused before anything has started', needsHistory(RELEASES[0]), async (t) => {
  const [host, desktop, old] = [startHost(t), new Compositor(t), await buildRelease(t, RELEASES[0])];
  const touch = `touch ${host.base}/ran`;
  const client = await startClient(t, desktop, [], {}, old);
  t.match(await host.server(client, touch).finished(), { status: 1, stderr: /too old for --session/ });
  await client.says(/too old for --session/);
  t.match(await host.exec(desktop, touch, ['--remote-bin', old]).finished(), {
    status: 1,
    stderr: /too old for named sessions/,
  });
  await until('the keeper to go', () => host.folders().length === 0);
  t.notOk(fs.existsSync(`${host.base}/ran`));
});
