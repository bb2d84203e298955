// `wlproxy exec`: the server runs through any command that gives a pipe, and the link on that pipe.
import { basename, join } from 'node:path';
import { isatty } from 'node:tty';
import { Desktop } from '../client/desktop.ts';
import { packageRoot } from '../native/load.ts';
import { randomName } from '../native/random.ts';
import type { Settings } from '../session/settings.ts';
import { TILDE } from '../session/terminal/escapes.ts';
import { Launcher } from './launcher.ts';
import { failureOf, locateRemote, offerInstall, remoteSocket } from './locate.ts';
import { keepReconnecting } from './reconnect.ts';
import { quote, remoteScript, type SearchPath } from './remote-script.ts';
import { startStdioTransport, type RunScript, type TransportProcess } from './transport-process.ts';

/** Like ssh, we give a terminal to a shell and pipes to a command. Only a server that may reconnect takes it. */
const isInteractiveShell = ([program, ...args]: readonly string[]): boolean =>
  /^((ba|da|a|z|k|mk|c|tc)?sh|fish)$/.test(basename(program)) &&
  args.every((word) => /^(-[il]+|--login)$/.test(word)) &&
  [0, 1, 2].every(isatty);

/** Resolves with the exit status. */
export async function runExec(
  settings: Settings,
  transport: readonly string[],
  command: readonly string[],
): Promise<number> {
  const launcher = new Launcher('exec', await Desktop.open(settings), settings);
  launcher.route = transport;
  const needsDashes = ['kubectl', 'oc'].includes(basename(transport[0])) && !transport.includes('--');
  // Some transports keep words apart and others give them to a shell. A script on stdin suits both.
  const run: RunScript = (script, marker, onTransport, quiet) =>
    startStdioTransport([...transport, ...(needsDashes ? ['--'] : []), 'sh'], marker, onTransport, {
      input: `{ ${script}; }; exit\n`,
      quiet,
    });
  const place = `the other side of ${transport[0]}`;
  // The other side often shares our files, as with unshare, sudo or a toolbox.
  let searchPath: SearchPath = {
    ...(await locateRemote(settings, run, place)),
    also: join(packageRoot, 'bin'),
  };

  const marker = `wlproxy-${randomName()}`;
  const socket = remoteSocket(settings);
  const args = [
    ...settings.remoteArgs,
    '--launched',
    `--marker=${marker}`,
    `--socket=${socket}`,
    'server',
    '--',
    ...command,
  ];
  launcher.lendStdio(!settings.session);
  if (!settings.session && isInteractiveShell(command)) launcher.lendTerminal(TILDE);
  const startServer = (): Promise<TransportProcess> =>
    run(remoteScript(searchPath, args.map(quote)), marker, launcher.admit);
  let child = await startServer();
  let session = await launcher.awaitSession(child);
  const installed = typeof session === 'number' && (await offerInstall(child, settings, run, place));
  if (installed) {
    searchPath = installed;
    child = await startServer();
    session = await launcher.awaitSession(child);
  }
  if (typeof session === 'number') throw await failureOf(child, transport[0], place, settings);
  keepReconnecting(launcher, session, child, { run, searchPath, socket }, settings);
  return launcher.finish(session, child, false);
}
