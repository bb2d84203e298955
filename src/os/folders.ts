import { accessSync, constants, lstatSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { errorCode } from '../native/sys.ts';
import { atExit } from './cleanup.ts';

/** XDG_RUNTIME_DIR, if it can be used. */
export function runtimeFolder(env: NodeJS.ProcessEnv = process.env): string | undefined {
  const folder = env.XDG_RUNTIME_DIR ?? '';
  try {
    accessSync(folder, constants.W_OK | constants.X_OK);
    return isAbsolute(folder) ? folder : undefined;
  } catch {
    return undefined;
  }
}

/**
 * The same folder at every login, for this user alone. It is never removed: programs that outlive us still
 * use its name, and somebody else could take that.
 */
export function stableFolder(parent: string = '/tmp'): string {
  const folder = join(parent, `wlproxy-runtime-${process.geteuid?.()}`);
  try {
    mkdirSync(folder, 0o700);
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw error;
  }
  const stat = lstatSync(folder);
  if (!stat.isDirectory()) throw new Error(`${folder} is not a folder`);
  if (stat.uid !== process.geteuid?.()) throw new Error(`${folder} belongs to user ${stat.uid}`);
  const mode = stat.mode & 0o777;
  if (mode !== 0o700) throw new Error(`${folder} has mode ${mode.toString(8)} and not 700`);
  return folder;
}

/** A new folder for this user alone, which goes when the process does. */
export function privateFolder(): string {
  // A long TMPDIR would leave no room for a socket's name.
  const folder = mkdtempSync(join(tmpdir().length > 50 ? '/tmp' : tmpdir(), 'wlproxy-'));
  atExit(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
