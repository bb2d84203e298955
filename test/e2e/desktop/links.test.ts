// `--desktop=links`. Each host's browser is a script that writes down its arguments.
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import t from 'tap';
import { onSignal } from '../../../src/desktop/bus/bus.ts';
import { PORTAL } from '../../../src/desktop/bus/portal.ts';
import { environmentOf, needsBus, SHOW_ENV, startBus, startJoined } from '../../support/buses.ts';
import { Compositor } from '../../support/compositor.ts';
import { startSway } from '../../support/desktops.ts';
import { startSession } from '../../support/named-session.ts';
import { folder, launch, output, run, until, writeScript } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';

const TOOLS = needsBus('xdg-open', 'gio', '/usr/bin/python3');
const APART = { skip: spawnSync('unshare', ['-n', 'true']).status !== 0 && 'needs network namespaces' };
const both = ['--desktop=links'];

function recorder(t) {
  const bin = folder(t);
  const log = join(bin, 'log');
  fs.writeFileSync(log, '');
  const program = writeScript(join(bin, 'xdg-open'), `printf '%s\\n' "$# $1" >>${log}`);
  const all = () => fs.readFileSync(log, 'utf8').split('\n').slice(0, -1);
  const opens = (target) => until(target, () => all().includes(`1 ${target}`));
  return { program, all, opens, env: { PATH: `${bin}:${process.env.PATH}` } };
}

/** An account whose handler for everything is `browser`, by an entry in its own data folder or in the host's. */
function account(t, browser, place) {
  const [HOME, host] = [folder(t), folder(t)];
  const data = place === 'own' ? join(HOME, '.local/share') : host;
  const types = ['http', 'https', 'mailto', 'other'].map((scheme) => `x-scheme-handler/${scheme}`);
  const chosen = [...(place === 'no' ? types.slice(3) : types), 'text/plain', 'inode/directory'];
  for (const path of [join(HOME, '.config'), join(data, 'applications')])
    fs.mkdirSync(path, { recursive: true });
  fs.writeFileSync(
    join(data, 'applications/theirs.desktop'),
    `[Desktop Entry]\nType=Application\nName=Theirs\nExec=${browser.program} %u\n`,
  );
  fs.writeFileSync(
    join(HOME, '.config/mimeapps.list'),
    `[Default Applications]\n${chosen.map((type) => `${type}=theirs.desktop\n`).join('')}`,
  );
  return {
    HOME,
    XDG_CONFIG_HOME: join(HOME, '.config'),
    XDG_DATA_HOME: join(HOME, '.local/share'),
    XDG_DATA_DIRS: `${host}:/usr/share`,
    BROWSER: browser.program,
  };
}

async function start(t, { place = 'no', ...options } = {}) {
  const [local, remote] = [recorder(t), recorder(t)];
  const serverEnv = account(t, remote, place);
  const halves = await startJoined(t, await startBus(t), {
    both,
    clientEnv: local.env,
    serverEnv,
    ...options,
  });
  const open = (link) => run(t, ['xdg-open', link], { env: halves.env });
  return { ...halves, local, remote, open };
}

for (const place of ['no', 'own', "the host's"])
  t.test(`links open here and the rest there, with ${place} entry for a browser`, TOOLS, async (t) => {
    const { env, local, remote } = await start(t, { place });
    const files = () => output(t, ['find', env.HOME, '-type', 'f', '-printf', '%p %T@\n']).then(String);
    const before = await files();
    const ways = [
      ['xdg-open'],
      ['gio', 'open'],
      [env.BROWSER],
      ['/usr/bin/python3', '-c', 'import sys, webbrowser; webbrowser.open(sys.argv[1])'],
    ];
    for (const [index, way] of ways.entries()) {
      const links = [`https://example.invalid/${index}?a=$(b)&c;d`, `mailto:${index}@example.invalid`];
      for (const link of [...links, `other:${index}`]) await output(t, [...way, link], { env });
      await Promise.all([...links.map(local.opens), remote.opens(`other:${index}`)]);
    }
    t.same([local.all().length, remote.all().length, await files()], [8, 4, before]);
  });

t.test("GTK's own calls open them too, and so does a program that the bus starts", TOOLS, async (t) => {
  const { env, local, joinBus } = await start(t, {
    place: "the host's",
    display: await startSway(t, { keyboard: false }),
  });
  for (const [version, call] of [
    ['3.0', 'Gtk.show_uri_on_window'],
    ['4.0', 'Gtk.init(); Gtk.show_uri'],
  ]) {
    const link = `https://example.invalid/${version}`;
    const script = `import gi; gi.require_version("Gtk", "${version}"); from gi.repository import GLib, Gtk
${call}(None, "${link}", 0); GLib.MainLoop().run()`;
    launch(t, ['/usr/bin/python3', '-c', script], { env });
    t.ok(await local.opens(link));
  }
  writeScript(
    join(env.HOME, '.local/share/dbus-1/services/org.example.service'),
    "[D-BUS Service]\nName=org.example\nExec=/bin/sh -c 'xdg-open https://example.invalid/bus; exit 1'",
  );
  const app = await joinBus();
  await app.invokeDbus({ member: 'ReloadConfig' });
  await t.rejects(async () => app.startServiceByName('org.example', 0));
  t.ok(await local.opens('https://example.invalid/bus'));
});

