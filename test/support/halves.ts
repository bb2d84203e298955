// The two halves as processes, between a compositor and whatever connects to the returned socket.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { App } from './app.ts';
import { Compositor } from './compositor.ts';
import { folder, launch, until, WLPROXY } from './processes.ts';

export async function awaitSocket(running, path) {
  // The file is there a moment before the socket listens, and connecting would disturb a oneshot client.
  const onlyBound = () =>
    new RegExp(` 00000000 0001 01 +\\d+ ${path}$`, 'm').test(readFileSync('/proc/net/unix', 'latin1'));
  await until(path, () => (existsSync(path) && !onlyBound()) || running.ended, 5);
  if (!existsSync(path)) throw new Error(`no socket at ${path}: ${running.stderr}`);
}

export async function startClient(t, display, args = [], env = {}, program = WLPROXY) {
  const socket = join(folder(t), 'link');
  const client = launch(t, [program, '-s', socket, ...args, 'client'], { env: { ...display.env, ...env } });
  await awaitSocket(client, socket);
  return Object.assign(client, { socket });
}

/**
 * `via` may put something between the halves: it takes the client's socket and gives the server's.
 * `programs` may name another wlproxy for the `client` or the `server`.
 */
export async function startHalves(
  t,
  display,
  { both = [], client = [], server = [], via = (socket) => socket, clientEnv, serverEnv, programs = {} } = {},
) {
  const clientRun = await startClient(t, display, [...both, ...client], clientEnv, programs.client);
  const runtime = folder(t);
  const path = join(runtime, 'wayland-p');
  const env = { XDG_RUNTIME_DIR: runtime, WAYLAND_DISPLAY: 'wayland-p' };
  const words = [
    programs.server ?? WLPROXY,
    '-s',
    await via(clientRun.socket),
    '--display',
    path,
    ...both,
    ...server,
    'server',
    'sleep',
    'infinity',
  ];
  const serverRun = launch(t, words, { env: { ...env, ...serverEnv } });
  await awaitSocket(serverRun, path);
  return {
    client: clientRun,
    server: serverRun,
    path,
    env,
    connect: (protocols) => App.connect(t, path, protocols),
  };
}

/** A scripted app and a scripted compositor, with the halves between them. */
export async function startScene(t, compositorOptions = {}, halvesOptions = {}) {
  const compositor = new Compositor(t, compositorOptions);
  const halves = await startHalves(t, compositor, halvesOptions);
  return { compositor, halves, app: await halves.connect(compositorOptions.protocols) };
}
