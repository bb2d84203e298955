// Where a session's files lie, and what becomes of it when they are cleaned away, removed or taken.
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { App } from '../../support/app.ts';
import { Compositor } from '../../support/compositor.ts';
import { startClient } from '../../support/halves.ts';
import {
  childrenOf,
  folder,
  isAlive,
  launch,
  needs,
  output,
  run,
  scope,
  until,
  WLPROXY,
  writeScript,
} from '../../support/processes.ts';
import { buildRelease, needsHistory, RELEASES } from '../../support/releases.ts';
import { shows } from '../../support/session-host.ts';
import { canChooseShell as canMount, startSshd } from '../../support/sshd.ts';
import { connectX, socketOf } from '../../support/x11-client.ts';

const STAY = ['sh', '-c', 'env; echo started; exec sleep 1000'];
const MOUNTS = { skip: !canMount() && 'needs mount namespaces' };
const RUNTIME = `wlproxy-runtime-${process.getuid()}`;
const STRANGER = 65534;

const variablesOf = (text) =>
  Object.fromEntries([...text.matchAll(/^(\w+)=(.*)$/gm)].map((found) => found.slice(1)));

/** Starts the session `work` with `prefix` in front of the server, and gives its apps' environment. */
async function start(t, env, { flags = [], prefix = [], program = WLPROXY } = {}) {
  const desktop = new Compositor(t);
  const client = await startClient(
    t,
    desktop,
    flags.filter((flag) => flag === '--audio'),
  );
  const server = launch(
    t,
    [...prefix, program, '--session=work', '-s', client.socket, ...flags, 'server', ...STAY],
    { env, cwd: '/' },
  );
  await server.says(/^started$/m, 'stdout');
  return { desktop, client, server, apps: variablesOf(server.stdout) };
}

/** What `wlproxy sessions` says in that environment. The sessions end with `own`. */
function sessionsOf(own, env, prefix = []) {
  const sessions = (...args) => output(own, [...prefix, WLPROXY, 'sessions', ...args], { env });
  const list = async () => JSON.parse(await sessions('--json')).sessions;
  const names = async () => (await list()).map(({ name }) => name);
  const endAll = async () => {
    for (const name of await names()) await sessions('--end', name);
  };
  own.teardown(endAll);
  return { sessions, list, names, endAll };
}

function ownScope(t) {
  const own = scope();
  t.teardown(own.end);
  return own;
}

async function opensWindow(t, { apps, desktop }) {
  const before = desktop.find('xdg_toplevel').length;
  const app = await App.connect(t, join(apps.XDG_RUNTIME_DIR, apps.WAYLAND_DISPLAY));
  await app.window('new');
  await shows(desktop, before + 1);
}

const SERVICES = needs(
  'Xwayland',
  'pipewire',
  'wireplumber',
  'pactl',
  'pw-cli',
  'dbus-send',
  'systemd-tmpfiles',
);
for (const more of [[], ['--private-bus']])
  t.test(`new apps find everything after a cleaning and a removal ${more}`, SERVICES, async (t) => {
    const own = ownScope(t);
    const base = folder(own);
    const env = { WLPROXY_SESSIONS_DIR: base, TMPDIR: base };
    const { list, names, endAll } = sessionsOf(own, env);
    const session = await start(t, env, { flags: ['--x11', '--audio', ...more] });
    const { apps } = session;
    const lock = `/tmp/.X${apps.DISPLAY.slice(1)}-lock`;
    const works = async (when) => {
      await opensWindow(t, session);
      await connectX(t, apps);
      const ask = async (...words) => `${await output(t, words, { env: apps })}`;
      t.match(
        await ask('pactl', 'list', 'short', 'sinks'),
        /wlproxy/,
        `${when}, PulseAudio's apps have sound`,
      );
      t.match(await ask('pw-cli', 'ls', 'Node'), /wlproxy/, "and PipeWire's");
      const bus = [
        '--session',
        '--print-reply',
        '--dest=org.freedesktop.DBus',
        '/',
        'org.freedesktop.DBus.GetId',
      ];
      return /string "(\w+)"/.exec(await ask('dbus-send', ...bus))[1];
    };
    const bus = await works('at first');

    const [config, decoy] = [join(folder(t), 'clean.conf'), join(base, 'decoy')];
    fs.writeFileSync(config, `e ${base} - - - 0\n`);
    fs.writeFileSync(decoy, '');
    const cookie = fs.statSync(apps.XAUTHORITY).ctimeMs;
    await output(t, ['systemd-tmpfiles', '--clean', config]);
    t.same([fs.existsSync(decoy), fs.statSync(apps.XAUTHORITY).ctimeMs], [false, cookie], 'it is spared');
    t.equal(await works('after a cleaning'), bus);

    const [{ pid }] = await list();
    for (const path of [join(base, RUNTIME), apps.XDG_RUNTIME_DIR, dirname(apps.XAUTHORITY)]) {
      process.kill(pid, 'SIGSTOP');
      for (const gone of [path, lock, socketOf(apps)]) fs.rmSync(gone, { recursive: true });
      process.kill(pid, 'SIGCONT');
      await until('the session to be listed', async () => `${await names()}` === 'work');
      t.equal(await works('after a removal'), bus);
      t.equal(Number(fs.readFileSync(lock, 'latin1')), pid);
    }
    await endAll();
    t.same(
      [apps.XDG_RUNTIME_DIR, lock, socketOf(apps)].filter((path) => fs.existsSync(path)),
      [],
    );
  });

