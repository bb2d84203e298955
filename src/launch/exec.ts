// `wlproxy exec`: the server runs through any command that gives a pipe, and the link on that pipe.
import { basename, join } from 'node:path';
import { packageRoot } from '../native/load.ts';
import { randomName } from '../native/random.ts';
import { startStdioCarrier } from './transport-process.ts';
import { Desktop } from '../client/desktop.ts';
import type { RunScript } from './install.ts';
import { Launched } from './launcher.ts';
import { keepReconnecting } from './reconnect.ts';
import { failureOf, locateRemote, remoteSocket } from './locate.ts';
import { quote, remoteScript } from './remote-script.ts';
import type { Settings } from '../session/settings.ts';

/** Resolves with the exit status. */
export async function runExec(
  settings: Settings,
  transport: readonly string[],
  command: readonly string[],
): Promise<number> {
  const launched = new Launched('exec', await Desktop.open(settings), settings);
  const needsDashes = ['kubectl', 'oc'].includes(basename(transport[0])) && !transport.includes('--');
  // Some transports keep words apart and others give them to a shell. A script on stdin suits both.
  const run: RunScript = (script, marker, onTransport, quiet) =>
    startStdioCarrier([...transport, ...(needsDashes ? ['--'] : []), 'sh'], marker, onTransport, {
      input: `{ ${script}; }; exit\n`,
      quiet,
    });
  const place = `the other side of ${transport[0]}`;
  // The other side often shares our files, as with unshare, sudo or a toolbox.
  const whereabouts = { ...(await locateRemote(settings, run, place)), also: join(packageRoot, 'bin') };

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
  launched.lendStdio();
  const carrier = await run(remoteScript(whereabouts, args.map(quote)), marker, launched.admit);
  const session = await launched.awaitSession(carrier);
  if (typeof session === 'number') throw await failureOf(carrier, transport[0], place, settings);
  keepReconnecting(launched, session, carrier, { run, whereabouts, socket }, settings);
  return launched.finish(session, carrier, false);
}
