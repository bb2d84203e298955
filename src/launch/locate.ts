// What `ssh` and `exec` have in common before the link is up: finding wlproxy, and saying why not.
import { randomName } from '../native/random.ts';
import type { Settings } from '../session/settings.ts';
import { explainStatus, quotePath, type SearchPath } from './remote-script.ts';
import type { TransportProcess, RunScript } from './transport-process.ts';

export const remoteSocket = (settings: Settings): string =>
  `${settings.remoteSocket ?? '/tmp/wlproxy'}-server-${randomName()}.sock`;

export async function locateRemote(settings: Settings, run: RunScript, place: string): Promise<SearchPath> {
  if (settings.remoteBin) return { only: quotePath(settings.remoteBin) };
  if (!settings.install) return {};
  const { install } = await import('./install.ts');
  return { only: await install(run, place, settings.log) };
}

/** For a transport process that has ended with no link. */
export async function failureOf(
  child: TransportProcess,
  program: string,
  place: string,
  settings: Settings,
): Promise<Error> {
  const status = await child.status;
  const said = await child.lastWords();
  if (said.startsWith('wlproxy: ')) return new Error(`on ${place}: ${said.slice('wlproxy: '.length)}`);
  return new Error(
    explainStatus(status, place, settings.remoteBin) ??
      `${program} ended with status ${status} before the remote half had started${said ? `: ${said}` : ''}`,
  );
}
