// A named session as real processes, which one desktop after another attaches to with `client` and `server`.
import { startClient } from './halves.ts';
import { folder, launch, output, scope, WLPROXY } from './processes.ts';

/** Keeps the session alive, and says where its apps connect. */
const STAY = ['sh', '-c', 'echo "display $XDG_RUNTIME_DIR/$WAYLAND_DISPLAY"; exec sleep infinity'];

/**
 * Starts a session, apart from all others, on `desktop`. Apps connect to its `path`. Both halves get the `flags`.
 * `via` may put something between the halves: it takes the client's socket and gives the server's.
 */
export async function startSession(
  t,
  desktop,
  { flags = [], via = (socket) => socket, serverEnv = {}, program = WLPROXY } = {},
) {
  const own = scope();
  const env = { WLPROXY_SESSIONS_DIR: folder(own) };
  const sessions = (...args) => output(own, [WLPROXY, 'sessions', ...args], { env });
  t.teardown(() => sessions('--end', 'work').finally(own.end));
  let present;
  const session = {
    /** Starts a `server`, and a `client` unless it is given one. They end with `during`. */
    async attach(desktop, { command = [], during = t, client } = {}) {
      client ??= await startClient(during, desktop, flags);
      const words = [program, '--session=work', '-s', await via(client.socket), ...flags, 'server'];
      return (present = {
        desktop,
        client,
        server: launch(during, [...words, ...command], { env: { ...env, ...serverEnv } }),
      });
    },
    /** Kills the client and the compositor. */
    async crash() {
      for (const running of [present.client, present.desktop.running]) running.signalGroup('SIGKILL');
      await present.server.finished();
    },
    describe: async () => JSON.parse(await sessions('--json')).sessions[0],
    /** What the present halves have said, and the session ever. */
    complaints: async () =>
      present.client.stderr +
      present.server.stderr +
      `${await sessions('--log', 'work')}`.replace(/^display .*\n/, ''),
  };
  const first = await session.attach(desktop, { command: STAY });
  const [, path] = await first.server.says(/^display (.+)\n/, 'stdout');
  return Object.assign(session, { path, first });
}
