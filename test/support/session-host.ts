// A host behind a real sshd, whose named sessions are apart from all others and end with the test.
import { join } from 'node:path';
import { App } from './app.ts';
import { folder, launch, run, scope, until, WLPROXY } from './processes.ts';
import { startSshd } from './sshd.ts';

/** Says where apps connect, and stays. */
export const STAY = 'echo "at $$ $XDG_RUNTIME_DIR/$WAYLAND_DISPLAY"; exec sleep 1000';

export async function startSessionHost(t, options = {}) {
  const own = scope();
  const env = { WLPROXY_SESSIONS_DIR: folder(own) };
  const sshd = await startSshd(t, {
    ...options,
    variables: [`WLPROXY_SESSIONS_DIR=${env.WLPROXY_SESSIONS_DIR}`, ...(options.variables ?? [])],
  });
  const sessions = (...args) => run(own, [WLPROXY, 'sessions', ...args], { env });
  const list = async () => JSON.parse((await sessions('--json')).stdout).sessions;
  t.teardown(async () => {
    for (const { name } of await list()) await sessions('--end', name);
    await own.end();
  });
  const words = (command, ours = [], theirs = []) =>
    sshd.words(['--session=work', ...ours], ...theirs, 'box', ...(command ? [command] : []));
  return {
    sshd,
    env,
    list,
    words,
    file: (name) => join(sshd.home, name),
    logins: () => sshd.running.stderr.match(/^Accepted /gm)?.length ?? 0,
    detached: () => until('the session to be detached', async () => (await list())[0].attached === false),
    ssh: (desktop, ...args) => launch(t, words(...args), { env: desktop.env }),
  };
}

/** Connects an app with one window to the session in which `running` has started STAY. */
export async function openWindow(t, running, title = 'kept') {
  const [, pid, path] = await running.says(/at (\d+) (\S+)\s/, 'stdout');
  const app = await App.connect(t, path);
  const { surface } = await app.window(title);
  app.show(surface, app.buffer({ width: 32, height: 32 }));
  await app.roundTrip();
  return { app, pid: Number(pid) };
}

export const shows = (desktop, count) =>
  until(`${count} windows`, () => desktop.find('xdg_toplevel').length === count);

/** Runs the words in a terminal of their own, which closes when the returned process is killed. */
export function inTerminal(t, words, env) {
  const line = words.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(' ');
  return launch(t, ['script', '-qec', `exec ${line}`, '/dev/null'], {
    env: { SHELL: '/bin/sh', ...env },
    input: true,
  });
}
