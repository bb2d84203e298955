// `wlproxy --session NAME server`, the front. It reaches the display half as any server does, hands the link to
// the session's keeper, and stays for as long as that link does. None of the link's bytes pass through it.
import { closeSync } from 'node:fs';
import { resolve } from 'node:path';
import { nowMs } from '../../flow/clock.ts';
import { catchSignals, ENDING_SIGNALS, statusOfSignal } from '../../native/signals.ts';
import { killsAtLogout, lingers } from '../../os/logind.ts';
import { withNodeSettingsAside } from '../../os/node-settings.ts';
import { delay, start } from '../../os/processes.ts';
import { wayBack, withWayBack } from '../../session/named.ts';
import type { Settings } from '../../session/settings.ts';
import { readControlPipe } from '../control-pipe.ts';
import { NO_FORWARDING_STATUS, reach, serverAddress, type Launch } from '../dial.ts';
import { keepAgent, takeLogin } from '../login.ts';
import { callKeeper } from './ask.ts';
import { noSuchSession, sweep } from './folders.ts';
import type { AttachRequest, Line, Reply, Request } from './messages.ts';

/** A keeper that is ending holds its name until its apps have gone. */
const KEEPER_MS = 30_000;
const RETRY_MS = 100;

/**
 * Runs this command line again as the keeper. The shell exits at once, so that the keeper is no descendant of
 * the login. With `inScope`, it also leaves the login's control group, which logind empties at logout.
 */
async function startKeeper(inScope: boolean): Promise<void> {
  const [program, ...args] = process.argv.slice(1);
  const scope = inScope ? ['systemd-run', '--user', '--scope', '--quiet'] : [];
  const { child } = await start(
    ['/bin/sh', '-c', '"$@" &', 'sh', ...scope, process.execPath, '--', program, '--keeper', ...args],
    {
      detached: true,
      stdio: ['ignore', 'ignore', 'ignore', 'pipe'],
      env: withNodeSettingsAside(process.env),
    },
  );
  let failure = '';
  await new Promise((done) =>
    child.stdio[3]?.on('data', (bytes: Buffer) => (failure += bytes.toString())).on('close', done),
  );
  if (failure) throw new Error(failure);
}

function workingFolder(): string {
  try {
    return process.cwd();
  } catch {
    return '/';
  }
}

/** Resolves with the exit status, or with nothing if the keeper has gone without taking the link. */
async function visit(
  name: string,
  keeper: Line<Reply, Request>,
  request: AttachRequest,
  fds: number[],
  hangUp: (() => void) | undefined,
): Promise<number | undefined> {
  let last: Reply | undefined;
  keeper.onMessage = (reply) => {
    if (reply.type === 'taken') for (const fd of fds.splice(0)) closeSync(fd);
    else if (reply.type === 'lost') hangUp?.();
    else if (reply.type === 'output')
      (reply.fd === 1 ? process.stdout : process.stderr).write(Buffer.from(reply.base64, 'base64'));
    else if (reply.type === 'exit' || reply.type === 'error') last = reply;
  };
  keeper.send(request, fds);
  await keeper.closed;
  if (last?.type === 'exit') return last.status;
  if (last?.type === 'error')
    throw new Error(withWayBack(last.message, wayBack(name, `wlproxy --session ${name} server`)));
  if (fds.length === 0) throw new Error("the session's process has died");
  return undefined;
}

/** Resolves with the exit status. */
export async function runFront(
  name: string,
  settings: Settings,
  command: readonly string[],
  launch: Launch,
): Promise<number> {
  const { byLauncher } = launch;
  const { reconnectSeconds, control, stats, audio, x11, desktop, seamless } = settings;
  catchSignals((signal, fromKeyboard) => {
    // A launcher sees to Ctrl-C itself, and replaces a transport that has hung up.
    if (byLauncher && (fromKeyboard || (signal === 'SIGHUP' && (reconnectSeconds || control)))) return;
    if (ENDING_SIGNALS.includes(signal)) process.exit(statusOfSignal(signal));
  });
  const address = serverAddress(settings);
  // A launcher's forwarded socket is removed only once it has been dialled.
  if (!byLauncher && command.length === 0 && !sweep().includes(name)) throw noSuchSession(name);
  const fds = await reach(address, settings, launch);
  if (!fds) return NO_FORWARDING_STATUS;
  // A reader that has gone ends nothing.
  if (!byLauncher) for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

  const hangUp = takeLogin();
  const env = { ...process.env };
  if (byLauncher && reconnectSeconds !== undefined && 'path' in address) keepAgent(env, address.path);
  const cwd = workingFolder();
  const request: AttachRequest = {
    ...{ type: 'attach', command, cwd, env, byLauncher, reconnectSeconds, control, stats, audio, x11 },
    address: 'path' in address ? { path: resolve(cwd, address.path) } : address,
    chosen: settings.chosen(),
    desktop,
    seamless,
  };
  let keeper: Line<Reply, Request> | undefined;
  const move = (socket: string): void =>
    keeper?.send({ type: 'move', socket: settings.vsock ? socket : resolve(cwd, socket) });
  if (control) readControlPipe(control, move);

  for (let tries = 0, began = nowMs(); nowMs() - began < KEEPER_MS; tries++) {
    keeper = callKeeper(name);
    if (!keeper && command.length === 0) throw noSuchSession(name);
    if (!keeper) await startKeeper(tries === 0 && lingers() && killsAtLogout());
    keeper ??= callKeeper(name);
    const status = keeper && (await visit(name, keeper, request, fds, hangUp));
    if (status !== undefined) return status;
    await delay(RETRY_MS);
  }
  throw new Error(`the session ${name} has not started within ${KEEPER_MS / 1000} s; --log-file may say why`);
}
