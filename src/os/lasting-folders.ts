// Where processes of different logins meet. XDG_RUNTIME_DIR goes at logout, and /tmp may be private to a login or have
// our names taken by another user, so the first choice is in the home. That may be missing, read-only, unable to hold
// sockets or too deep for their paths, so there are further choices, and whoever looks for something looks in all.
import { closeSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { isAbsolute, join, resolve } from 'node:path';
import { randomName } from '../native/random.ts';
import { sys } from '../native/sys.ts';
import {
  entriesOf,
  isPrivate,
  LONGEST_SOCKET_PATH,
  makePrivate,
  stableFolder,
  stableName,
} from './folders.ts';
import { shortName } from './short-name.ts';
import { isMissing } from './upkeep.ts';

/** The releases have their sessions in the last. */
const SHARED = ['/var/tmp', '/tmp'];
/** This file tells a host's folder after the host has changed its name. */
const BOOT = 'boot';

function textOf(file: string): string {
  try {
    return readFileSync(file, 'latin1');
  } catch {
    return '';
  }
}

const ofThisMachine = (fact: string): string => shortName(`${textOf('/etc/machine-id')} ${fact}`, 8);
const thisBoot = (): string => ofThisMachine(textOf('/proc/sys/kernel/random/boot_id') || hostname());

/** Hosts may share a home, but neither sockets nor locks, so each has a folder in this one. */
function inHome(): string | undefined {
  const { HOME = '' } = process.env;
  return isAbsolute(HOME) ? join(HOME, '.wlproxy') : undefined;
}

function chosenParent(): string | undefined {
  const { WLPROXY_SESSIONS_DIR } = process.env;
  return WLPROXY_SESSIONS_DIR ? resolve('/', WLPROXY_SESSIONS_DIR) : undefined;
}

function foundInHome(): string[] {
  const parent = inHome();
  if (!parent || !isPrivate(parent)) return [];
  const [named, boot] = [hostFolder(parent), thisBoot()];
  return entriesOf(parent)
    .map((name) => join(parent, name))
    .filter((folder) => isPrivate(folder) && (folder === named || textOf(join(folder, BOOT)) === boot));
}

const hostFolder = (parent: string): string => join(parent, ofThisMachine(hostname()));

function makeInHome(): string {
  const parent = inHome();
  // sudo may have left another user's HOME.
  if (!parent || statSync(join(parent, '..')).uid !== process.geteuid?.())
    throw new Error('HOME is not a folder of yours');
  const folder = makePrivate(hostFolder(makePrivate(parent)));
  if (textOf(join(folder, BOOT)) !== thisBoot()) writeFileSync(join(folder, BOOT), thisBoot());
  return folder;
}

const foundIn = (parent: string): string[] =>
  entriesOf(parent)
    .filter((name) => name.replace(/\.\d+$/, '') === stableName())
    .map((name) => join(parent, name))
    .filter(isPrivate);

/** Names that others have taken are passed over. Two processes that come at once arrive at the same one. */
function makeIn(parent: string): string {
  const [found] = foundIn(parent);
  if (found) return found;
  for (let number = 0; ; number++) {
    const folder = join(parent, number === 0 ? stableName() : `${stableName()}.${number}`);
    try {
      return makePrivate(folder);
    } catch (error) {
      if (isMissing(folder)) throw error;
    }
  }
}

function trySocketIn(folder: string): void {
  const path = join(folder, randomName());
  closeSync(sys().listenUnix(path));
  rmSync(path);
}

/** All that there are. Only one that the user has chosen is made, or complained of. */
export function lastingFolders(): string[] {
  const chosen = chosenParent();
  return chosen ? [stableFolder(chosen)] : [...foundInHome(), ...SHARED.flatMap(foundIn)];
}

/** The best one for something new, with room for sockets whose paths are `room` bytes longer than its own. */
export function lastingFolder(room: number): string {
  const chosen = chosenParent();
  if (chosen) return stableFolder(chosen);
  for (const make of [makeInHome, () => makeIn(SHARED[0])]) {
    try {
      const folder = make();
      trySocketIn(folder);
      if (Buffer.byteLength(folder) + room <= LONGEST_SOCKET_PATH) return folder;
    } catch {
      // The next may do.
    }
  }
  return makeIn(SHARED[1]);
}
