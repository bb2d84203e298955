// How an app is started by the id of its entry. The entry is read and its Exec line is run on the app's host alone.
import { commandOf, installedApps } from '../../desktop/identity/installed.ts';
import type { Settings } from '../../session/settings.ts';
import { quote, quotePath, remoteScript } from '../remote-script.ts';

/**
 * The start of a last line on stderr, which the status follows. The run that has logged in ends only with the link, so
 * its own status may come hours later.
 */
export const FAILED = 'wlproxy: the app has ended with status ';

/** On the app's host: sh code that becomes the app, so that no Node stays to wait for it. */
export async function codeToStart(id: string): Promise<string> {
  const app = (await installedApps(process.env)).find((one) => one.id === id);
  const words = app ? commandOf(app) : [];
  if (words.length === 0)
    throw new Error(`${id} is not installed any more; "wlproxy apps --remove" removes its launcher`);
  const folder = app?.keys.get('Path');
  return `${folder ? `cd ${quote(folder)} && ` : ''}exec ${words.map(quote).join(' ')}`;
}

/** The command for ssh. The token is part of it, since a command on a shared link has the first login's environment. */
export function commandToStart(
  id: string,
  token: string | undefined,
  { remoteBin, install }: Settings,
): string {
  const searchPath = remoteBin ? { only: quotePath(remoteBin) } : { cachedFirst: install };
  const ask = remoteScript(searchPath, ['--launched', `--command-of=${id}`, 'apps'].map(quote));
  const tokens = token
    ? `export XDG_ACTIVATION_TOKEN=${quote(token)} DESKTOP_STARTUP_ID=${quote(token)}; `
    : '';
  const script = `(code=$(sh -c "$1") || exit; ${tokens}eval "$code") || { s=$?; echo "${FAILED}$s" >&2; exit $s; }`;
  return `exec sh -c ${quote(script)} sh ${quote(ask)}`;
}
