// Hands a link or a file to the handler that this host has for it.
import { delay, isOnPath, start } from '../../os/processes.ts';

/** An opener that has started a browser may stay for as long as that does. */
const FAILING_MS = 1000;

export const XDG_OPEN = ['xdg-open'];
export const GIO_OPEN = ['gio', 'open'];

/** Uses the first of the `openers` that is installed. `token` lets the handler's window take the focus. */
export async function openWith(
  openers: readonly string[][],
  target: string,
  env: NodeJS.ProcessEnv,
  token: unknown,
): Promise<void> {
  const words = openers.find(([program]) => isOnPath(program)) ?? XDG_OPEN;
  const id = typeof token === 'string' && /^[\w./:+=@-]{1,256}$/.test(token) ? token : undefined;
  const { child, status } = await start(
    [...words, target],
    { env: { ...env, XDG_ACTIVATION_TOKEN: id, DESKTOP_STARTUP_ID: id }, detached: true, stdio: 'ignore' },
    'install xdg-utils',
  );
  child.unref();
  const failure = await Promise.race([status, delay(FAILING_MS)]);
  if (failure) throw new Error(`${words.join(' ')} ended with status ${failure}`);
}
