import { accessSync, constants, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { atExit } from './cleanup.ts';

/** XDG_RUNTIME_DIR, if it can be used. */
export function runtimeFolder(): string | undefined {
  const folder = process.env.XDG_RUNTIME_DIR ?? '';
  try {
    accessSync(folder, constants.W_OK | constants.X_OK);
    return isAbsolute(folder) ? folder : undefined;
  } catch {
    return undefined;
  }
}

/** A new folder for this user alone, which goes when the process does. */
export function privateFolder(): string {
  // A long TMPDIR would leave no room for a socket's name.
  const folder = mkdtempSync(join(tmpdir().length > 50 ? '/tmp' : tmpdir(), 'wlproxy-'));
  atExit(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