t.test('the portal opens links here, and files and other schemes there', TOOLS, async (t) => {
  const { local, remote, joinBus } = await start(t);
  const [app, outcomes, place] = [await joinBus(), new Map(), folder(t)];
  await onSignal(app, 'org.freedesktop.portal.Request', 'Response', ({ path, body }) =>
    outcomes.set(path, body),
  );
  const ask = async (member, target, fds) => {
    const call = { ...PORTAL, interface: 'org.freedesktop.portal.OpenURI', member, fds };
    const handle = await app.invoke({
      ...call,
      signature: fds ? 'sha{sv}' : 'ssa{sv}',
      body: ['', target, {}],
    });
    return (await until('a response', () => outcomes.get(handle)))[0];
  };
  fs.writeFileSync(join(place, 'a.txt'), 'text');
  const fds = [fs.openSync(join(place, 'a.txt'))];
  for (const uri of ['https://example.invalid/', 'other:thing']) t.equal(await ask('OpenURI', uri), 0);
  for (const member of ['OpenFile', 'OpenDirectory']) t.equal(await ask(member, 0, fds), 0);
  for (const uri of ['https://', '--help']) t.equal(await ask('OpenURI', uri), 2);
  await Promise.all(['other:thing', join(place, 'a.txt'), place].map(remote.opens));
  t.same(local.all(), ['1 https://example.invalid/']);
});

t.test('a link is cleaned, and past a limit the caller gets an error', TOOLS, async (t) => {
  const { open, local } = await start(t);
  await open('HTTP://example.invalid/a b\n--flag');
  await open('mailto:a@example.invalid?Attach=/some/file&subject=a b');
  await Promise.all(
    ['http://example.invalid/a%20b--flag', 'mailto:a@example.invalid?subject=a%20b'].map(local.opens),
  );
  t.match(await open(`http://example.invalid/${'a'.repeat(100_000)}`), { status: 4, stderr: /limited to/ });
  writeScript(local.program, 'exit 3');
  t.match(
    await until('the limit', async () => /at once/.exec((await open('http://example.invalid')).stderr)),
    ['at once'],
  );
});

t.test('in a named session links go to the desktop that is attached, or fail', TOOLS, async (t) => {
  const browsers = [recorder(t), recorder(t)];
  const [first, second] = browsers.map(({ env }) => {
    const desktop = new Compositor(t);
    return Object.create(desktop, { env: { value: { ...desktop.env, ...env } } });
  });
  const session = await startSession(t, first, { flags: both });
  const { server, client } = await session.attach(first, { command: SHOW_ENV });
  const env = await environmentOf(server);
  const open = (path) => run(t, ['xdg-open', `https://example.invalid/${path}`], { env });
  t.equal((await open('first')).status, 0);
  for (const running of [client, session.first.client]) running.signalGroup('SIGKILL');
  await server.finished();
  t.match(await open('nowhere'), { status: 4, stderr: /no desktop/ });
  await session.attach(second);
  await until('the second desktop', async () => (await open('second')).status === 0);
  await browsers[1].opens('https://example.invalid/second');
  t.same(browsers[0].all(), ['1 https://example.invalid/first']);
});

async function takePort(t, port = 0) {
  const server = createServer();
  t.teardown(() => server.close());
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return { port: server.address().port, free: () => once(server.close(), 'close') };
}

const ALONE = ['unshare', '-n', 'sh', '-c', 'ip link set lo up && exec "$@"', 'sh'];

t.test("a login comes back to the app's port, unless a local program has it", APART, async (t) => {
  const { port, free } = await takePort(t);
  const echo = `require('http').createServer((ask, answer) => ask.pipe(answer)).listen(${port}, '127.0.0.1', () =>
    process.stdout.write(Object.entries(process.env).map((pair) => pair.join('=')).join('\\0') + '\\0\\0'))`;
  const { open, local, client, server } = await start(t, {
    serverPrefix: ALONE,
    command: [process.execPath, '-e', echo],
  });
  const link = `https://example.invalid/?redirect_uri=${encodeURIComponent(`http://localhost:${port}/done`)}`;
  t.match(await open(link), { status: 4, stderr: /another program has that port/ });
  await client.says(/another program has that port/);
  t.match(await open('http://localhost:631'), { status: 4, stderr: /only ports from 1024/ });
  t.same(local.all(), []);
  await free();
  for (const again of [link, `http://127.0.0.1:${port}/`]) t.equal((await open(again)).status, 0);
  await local.opens(link);
  const body = seeded(1).bytes(8_000_000);
  const answer = await fetch(`http://127.0.0.1:${port}/done`, { method: 'POST', body });
  t.ok(Buffer.from(await answer.arrayBuffer()).equals(body));
  const listening = `${await output(t, ['ss', '-Hltn', `sport = :${port}`])}`.match(/\S+(?=:\d)/g);
  t.same(
    listening.filter((address) => address !== '[::1]'),
    ['127.0.0.1'],
  );
  server.signalGroup('SIGKILL');
  t.ok(await until('the port to be free', () => takePort(t, port).catch(() => false)));
});

t.test('on one host the port needs no forwarding, and --untrusted refuses it', TOOLS, async (t) => {
  const link = `http://localhost:${(await takePort(t)).port}/`;
  t.equal((await (await start(t)).open(link)).status, 0);
  const { open, local } = await start(t, { client: ['--untrusted'] });
  for (const each of [link, `https://example.invalid/?redirect_uri=${link}`])
    t.match(await open(each), { status: 4, stderr: /--untrusted/ });
  await open('https://example.invalid/');
  await local.opens('https://example.invalid/');
  t.equal(local.all().length, 1);
});