for (const ended of ['work', 'work-2'])
  t.test(`a session whose name was taken stays within reach, and ${ended} ends alone`, async (t) => {
    const own = ownScope(t);
    const env = { WLPROXY_SESSIONS_DIR: folder(own) };
    const { sessions, list, names } = sessionsOf(own, env);
    const old = await start(t, env);
    const [{ pid }] = await list();
    process.kill(pid, 'SIGSTOP');
    fs.rmSync(old.apps.XDG_RUNTIME_DIR, { recursive: true });
    const young = await start(t, env).finally(() => process.kill(pid, 'SIGCONT'));
    await until('both sessions', async () => (await names()).length === 2);
    t.match(await list(), [{ name: 'work' }, { name: 'work-2', pid }]);
    for (const session of [old, young]) await opensWindow(t, session);

    await sessions('--end', ended);
    await until('one to be left', async () => `${await names()}` === 'work');
    t.equal((await list())[0].pid === pid, ended === 'work');
    await opensWindow(t, ended === 'work' ? old : young);
  });

/**
 * Words that run a program with `root`'s folders for /tmp and /var/tmp, after `script`. The home stays where it is, and
 * so do the programs and the sockets that its words name.
 */
function login(root, script = ':') {
  for (const name of ['tmp', 'var/tmp']) fs.mkdirSync(join(root, name), { recursive: true });
  const steps = `set -e
    for word in "$HOME" "$@"; do
      case $word in
        /tmp/*/bin/wlproxy | /var/tmp/*/bin/wlproxy) kept=\${word%/bin/wlproxy};;
        /tmp/wlt-*) kept=$(echo "$word" | cut -d/ -f-3);;
        *) continue;;
      esac
      mkdir -p "$0$kept"; mount --bind "$kept" "$0$kept"
    done
    mount --rbind "$0/var/tmp" /var/tmp; mount --rbind "$0/tmp" /tmp
    ${script}; exec "$@"`;
  return ['unshare', '-m', 'sh', '-c', steps, root];
}

function takeNames(root) {
  for (const name of ['tmp', 'var/tmp']) {
    fs.mkdirSync(join(root, name, RUNTIME), { recursive: true, mode: 0o700 });
    fs.chownSync(join(root, name, RUNTIME), STRANGER, STRANGER);
  }
}

t.test("a session is in the home, whatever /tmp a login has, and is one host's alone", MOUNTS, async (t) => {
  const own = ownScope(t);
  const [env, first, second] = [{ HOME: folder(own) }, folder(own), folder(own)];
  takeNames(first);
  const { names } = sessionsOf(own, env, login(second));
  const { apps } = await start(t, env, { prefix: login(first) });
  t.match(apps.XDG_RUNTIME_DIR, new RegExp(`^${env.HOME}/.wlproxy/\\w+/sessions/work$`));
  t.same(await names(), ['work']);

  const rename = 'echo other >/proc/sys/kernel/hostname';
  const namesWith = async (script) =>
    `${await output(t, ['unshare', '-u', ...login(second, script), WLPROXY, 'sessions'], { env })}`;
  t.match(await namesWith(rename), /^work /m, 'a host that is renamed still finds it');
  const reboot = `echo 1 >"$HOME/id" && mount --bind "$HOME/id" /proc/sys/kernel/random/boot_id`;
  t.notMatch(await namesWith(`${rename} && ${reboot}`), /^work /m, 'another host does not');
});

const HOMES = {
  missing: (home) => [join(home, 'none')],
  'read-only': (home) => [home, 'mount --bind -o ro "$HOME" "$HOME"'],
  'too deep': (home) => [fs.mkdirSync(join(home, 'deep'.repeat(12)), { recursive: true })],
};
for (const [kind, make] of Object.entries(HOMES))
  t.test(`a session starts with a home that is ${kind}, and our names taken`, MOUNTS, async (t) => {
    const own = ownScope(t);
    const [[HOME, script], root] = [make(folder(own)), folder(own)];
    takeNames(root);
    const prefix = login(root, script);
    const { names } = sessionsOf(own, { HOME }, prefix);
    const { apps } = await start(t, { HOME }, { prefix });
    t.equal(apps.XDG_RUNTIME_DIR, `/var/tmp/${RUNTIME}.1/sessions/work`);
    t.same(await names(), ['work']);
  });

