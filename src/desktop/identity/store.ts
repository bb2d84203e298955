// The desktop entries and icons that this host keeps for the apps of others. An app has one entry, which is either
// a launcher that the user has added, or hidden and only there to name its windows.
//
// Hidden entries outlive the link, because GNOME takes five seconds to notice a new one. Each has a file in `used/`,
// whose time says when it was last needed: touching the entry itself would make the desktop read them all again.
import { mkdir, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { randomName } from '../../native/random.ts';
import { encodePng } from '../icons/write-png.ts';
import { withBadge } from './badge.ts';
import { formatEntry, formatExec } from './entry-format.ts';
import { dataHome, readEntry } from './installed.ts';
import { markedId, markedName, prefixOf } from './names.ts';
import type { Portrait } from './portrait.ts';

export const MOST_HIDDEN = 200;
const KEPT_MS = 30 * 24 * 3600 * 1000;
/** Only a launcher has it. Its value is the id of the entry on the other host. */
const LAUNCHES = 'X-Wlproxy-Launches';

const entries = (): string => join(dataHome(process.env), 'applications');
const own = (folder: string): string => join(dataHome(process.env), 'wlproxy', folder);
const entryFile = (id: string): string => join(entries(), `${id}.desktop`);
const iconFile = (id: string): string => join(own('icons'), `${id}.png`);
const usedFile = (id: string): string => join(own('used'), id);
const namesIn = (folder: string): Promise<string[]> => readdir(folder).catch(() => []);
const isLauncher = async (id: string): Promise<boolean> => (await readEntry(entryFile(id))).has(LAUNCHES);

/** Returns whether the file has changed. Nobody sees half of it. */
async function put(path: string, content: Buffer): Promise<boolean> {
  if ((await readFile(path).catch(() => undefined))?.equals(content)) return false;
  await mkdir(dirname(path), { recursive: true });
  const temporary = join(dirname(path), `.wlproxy-${randomName()}`);
  try {
    await writeFile(temporary, content);
    await rename(temporary, path);
  } finally {
    await rm(temporary, { force: true });
  }
  return true;
}

async function write(host: string, app: Portrait, keys: Record<string, string>): Promise<boolean> {
  const id = markedId(host, app.id);
  if (app.icon) await put(iconFile(id), encodePng(withBadge(app.icon, host)));
  else await rm(iconFile(id), { force: true });
  const text = formatEntry({
    Type: 'Application',
    Name: markedName(host, app.name),
    Icon: app.icon ? iconFile(id) : 'application-x-executable',
    StartupWMClass: id,
    ...keys,
  });
  return put(entryFile(id), Buffer.from(text));
}

async function erase(id: string): Promise<void> {
  for (const file of [entryFile, iconFile, usedFile]) await rm(file(id), { force: true });
}

async function tidy(): Promise<void> {
  const uses: [id: string, at: number][] = [];
  for (const id of await namesIn(own('used')))
    uses.push([id, (await stat(usedFile(id)).catch(() => undefined))?.mtimeMs ?? 0]);
  for (const [place, [id, at]] of uses.sort(([, one], [, other]) => other - one).entries()) {
    if (place < MOST_HIDDEN && Date.now() - at < KEPT_MS) continue;
    if (id.startsWith('wlproxy.') && !(await isLauncher(id))) await erase(id);
  }
}

/** Leaves a launcher as it is. Returns whether the desktop has a new entry to read. */
export async function keepHidden(host: string, app: Portrait): Promise<boolean> {
  const id = markedId(host, app.id);
  if (await isLauncher(id)) return false;
  await mkdir(own('used'), { recursive: true });
  await writeFile(usedFile(id), '\n');
  // Plasma passes over an entry that has no Exec.
  const isNew = await write(host, app, { NoDisplay: 'true', SingleMainWindow: 'true', Exec: 'true' });
  await tidy();
  return isNew;
}

export async function addLauncher(host: string, app: Portrait, command: readonly string[]): Promise<void> {
  await write(host, app, {
    Comment: app.comment,
    Categories: app.categories,
    Exec: formatExec(command),
    StartupNotify: 'true',
    [LAUNCHES]: app.id,
  });
  await rm(usedFile(markedId(host, app.id)), { force: true });
}

async function idsOf(host: string): Promise<string[]> {
  const names = (await namesIn(entries())).filter((name) => name.startsWith(prefixOf(host)));
  return names.flatMap((name) => /^(.*)\.desktop$/.exec(name)?.[1] ?? []);
}

/** With the ids and names that the apps have on their own host. */
export async function launchersOf(host: string): Promise<{ id: string; name: string }[]> {
  const all = await Promise.all((await idsOf(host)).map((id) => readEntry(entryFile(id))));
  return all.flatMap((keys) => {
    const id = keys.get(LAUNCHES);
    return id ? { id, name: (keys.get('Name') ?? id).replace(markedName(host, ''), '') } : [];
  });
}

export const removeLauncher = (host: string, id: string): Promise<void> => erase(markedId(host, id));

/** Removes its hidden entries too. */
export async function forgetHost(host: string): Promise<void> {
  for (const id of await idsOf(host)) await erase(id);
}
