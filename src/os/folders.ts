import {
  accessSync,
  closeSync,
  constants,
  fstatSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  rmSync,
} from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { errorCode, sys } from '../native/sys.ts';
import { atExit } from './cleanup.ts';
import { shortName } from './short-name.ts';
import { keepUp, keptFolder } from './upkeep.ts';

export const LONGEST_SOCKET_PATH = 107;
/** What a session's folder must leave for the longest socket in it, which is PipeWire's. */
export const ROOM_IN_SESSION = '/.XXXXXX/pipewire-0-manager'.length;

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

/** Nothing if it cannot be read. */
export function entriesOf(folder: string): string[] {
  try {
    return readdirSync(folder).sort();
  } catch {
    return [];
  }
}

export function remove(path: string): void {
  try {
    rmSync(path, { recursive: true, force: true });
  } catch {
    // An app may have left a mount in its runtime folder, which is in nobody's way.
  }
}

function checkPrivate(folder: string): void {
  const stat = lstatSync(folder);
  if (!stat.isDirectory()) throw new Error(`${folder} is not a folder`);
  if (stat.uid !== process.geteuid?.()) throw new Error(`${folder} belongs to user ${stat.uid}`);
  const mode = stat.mode & 0o777;
  if (mode !== 0o700) throw new Error(`${folder} has mode ${mode.toString(8)} and not 700`);
}

export function isPrivate(folder: string): boolean {
  try {
    checkPrivate(folder);
    return true;
  } catch {
    return false;
  }
}

/** Makes the folder unless it is there, and throws unless it is this user's alone. */
export function makePrivate(folder: string): string {
  try {
    mkdirSync(folder, 0o700);
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw error;
  }
  checkPrivate(folder);
  return folder;
}

export const stableName = (): string => `wlproxy-runtime-${process.geteuid?.()}`;

/**
 * The same folder at every login, for this user alone. It is never removed: programs that outlive us still
 * use its name, and somebody else could take that.
 */
export const stableFolder = (parent: string = '/tmp'): string => makePrivate(join(parent, stableName()));

/** Whether the path still leads to what the fd has open. */
export function isAt(fd: number, path: string): boolean {
  const [open, named] = [fstatSync(fd), lstatSync(path, { throwIfNoEntry: false })];
  return open.ino === named?.ino && open.dev === named.dev;
}

/**
 * Returns the fd that holds the lock, or nothing if another has it or the folder has gone. systemd-tmpfiles spares a
 * locked folder.
 */
export function lockFolder(folder: string): number | undefined {
  let fd: number;
  try {
    fd = openSync(folder, 'r');
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw error;
  }
  // Whoever had the lock before may have removed the folder since it was opened.
  if (sys().tryLock(fd) && isAt(fd, folder)) return fd;
  closeSync(fd);
  return undefined;
}

/** Makes a private folder again if it has gone. Without a new lock, the next process would take it for abandoned. */
export function restoreFolder(folder: string): void {
  for (let tries = 0; tries < 3 && !isPrivate(folder); tries++) {
    makePrivate(folder);
    lockFolder(folder);
  }
}

/** A folder whose lock is free is what a killed process has left. Returns false if it is in use. */
export function removeIfAbandoned(folder: string): boolean {
  const fd = lockFolder(folder);
  if (fd === undefined) return false;
  remove(folder);
  closeSync(fd);
  return true;
}

function lockedFolder(): string {
  // A long TMPDIR would leave no room for a socket's name.
  const parent = tmpdir().length > 45 ? '/tmp' : tmpdir();
  // Hosts may share a TMPDIR, and do not see each other's locks.
  const prefix = `wlproxy-${shortName(hostname(), 4)}.`;
  try {
    for (const name of entriesOf(parent))
      if (name.startsWith(prefix) && isPrivate(join(parent, name))) removeIfAbandoned(join(parent, name));
  } catch {
    // The file system may have no locks.
  }
  for (;;) {
    const folder = mkdtempSync(join(parent, prefix));
    try {
      // Another process may have found it before it was locked.
      if (lockFolder(folder) !== undefined) return folder;
    } catch {
      return folder;
    }
  }
}

function untilExit(folder: string): string {
  atExit(() => remove(folder));
  return folder;
}

/** A new folder for this user alone, which goes when the process does, or else when the next one makes its own. */
export const temporaryFolder = (): string => untilExit(lockedFolder());

/** The same, but a named session has it inside its own folder, and makes it again if it is removed. */
export function privateFolder(): string {
  const kept = keptFolder();
  const fits = kept && Buffer.byteLength(kept) + ROOM_IN_SESSION <= LONGEST_SOCKET_PATH;
  const folder = fits ? untilExit(mkdtempSync(`${kept}/.`)) : temporaryFolder();
  keepUp(folder, () => restoreFolder(folder));
  return folder;
}