t.test('a session whose place another user has taken moves, and puts nothing there', MOUNTS, async (t) => {
  const own = ownScope(t);
  const root = folder(own);
  const { list, names } = sessionsOf(own, {}, login(root));
  await start(t, {}, { prefix: login(root) });
  const [{ pid }] = await list();
  const place = join(root, 'var/tmp', RUNTIME);
  process.kill(pid, 'SIGSTOP');
  fs.rmSync(place, { recursive: true });
  takeNames(root);
  fs.mkdirSync(join(place, 'sessions/work'), { recursive: true });
  process.kill(pid, 'SIGCONT');
  await until('the session to be listed', async () => `${await names()}` === 'work');
  t.same(fs.readdirSync(join(place, 'sessions/work')), []);
});

for (const release of RELEASES.filter(({ lacks }) => !lacks.includes('sessions')))
  t.test(
    `a session that ${release.name} has in /tmp is attached`,
    { skip: MOUNTS.skip || needsHistory(release).skip },
    async (t) => {
      const own = ownScope(t);
      const [env, root] = [{ HOME: folder(own) }, folder(own)];
      const prefix = login(root);
      const { list } = sessionsOf(own, env, prefix);
      const old = await start(t, env, { prefix, program: await buildRelease(t, release) });
      t.equal(old.apps.XDG_RUNTIME_DIR, `/tmp/${RUNTIME}/sessions/work`);
      const { apps } = await start(t, env, { prefix });
      t.same([apps.WAYLAND_DISPLAY, (await list()).length], [old.apps.WAYLAND_DISPLAY, 1]);
    },
  );

const SSH = needs('/usr/sbin/sshd', 'ssh');
t.test('a link comes back though the name of its socket has been taken', SSH, async (t) => {
  const [sshd, desktop] = [await startSshd(t), new Compositor(t)];
  const script = 'echo "at $XDG_RUNTIME_DIR/$WAYLAND_DISPLAY"; exec sleep 1000';
  const running = launch(t, sshd.words(['--reconnect'], 'box', script), { env: desktop.env });
  const [, path] = await running.says(/at (\S+)\s/, 'stdout');
  const socket = join(
    dirname(sshd.home),
    'tmp',
    sshd.leftovers().find((name) => name.endsWith('.sock')),
  );
  // Not even root can bind there now, or unlink it.
  fs.rmSync(socket);
  fs.mkdirSync(socket);
  const isSsh = (pid) => fs.readFileSync(`/proc/${pid}/comm`, 'latin1') === 'ssh\n';
  process.kill(childrenOf(running.pid).find(isSsh), 'SIGKILL');
  await (await App.connect(t, path)).window('after');
  await shows(desktop, 1);
  t.equal(sshd.running.stderr.match(/^Accepted /gm).length, 2);
});

t.test('the folder of a killed client goes with the next run, and a live one stays', async (t) => {
  const [desktop, TMPDIR] = [new Compositor(t), folder(t)];
  const ssh = writeScript(
    join(folder(t), 'ssh'),
    'case " $* " in *" -G "*) exit;; esac; echo up >&2; exec sleep 1000',
  );
  const startOne = async () => {
    const before = fs.readdirSync(TMPDIR);
    const running = launch(t, [WLPROXY, `--ssh-bin=${ssh}`, 'ssh', 'box', 'true'], {
      env: { ...desktop.env, TMPDIR },
    });
    await running.says(/up/);
    return { running, made: fs.readdirSync(TMPDIR).filter((name) => !before.includes(name)) };
  };
  const [live, killed] = [await startOne(), await startOne()];
  killed.running.signalGroup('SIGKILL');
  await until('it to die', () => !isAlive(killed.running.pid));
  const next = await startOne();
  t.not(killed.made.length, 0);
  t.same(fs.readdirSync(TMPDIR).sort(), [...live.made, ...next.made].sort());
});

t.test(
  '--x11 on a full /tmp leaves nothing there',
  { skip: MOUNTS.skip || needs('Xwayland').skip },
  async (t) => {
    const { socket } = await startClient(t, new Compositor(t));
    const fill = 'mount -t tmpfs -o size=4k full /tmp && head -c 4096 /dev/zero >/tmp/fill';
    const script = `${fill} && "$@"; find /tmp -mindepth 1 ! -name fill ! -name .X11-unix ! -name '${RUNTIME}'`;
    const words = [WLPROXY, '-s', './client', '--x11', 'server', 'true'];
    const cwd = folder(t);
    fs.linkSync(socket, join(cwd, 'client'));
    const done = await run(t, ['unshare', '-m', 'sh', '-c', script, 'sh', ...words], { cwd });
    t.match(done, { stdout: /^$/, stderr: /no X11: ENOSPC/ });
  },
);
