// Signals to many processes on the display's host only detach a named session, while Force Quit still ends one app.
import fs from 'node:fs';
import t from 'tap';
import { sys } from '../../../src/native/sys.ts';
import { Compositor } from '../../support/compositor.ts';
import { startSession } from '../../support/named-session.ts';
import { childrenOf, isAlive, launch, needs, sleep, until } from '../../support/processes.ts';
import { startSessionHost, STAY } from '../../support/session-host.ts';

const peersOf = (desktop) => [...desktop.clients].map(({ socket }) => sys().peerProcess(socket.fd));
const isStandIn = (pid) => fs.readFileSync(`/proc/${pid}/comm`, 'latin1') === 'wlproxy-app\n';
/** Longer than the display half waits before it believes in a Force Quit. */
const LONG_MS = 2000;

function send(pids, ...signals) {
  for (const pid of pids)
    for (const signal of signals)
      try {
        process.kill(pid, signal);
      } catch (error) {
        if (error.code !== 'ESRCH') throw error;
      }
}

/** Resolves with a real process that is connected, and the pid that the desktop knows it by. */
async function openApp(t, path, desktop) {
  const before = peersOf(desktop);
  const app = launch(t, ['socat', '-u', `UNIX-CONNECT:${path}`, '-']);
  const isNew = (pid) => !before.includes(pid) && isStandIn(pid);
  return [app, await until('a stand-in', () => peersOf(desktop).find(isNew))];
}

/** `known` are the children that the compositor sees, and `rest` the others. */
const SWEEPS = {
  'SIGTERM and SIGHUP, the client last': ({ client, known, rest }) =>
    send([...known, ...rest, client], 'SIGTERM', 'SIGHUP'),
  'SIGTERM, the client first': ({ client, known, rest }) => send([client, ...rest, ...known], 'SIGTERM'),
  'SIGKILL, one process after another': async ({ client, known, rest }) => {
    for (const pid of [...known, ...rest, client]) await sleep(50).then(() => send([pid], 'SIGKILL'));
  },
  'SIGKILL by name, which misses the client': ({ known, rest }) => send([...known, ...rest], 'SIGKILL'),
  'SIGHUP by name': ({ known, rest }) => send([...known, ...rest], 'SIGHUP'),
  'SIGTERM while the client is stopped': async ({ client, known, rest }) => {
    send([client], 'SIGSTOP');
    send([...known, ...rest, client], 'SIGTERM');
    await sleep(LONG_MS);
    send([client], 'SIGCONT');
  },
  'SIGTERM that only the stand-ins get to act on': ({ known, rest }) => {
    send(rest, 'SIGSTOP');
    const isStopped = (pid) => /\) T /.test(fs.readFileSync(`/proc/${pid}/stat`, 'latin1'));
    return until('the stop', () => rest.every(isStopped)).then(() => send([...known, ...rest], 'SIGTERM'));
  },
};

for (const count of [1, 3])
  t.test(`no sweep ends any of ${count} apps, and Force Quit ends one`, needs('socat'), async (t) => {
    const desktop = new Compositor(t);
    const session = await startSession(t, desktop);
    let { client } = session.first;
    const apps = [];
    while (apps.length < count) apps.push((await openApp(t, session.path, desktop))[0]);
    const standIns = () => childrenOf(client.pid).filter((pid) => peersOf(desktop).includes(pid));
    for (const [name, sweep] of Object.entries(SWEEPS)) {
      const known = standIns();
      await sweep({
        client: client.pid,
        known,
        rest: childrenOf(client.pid).filter((pid) => !known.includes(pid)),
      });
      await until(`a detach after ${name}`, async () => !(await session.describe()).attached);
      await until('no child to be left', () => client.ended || childrenOf(client.pid).length === 0);
      ({ client } = await session.attach(desktop));
      await until(`the apps to be back after ${name}`, () => standIns().length === count);
      t.notOk(
        apps.some(({ ended }) => ended),
        name,
      );
    }

    const [hung, pid] = await openApp(t, session.path, desktop);
    send([hung.pid], 'SIGSTOP');
    // GNOME sends the first and KDE the second, which socat catches.
    send([pid], count === 1 ? 'SIGKILL' : 'SIGTERM');
    t.equal((await hung.finished()).status, count === 1 ? 'SIGKILL' : 143);
    t.same([(await session.describe()).attached, standIns().length], [true, count]);
  });

t.test("killing a holder's stand-ins detaches, and says so", needs('/usr/sbin/sshd', 'ssh'), async (t) => {
  const [host, desktop] = [await startSessionHost(t), new Compositor(t)];
  const first = host.ssh(desktop, STAY);
  const [, , path] = await first.says(/at (\d+) (\S+)\s/, 'stdout');
  const [app] = await openApp(t, path, desktop);
  const holder = peersOf(desktop).find((pid) => !isStandIn(pid));
  send(childrenOf(holder).filter(isStandIn), 'SIGTERM');
  t.match(await first.finished(), { stderr: /were killed; the apps of the session work live on/ });
  await host.detached();
  host.ssh(desktop);
  await until('the app to be back', () => peersOf(desktop).some((pid) => isAlive(pid) && isStandIn(pid)));
  t.notOk(app.ended);
});
