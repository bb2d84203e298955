// `wlproxy ssh`: the display half here, and the server through ssh.
//
// The link goes over a forwarded socket, which leaves ssh's stdio and terminal to the command. Where
// sshd gives no usable socket, the server leaves before it has run anything, and the link goes over
// stdio: that of the same session, or of a second one if the command needs the first's terminal.
//
// Where the link has the session's stdio, or must outlive this ssh, the command's stdio goes over channels of
// the link. A terminal that must outlive it is a pty of the app half's (session/terminal/).
import { fstatSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { isatty } from 'node:tty';
import type { Desktop } from '../../client/desktop.ts';
import { fdTransport } from '../../link/transport.ts';
import { randomName } from '../../native/random.ts';
import { privateFolder } from '../../os/folders.ts';
import { listenOn, parseAddress } from '../../os/sockets.ts';
import { NO_FORWARDING_STATUS } from '../../server/dial.ts';
import type { Session } from '../../session/session.ts';
import type { Settings } from '../../session/settings.ts';
import { parseEscapeChar } from '../../session/terminal/escapes.ts';
import { Launcher } from '../launcher.ts';
import { failureOf, locateRemote, offerInstall, remoteSocket } from '../locate.ts';
import { IN_REPLACEABLE_LOGIN, keepReconnecting, startBridge, type Route } from '../reconnect.ts';
import { quote, remoteScript } from '../remote-script.ts';
import { startTransportProcess, type TransportProcess } from '../transport-process.ts';
import { hostNames, type SshArguments } from './arguments.ts';
import { Ssh } from './command-line.ts';
import { readSshConfig, type SshConfig } from './config.ts';
import { inLoginShell } from './login-shell.ts';

export interface SshSession {
  launcher: Launcher;
  session: Session;
  forwarded: boolean;
  /** The name or address that ssh connects to. */
  hostName: string;
  /** Resolves with the command's status. */
  finish(): Promise<number>;
}

/** ssh reads `:` as a separator, and `%` and `$` as the start of a token. */
function forwardSpec(remote: string, local: string): string {
  const field = (path: string): string => {
    if (/[%$\]]/.test(path)) throw new Error(`ssh cannot forward ${path}; choose a path without %, $ or ]`);
    return /[:\\]/.test(path) ? `[${path}]` : path;
  };
  return `${field(remote)}:${field(local)}`;
}

/** Listens for the link, and returns the options that lead the server and ssh there. */
function listen(
  ssh: Ssh,
  launcher: Launcher,
  settings: Settings,
  folder: string,
  remote: string,
): { serverArgs: string[]; sshArgs: string[] } {
  const { socket, vsock, log } = settings;
  const path = socket ? resolve(`${socket}-client-${randomName()}.sock`) : join(folder, 'client.sock');
  listenOn(vsock ? parseAddress(socket ?? '', true) : { path }, '--socket', log).accept((fd) =>
    launcher.admit(fdTransport(fd)),
  );
  if (vsock) return { serverArgs: ['--vsock', `--socket=${socket}`], sshArgs: [] };
  if (settings.control) launcher.desktop.sessions.lossHint = ` on ${path}`;
  const spec = forwardSpec(remote, path);
  ssh.cancelAtExit(spec);
  return { serverArgs: ['--unlink-socket', `--socket=${remote}`], sshArgs: ['-R', spec] };
}

