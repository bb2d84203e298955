// Where named sessions keep their files. Each has a folder, which its keeper holds a lock on for as long as it
// runs. A folder whose lock is free is what a crash has left. systemd-tmpfiles spares a locked folder too.
import { closeSync, fstatSync, lstatSync, mkdirSync, openSync, readdirSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { errorCode, sys } from '../../native/sys.ts';
import { stableFolder } from '../../os/folders.ts';
import { isSessionName } from '../../session/named.ts';

const LAST_OUTPUT_DAYS = 7;

/** XDG_RUNTIME_DIR would not do, since it is removed when the user logs out. */
function subfolder(name: string): string {
  let parent: string;
  try {
    parent = stableFolder(resolve('/', process.env.WLPROXY_SESSIONS_DIR || '/tmp'));
  } catch (error) {
    throw new Error(
      `sessions have no private folder: ${(error as Error).message}; set WLPROXY_SESSIONS_DIR to keep them elsewhere`,
    );
  }
  mkdirSync(join(parent, name), { recursive: true, mode: 0o700 });
  return join(parent, name);
}

export const folderOf = (name: string): string => join(subfolder('sessions'), name);
export const socketOf = (name: string): string => join(folderOf(name), 'keeper');
/** The latest output of a session that has ended with nobody attached. */
export const lastOutputOf = (name: string): string => join(subfolder('output'), name);

/** Returns the fd that holds the lock, or nothing if another has it or the folder has gone. */
function lock(folder: string): number | undefined {
  let fd: number;
  try {
    fd = openSync(folder, 'r');
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw error;
  }
  // Whoever had the lock before may have removed the folder since it was opened.
  if (sys().tryLock(fd) && fstatSync(fd).ino === lstatSync(folder, { throwIfNoEntry: false })?.ino) return fd;
  closeSync(fd);
  return undefined;
}

export function remove(path: string): void {
  try {
    rmSync(path, { recursive: true, force: true });
  } catch {
    // An app may have left a mount in its runtime folder, which is in nobody's way.
  }
}

/** Returns the session's folder, empty and locked until this process ends, or nothing if it is another's. */
export function claim(name: string): string | undefined {
  const folder = folderOf(name);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  if (lock(folder) === undefined) return undefined;
  for (const entry of readdirSync(folder)) remove(join(folder, entry));
  remove(lastOutputOf(name));
  return folder;
}

/** The names of the sessions that run. What the others have left is cleared on the way. */
export function sweep(): string[] {
  for (const file of readdirSync(subfolder('output')).map(lastOutputOf)) {
    const written = lstatSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
    if (Date.now() - written > LAST_OUTPUT_DAYS * 86_400_000) remove(file);
  }
  const names = readdirSync(subfolder('sessions')).filter(isSessionName).sort();
  return names.filter((name) => {
    const fd = lock(folderOf(name));
    if (fd === undefined) return true;
    remove(folderOf(name));
    closeSync(fd);
    return false;
  });
}

export function noSuchSession(name: string): Error {
  const known = sweep().filter((other) => other !== name);
  const others = known.length > 0 ? `the sessions are ${known.join(', ')}` : 'there are no sessions';
  return new Error(`no session is named ${name}; ${others}, and a command would start one`);
}
