// An upgrade leaves named sessions running, with their apps' unsaved work, so this tree must go on serving them.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { colourCount, startSway } from '../../support/desktops.ts';
import { startClient } from '../../support/halves.ts';
import {
  folder,
  isAlive,
  launch,
  needs,
  output,
  run,
  scope,
  until,
  WLPROXY,
} from '../../support/processes.ts';
import { buildRelease, needsHistory, RELEASES } from '../../support/releases.ts';

/** The session is started by `first`, and all that follows is done with `later`, but for a `client` that is named. */
async function handsOver(t, { first, later, client = later }) {
  const own = scope();
  const env = { WLPROXY_SESSIONS_DIR: folder(own) };
  const sessions = (...args) => output(own, [later, 'sessions', ...args], { env });
  const list = async () => JSON.parse(await sessions('--json')).sessions;
  t.teardown(() => run(own, [first, 'sessions', '--end', 'work'], { env }).finally(own.end));
  const [sway, file] = [await startSway(t), join(folder(t), 'saved')];
  const attach = async (programs, ...command) => {
    const { socket } = await startClient(t, sway, [], {}, programs.client);
    return launch(t, [programs.server, '--session=work', '-s', socket, 'server', ...command], { env });
  };
  const detach = async (program, server) => {
    await output(t, [program, 'ctl', 'detach'], { env: sway.env });
    t.match(await server.finished(), { status: 0, stderr: /^$/ }, 'it detaches');
    await sway.awaitWindows(0);
    await until('the session to be detached', async () => !(await list())[0].attached);
  };

  const foot = ['foot', '-d', 'none', '-T', 'draft', 'sh', '-c', `seq 100 400 | xargs; cat >${file}`];
  const starter = await attach({ client: first, server: first }, ...foot);
  await until('text', async () => fs.existsSync(file) && colourCount(await sway.photograph()) > 20);
  await sway.type('half a ');
  const before = await sway.settled();
  await detach(first, starter);
  const listed = await list();
  t.match(listed, [{ name: 'work', apps: [{ windows: [{ title: 'draft' }] }] }], 'it is listed');
  t.match(`${await sessions()}`, /^work +detached/m);

  const programs = { client, server: later };
  const attached = await attach(programs);
  await until('the picture as it was', async () => (await sway.photograph()).pixels.equals(before.pixels));
  await sway.type('line', '-k', 'Return');
  t.equal(await until('the line', () => fs.readFileSync(file, 'utf8')), 'half a line\n');
  await detach(later, attached);

  const joined = await attach(programs, 'foot', '-d', 'none', '-T', 'joined', 'sleep', 'infinity');
  const titles = async () => (await sway.windows()).map(({ name }) => name).sort();
  await until('both windows', async () => `${await titles()}` === 'draft,joined');
  const [{ pid, apps }] = await list();
  t.same([pid, apps.length], [listed[0].pid, 2], 'a command joins the same session');

  await sessions('--end', 'work');
  await joined.finished();
  await sway.awaitWindows(0);
  await until('its processes to end', () => ![pid, ...apps.map((app) => app.pid)].some(isAlive));
  t.same(await list(), []);
}

for (const release of RELEASES.filter(({ lacks }) => !lacks.includes('sessions'))) {
  const options = { skip: needsHistory(release).skip || needs('sway', 'foot', 'grim', 'wtype').skip };
  t.test(`a session of ${release.name} is listed, attached, detached, joined and ended`, options, async (t) =>
    handsOver(t, { first: await buildRelease(t, release), later: WLPROXY }),
  );
  t.test(`the client of ${release.name} attaches to a new session`, options, async (t) =>
    handsOver(t, { first: WLPROXY, later: WLPROXY, client: await buildRelease(t, release) }),
  );
}
