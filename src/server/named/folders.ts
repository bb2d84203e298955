// Where named sessions keep their files. Each has a folder, which its keeper holds a lock on for as long as it
// runs. A folder whose lock is free is what a crash has left. systemd-tmpfiles spares a locked folder too.
import { closeSync, existsSync, lstatSync, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import {
  entriesOf,
  isAt,
  lockFolder,
  makePrivate,
  remove,
  removeIfAbandoned,
  ROOM_IN_SESSION,
} from '../../os/folders.ts';
import { lastingFolder, lastingFolders } from '../../os/lasting-folders.ts';
import { isSessionName } from '../../session/named.ts';

const LAST_OUTPUT_DAYS = 7;
export const KEEPER_SOCKET = 'keeper';

function explained<Result>(find: () => Result): Result {
  try {
    return find();
  } catch (error) {
    throw new Error(
      `sessions have no private folder: ${(error as Error).message}; set WLPROXY_SESSIONS_DIR to keep them elsewhere`,
    );
  }
}

const everywhere = (...names: string[]): string[] =>
  explained(lastingFolders).map((place) => join(place, ...names));

function newPath(subfolder: string, name: string): string {
  const place = explained(() => lastingFolder(Buffer.byteLength(`/${subfolder}/${name}`) + ROOM_IN_SESSION));
  mkdirSync(join(place, subfolder), { recursive: true, mode: 0o700 });
  return join(place, subfolder, name);
}

/** The lasting folder that a session's is in. */
export const placeOf = (folder: string): string => dirname(dirname(folder));
/** Where its keeper may be listening. */
export const socketsOf = (name: string): string[] => everywhere('sessions', name, KEEPER_SOCKET);
/** For the latest output of a session that ends with nobody attached. */
export const newLastOutput = (name: string): string => newPath('output', name);
export const lastOutputOf = (name: string): string | undefined => everywhere('output', name).find(existsSync);

export interface Claim {
  readonly name: string;
  readonly folder: string;
  /** It is not, once the folder has been removed or replaced. */
  isHeld(): boolean;
  /** Removes the folder, unless it is another's by now. */
  release(): void;
}

const isInUse = (folder: string): boolean => existsSync(folder) && !removeIfAbandoned(folder);

function hold(name: string, folder: string): Claim | undefined {
  if (everywhere('sessions', name).some((other) => other !== folder && isInUse(other))) return undefined;
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const fd = lockFolder(folder);
  if (fd === undefined) return undefined;
  const isHeld = (): boolean => isAt(fd, folder);
  const release = (): void => {
    if (isHeld()) remove(folder);
    closeSync(fd);
  };
  return { name, folder, isHeld, release };
}

/** Gives a session its folder, empty and locked, or nothing if the name is another's. */
export function claim(name: string): Claim | undefined {
  const held = hold(name, newPath('sessions', name));
  if (!held) return undefined;
  for (const entry of entriesOf(held.folder)) remove(join(held.folder, entry));
  for (const file of everywhere('output', name)) remove(file);
  return held;
}

/** The same for a folder that has been removed. What its apps have put there since then stays. */
export function claimAgain(name: string, folder: string): Claim | undefined {
  // The folders above it may have gone too, and in /tmp another user may have made them.
  explained(() => lastingFolder(0));
  try {
    makePrivate(placeOf(folder));
  } catch {
    return undefined;
  }
  const held = hold(name, folder);
  if (held) remove(join(folder, KEEPER_SOCKET));
  return held;
}

/** The names of the sessions that run. What the others have left is cleared on the way. */
export function sweep(): string[] {
  const running = new Set<string>();
  for (const place of everywhere()) {
    for (const name of entriesOf(join(place, 'output'))) {
      const file = join(place, 'output', name);
      const written = lstatSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
      if (Date.now() - written > LAST_OUTPUT_DAYS * 86_400_000) remove(file);
    }
    for (const name of entriesOf(join(place, 'sessions')).filter(isSessionName))
      if (isInUse(join(place, 'sessions', name))) running.add(name);
  }
  return [...running].sort();
}

export function noSuchSession(name: string): Error {
  const known = sweep().filter((other) => other !== name);
  const others = known.length > 0 ? `the sessions are ${known.join(', ')}` : 'there are no sessions';
  return new Error(`no session is named ${name}; ${others}, and a command would start one`);
}
