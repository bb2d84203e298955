// Files are pasted between real apps of two hosts that have different files at one path.
import { truncateSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { startHalves } from '../../support/halves.ts';
import { startSession } from '../../support/named-session.ts';
import { folder, launch, output, until, WLPROXY, writeScript } from '../../support/processes.ts';
import { startShaper } from '../../support/shaper.ts';
import { SHAPES, startWaylandTrader } from '../../support/traders.ts';
import { makeHomes, needsHosts, startHost } from '../../support/two-hosts.ts';
import { DESKTOPS, environmentOf, onDisplay } from '../../support/x11.ts';

const URIS = 'text/uri-list';
const FILES = ['--desktop=files'];
const { sway } = DESKTOPS;
const NEEDS = needsHosts(sway.needs('fusermount3', 'dbus-daemon', 'wl-copy', 'xclip'));

const pathIn = (list) => fileURLToPath(`${list}`.trim());
const copy = (t, env, path) => launch(t, ['wl-copy', '--foreground', '-t', URIS, `file://${path}`], { env });
/** Resolves with the path on the clipboard, once there is one that `fits`. */
const pasted = (read, fits = () => true) =>
  until('a list', async () => {
    const path = await read()
      .then(pathIn)
      .catch(() => {});
    return path && fits(path) && path;
  });
const pasteOn = (t, env) => () => output(t, ['wl-paste', '-t', URIS], { env });

t.test('files cross to and from X11', NEEDS, async (t) => {
  const [desktop, homes] = [await sway.start(t), makeHomes(t)];
  const host = await startHost(t, desktop, homes, 'remote', { both: FILES, server: ['--x11'] });
  const x11 = onDisplay(t, await environmentOf(host.server.pid));
  copy(t, desktop.env, homes.report);
  const there = await pasted(() => x11.output(['xclip', '-o', '-sel', 'clipboard', '-t', URIS]));
  t.equal(await readFile(host.root + there, 'utf8'), 'local');
  x11.launch(['xclip', '-quiet', '-sel', 'clipboard', '-t', URIS], { input: `file://${homes.report}` });
  const here = await pasted(pasteOn(t, desktop.env), (path) => path !== homes.report);
  t.equal(await readFile(here, 'utf8'), 'remote');
});

t.test('a file stays readable after the clipboard has changed and the link was cut', NEEDS, async (t) => {
  const [desktop, homes] = [await sway.start(t), makeHomes(t)];
  let shaper;
  const host = await startHost(t, desktop, homes, 'remote', {
    both: [...FILES, '--reconnect'],
    via: async (socket) => (shaper = await startShaper(t, socket, {})).path,
  });
  copy(t, host.env, homes.report);
  const here = await pasted(pasteOn(t, desktop.env));
  copy(t, desktop.env, homes.shared);
  await pasted(pasteOn(t, host.env), (path) => path === homes.shared);
  shaper.cut();
  t.equal(await readFile(here, 'utf8'), 'remote');
});

t.test('in a named session files go to the desktop that is attached', NEEDS, async (t) => {
  const [desktop, homes] = [await sway.start(t), makeHomes(t)];
  const { program } = homes.host('remote');
  const session = await startSession(t, desktop, { flags: FILES, program });
  const remote = await startWaylandTrader(t, desktop, session.path, SHAPES.wide);
  for (const isAgain of [false, true]) {
    const present = isAgain ? await sway.start(t) : desktop;
    if (isAgain) await session.attach(present);
    const app = isAgain ? await startWaylandTrader(t, present, session.path, SHAPES.tall) : remote;
    await app.copy({ [URIS]: `file://${homes.report}` });
    t.equal(await readFile(await pasted(pasteOn(t, present.env)), 'utf8'), 'remote');
  }
});

t.test('without FUSE small files are copied, and large ones are refused', NEEDS, async (t) => {
  const [desktop, homes] = [await sway.start(t), makeHomes(t, { fuse: false })];
  const host = await startHost(t, desktop, homes, 'remote', { both: FILES });
  copy(t, desktop.env, homes.report);
  const there = await pasted(pasteOn(t, host.env));
  truncateSync(homes.report, 200e6);
  t.equal(await readFile(there, 'utf8'), 'local');
  t.equal(`${await pasteOn(t, host.env)()}`.trim(), '');
  t.ok(await host.server.says(/without FUSE, files are limited to 100 MB/));
});

t.test('two links to one host trade its paths as they are', NEEDS, async (t) => {
  const [desktop, homes] = [await sway.start(t), makeHomes(t)];
  const first = await startHost(t, desktop, homes, 'remote');
  const server = join(folder(t), 'beside');
  writeScript(server, `exec nsenter -m -t ${first.server.pid} '${WLPROXY}' "$@"`);
  const second = await startHalves(t, desktop, { programs: { server } });
  copy(t, first.env, homes.report);
  t.equal(await pasted(pasteOn(t, second.env)), homes.report);
  t.equal([first, second].map(({ client, server }) => client.stderr + server.stderr).join(''), '');
});

t.test('a server that is killed leaves no mount', NEEDS, async (t) => {
  const [desktop, homes] = [await sway.start(t), makeHomes(t)];
  const halves = await startHalves(t, desktop, {
    both: FILES,
    programs: { client: homes.host('desk').program },
  });
  copy(t, desktop.env, homes.report);
  const there = await pasted(pasteOn(t, halves.env));
  t.equal(await readFile(there, 'utf8'), 'desk');
  const mount = join(there, '../..');
  process.kill(halves.server.pid, 'SIGKILL');
  await until('the mount to go', async () => !(await readFile('/proc/self/mounts', 'utf8')).includes(mount));
});
