// Where a bridge and its server meet. Both are told the path of the forwarded socket, which is in /tmp. Another user can
// take that between two bridges, and a new login may have another /tmp, so they derive a private path from it.
import { existsSync, lstatSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { entriesOf, makePrivate } from '../os/folders.ts';
import { lastingFolder, lastingFolders } from '../os/lasting-folders.ts';
import { shortName } from '../os/short-name.ts';
import type { Address } from '../os/sockets.ts';

const LINKS = 'links';
const LEFTOVER_MS = 30 * 86_400_000;

const nameFor = (path: string): string => shortName(resolve(path), 12);

/** Killed processes leave sockets, and links to agents that have gone. */
function sweep(folder: string): void {
  for (const path of entriesOf(folder).map((name) => join(folder, name))) {
    const stats = lstatSync(path, { throwIfNoEntry: false });
    if (stats && Date.now() - stats.mtimeMs > LEFTOVER_MS && (stats.isSocket() || !existsSync(path)))
      rmSync(path, { force: true });
  }
}

/** Where to make what stands for `path`. Nothing if this host has no private folder. */
export function privatePlaceFor(path: string): string | undefined {
  try {
    const name = nameFor(path);
    const folder = makePrivate(join(lastingFolder(`/${LINKS}/${name}`.length), LINKS));
    sweep(folder);
    return join(folder, name);
  } catch {
    return undefined;
  }
}

/** What has been made for `path`, if anything. */
export function findPrivatePlace(path: string): string | undefined {
  try {
    return lastingFolders()
      .map((folder) => join(folder, LINKS, nameFor(path)))
      .find((place) => lstatSync(place, { throwIfNoEntry: false }));
  } catch {
    return undefined;
  }
}

/** The socket of a bridge that stands for this address, or else the address. */
export const throughBridge = (address: Address): Address =>
  'path' in address ? { path: findPrivatePlace(address.path) ?? address.path } : address;