/** Resolves once the link is up. */
export async function startSsh(
  settings: Settings,
  words: SshArguments,
  desktop: Desktop,
  config: SshConfig = readSshConfig(settings, words),
): Promise<SshSession> {
  const launcher = new Launcher('ssh', desktop, settings, hostNames(words.destination)[0]);
  launcher.route = [...words.options, words.destination];
  const folder = privateFolder();
  const ssh = new Ssh(settings, words, folder, config);
  const { tty, command, wantsInput } = config;
  const place = words.destination;
  const socket = remoteSocket(settings);
  const run = ssh.runner(false);
  const route: Route = {
    run,
    socket,
    searchPath: await locateRemote(settings, run, place),
    onBack: (child) => ssh.restoreForwards(child),
  };

  const script = (...args: string[]): string => {
    const tail = command ? ['server', '--', ...inLoginShell(command)] : ['--login-shell', 'server'];
    const options = [...settings.remoteArgs, '--launched', ...args].map(quote);
    const own = settings.reconnectSeconds !== undefined && !ssh.config.controlPath && !settings.vsock;
    return (
      (own ? IN_REPLACEABLE_LOGIN : '') +
      remoteScript(route.searchPath, [...options, ...tail], `rm -f ${quote(socket)}`)
    );
  };
  const resumable = settings.reconnectSeconds !== undefined || settings.control !== undefined;
  const carried = !tty && (resumable || settings.session !== undefined);
  const terminal =
    tty && resumable ? launcher.lendTerminal(parseEscapeChar(ssh.config.escapeChar), wantsInput) : undefined;
  const startMain = (
    serverArgs: string[],
    sshArgs: string[],
    stdin: 'pipe' | 'inherit' | 'ignore',
  ): Promise<TransportProcess> =>
    startTransportProcess(
      ssh.mainLine(script(...serverArgs), sshArgs),
      terminal?.sshInput() ?? stdin,
      'inherit',
    );
  const linked = (
    session: Session,
    main: TransportProcess,
    linkProcess: TransportProcess,
    forwarded: boolean,
  ): SshSession => {
    if (wantsInput) terminal?.fallBackOn(main, session);
    if (!settings.vsock) keepReconnecting(launcher, session, linkProcess, route, settings);
    return {
      launcher,
      session,
      forwarded,
      hostName: config.hostName ?? hostNames(place)[0],
      finish: () =>
        launcher.finish(session, main, ((tty || forwarded) && !carried) || !!ssh.config.controlPath),
    };
  };

  // An attempt that fails must not have eaten any of the input.
  const withheld = !isatty(0) && !fstatSync(0).isCharacterDevice() && wantsInput;
  const { serverArgs, sshArgs } = listen(ssh, launcher, settings, folder, socket);
  if (carried) launcher.lendStdio(wantsInput);
  const startForwarded = (): Promise<TransportProcess> =>
    carried
      ? startMain([...serverArgs, '--carry-stdio'], sshArgs, 'ignore')
      : startMain(serverArgs, sshArgs, withheld ? 'pipe' : 'inherit');
  let main = await startForwarded();
  let session = await launcher.awaitSession(main);
  if (typeof session === 'number' && wantsInput) {
    terminal?.endLogin();
    const installed = await offerInstall(main, settings, run, place);
    if (installed) {
      route.searchPath = installed;
      main = await startForwarded();
      session = await launcher.awaitSession(main);
    }
  }
  if (typeof session !== 'number') {
    if (main.child.stdin) process.stdin.on('error', () => main.child.stdin?.end()).pipe(main.child.stdin);
    return linked(session, main, main, true);
  }
  if (session !== NO_FORWARDING_STATUS) {
    const failure = await failureOf(main, 'ssh', place, settings);
    // ExitOnForwardFailure is meant for the user's own forwards, but ssh gives up over ours too.
    if (!failure.message.includes(`forwarding failed for listen path ${socket}`)) throw failure;
  }

  settings.log.info(`${place} forwards no usable socket, so the link goes over ssh's stdio`);
  settings.log.debug(`the first ssh said: ${(await main.lastWords()) || 'nothing'}`);
  let linkProcess: TransportProcess;
  if (tty) {
    let onListening = (): void => {};
    const listening = new Promise<void>((resolve) => (onListening = resolve));
    linkProcess = await startBridge(launcher, route, onListening, false);
    if ((await Promise.race([listening, linkProcess.status])) !== undefined)
      throw await failureOf(linkProcess, 'ssh', place, settings);
    main = await startMain([`--socket=${socket}`], [], 'inherit');
  } else {
    const marker = `wlproxy-${randomName()}`;
    launcher.lendStdio(wantsInput);
    main = linkProcess = await ssh.runner(true)(
      script(`--marker=${marker}`, `--socket=${socket}`),
      marker,
      launcher.admit,
    );
  }
  session = await launcher.awaitSession(main);
  if (typeof session === 'number') throw await failureOf(main, 'ssh', place, settings);
  return linked(session, main, linkProcess, false);
}
