// Either proxy as whole processes, and what those cost.
import fs from 'node:fs';
import { join } from 'node:path';
import { awaitSocket } from '../support/halves.ts';
import { childrenOf, folder, launch, memoryOf, root, WLPROXY } from '../support/processes.ts';
import { startWire } from './wire.ts';

const MODERN_ROOT = process.env.MODERN_ROOT || '/var/tmp/wlproxy-modern-root';

export const wlproxy = (...flags) => [WLPROXY, ...flags];
export const waypipe = (codec) => ['waypipe', '-n', '-c', codec, '--threads', '2'];
/** Debian sid's, which is written in Rust. Each half enters the root and then becomes waypipe. */
const newerWaypipe = (codec) => [
  ...['env', `MODERN_ROOT=${MODERN_ROOT}`, join(root, 'test/support/modern-root'), 'run'],
  ...waypipe(codec),
];
const hasNewerWaypipe = process.getuid() === 0 && fs.existsSync(join(MODERN_ROOT, 'usr/bin/waypipe'));
/** All that can run here, by the names that pick them. */
export const rivals = (codec) => ({
  wlproxy: wlproxy(),
  waypipe: waypipe(codec),
  ...(hasNewerWaypipe && { 'waypipe-sid': newerWaypipe(codec) }),
});

const family = (pid) => [pid, ...childrenOf(pid).flatMap(family)];

/** The threads' own figures are exact but leave with their threads, and the process's is in hundredths of a second. */
export function cpuMsOf(pid, exact) {
  const read = (file) => fs.readFileSync(`/proc/${pid}/${file}`, 'latin1');
  if (exact)
    return fs
      .readdirSync(`/proc/${pid}/task`)
      .reduce((sum, id) => sum + parseInt(read(`task/${id}/schedstat`)) / 1e6, 0);
  const [user, system] = read('stat').split(') ')[1].split(' ').slice(11);
  return 10 * (Number(user) + Number(system));
}

/** Without `link`, the halves share a bare socket. */
export async function startProxy(t, words, display, link) {
  const runtime = folder(t);
  const [socket, path] = [join(runtime, 'link'), join(runtime, 'wayland-p')];
  const client = launch(t, [...words, '-s', socket, 'client'], { env: display.env });
  await awaitSocket(client, socket);
  const shaper = link && (await startWire(t, socket, link));
  const env = { XDG_RUNTIME_DIR: runtime, WAYLAND_DISPLAY: 'wayland-p' };
  const server = launch(
    t,
    [...words, '-s', shaper?.path ?? socket, '--display', 'wayland-p', 'server', 'sleep', 'infinity'],
    { env },
  );
  await awaitSocket(server, path);
  const halves = () => [server, client].map(({ pid }) => family(pid));
  let known;
  return {
    path,
    env,
    shaper,
    server,
    client,
    cpuMs: (exact = false) =>
      halves()
        .flat()
        .reduce((sum, pid) => sum + cpuMsOf(pid, exact), 0),
    /** The app half's and the display half's. Finding their processes is slow, so that is done once. */
    residentMegabytes: () =>
      (known ??= halves()).map((pids) => Math.max(...pids.map((pid) => memoryOf(pid))) / 1e6),
    /** The peak of the larger half. */
    megabytes: () =>
      Math.max(
        ...halves()
          .flat()
          .map((pid) => memoryOf(pid, 'VmHWM')),
      ) / 1e6,
  };
}
