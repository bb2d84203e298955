// What `ssh` and `exec` have in common before the link is up: finding wlproxy, and saying why not.
import { readFileSync } from 'node:fs';
import { isatty } from 'node:tty';
import { randomName } from '../native/random.ts';
import { start } from '../os/processes.ts';
import type { Settings } from '../session/settings.ts';
import { explainStatus, isNotInstalled, quotePath, type SearchPath } from './remote-script.ts';
import type { TransportProcess, RunScript } from './transport-process.ts';

export const remoteSocket = (settings: Settings): string =>
  `${settings.remoteSocket ?? '/tmp/wlproxy'}-server-${randomName()}.sock`;

export async function locateRemote(settings: Settings, run: RunScript, place: string): Promise<SearchPath> {
  if (settings.remoteBin) return { only: quotePath(settings.remoteBin) };
  if (!settings.install) return {};
  const { install } = await import('./install/install.ts');
  const only = await install(run, place, settings.log, settings.needsInstall);
  return only ? { only } : {};
}

/** A background job that read its terminal would be stopped. */
function isUserThere(): boolean {
  if (!isatty(0) || !isatty(2)) return false;
  const stat = readFileSync('/proc/self/stat', 'latin1');
  const [, , group, , , foregroundGroup] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return group === foregroundGroup;
}

/**
 * For a transport process that has ended with no link. If that is for want of wlproxy, asks the user whether to
 * install it, and resolves with where it then is.
 */
export async function offerInstall(
  child: TransportProcess,
  settings: Settings,
  run: RunScript,
  place: string,
): Promise<SearchPath | undefined> {
  if (!isNotInstalled(await child.status) || settings.install || settings.remoteBin || !isUserThere())
    return undefined;
  await child.lastWords();
  process.stderr.write(`wlproxy is not installed on ${place}. Copy it to ~/.cache/wlproxy there? [y/N] `);
  // sh takes one line and no more, so what is typed ahead is left for the command.
  const script = 'read -r answer; case $answer in [Yy] | [Yy][Ee][Ss]) ;; *) exit 1;; esac';
  const asking = await start(['/bin/sh', '-c', script], { stdio: ['inherit', 'ignore', 'ignore'] });
  return (await asking.status) === 0 ? locateRemote({ ...settings, install: true }, run, place) : undefined;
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
  if (/^wlproxy: unknown (option --(session|end|log)|mode "sessions");/.test(said))
    return new Error(`the wlproxy on ${place} is too old for named sessions; update it, or use --install`);
  if (said.startsWith('wlproxy: unknown mode "apps";'))
    return new Error(`the wlproxy on ${place} is too old to list its apps; update it, or use --install`);
  if (said.startsWith('wlproxy: ')) return new Error(`on ${place}: ${said.slice('wlproxy: '.length)}`);
  return new Error(
    explainStatus(status, place, settings.remoteBin) ??
      `${program} ended with status ${status} before the remote half had started${said ? `: ${said}` : ''}`,
  );
}
