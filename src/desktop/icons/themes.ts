// Finds the files that an icon's name may stand for. A folder's name tells the size of its icons, which also serves
// for the folders that apps bring, as those have no index.
import { readdir } from 'node:fs/promises';
import { isAbsolute, join } from 'node:path';
import { nowMs } from '../../flow/clock.ts';

/** Apps put their own icons into the first. Any other theme comes after these. */
const PREFERRED = ['hicolor', 'Adwaita', 'AdwaitaLegacy', 'breeze'];
const IMAGE = /^(.+?)(?:\.symbolic)?\.(png|svgz?|xpm)$/;
/** A theme has a level for the size and one for the kind. */
const THEME_DEPTH = 2;
const MOST_FOLDERS = 2000;
const KEEP_MS = 10_000;

/** The paths of each name, from the folder that was listed. */
type Listing = Map<string, string[]>;

const entriesOf = (folder: string): Promise<string[]> => readdir(folder).catch(() => []);

async function listImages(root: string, depth: number): Promise<Listing> {
  const [listing, folders] = [new Map() as Listing, [{ path: '', depth }]];
  for (const folder of folders)
    for (const entry of await entriesOf(join(root, folder.path))) {
      const [path, name] = [`${folder.path}/${entry}`, IMAGE.exec(entry)?.[1]];
      if (name) listing.set(name, [...(listing.get(name) ?? []), path]);
      else if (folder.depth > 0 && entry !== 'cursors' && folders.length < MOST_FOLDERS)
        folders.push({ path, depth: folder.depth - 1 });
    }
  return listing;
}

const kept = new Map<string, { at: number; listing: Promise<Listing> }>();

/** A menu asks for many icons at once, and an app may be installed at any time. */
function listLately(root: string, depth: number): Promise<Listing> {
  for (const [key, { at }] of kept) if (nowMs() - at > KEEP_MS) kept.delete(key);
  const key = `${depth}${root}`;
  const entry = kept.get(key) ?? { at: nowMs(), listing: listImages(root, depth) };
  kept.set(key, entry);
  return entry.listing;
}

/** Best is the smallest that is large enough, then a drawing, then the largest. */
function misfit(path: string, size: number): number {
  const [, side, scale = 1] = /\/(\d+)(?:x\d+)?(?:@(\d)x?)?\//.exec(path) ?? [];
  const pixels = Number(side ?? size) * Number(scale);
  if (/\.svgz?$/.test(path)) return 10_000 + (side ? Math.abs(pixels - size) : 0);
  return pixels >= size ? pixels - size : 20_000 + size - pixels;
}

function dataFolders({ HOME, XDG_DATA_HOME, XDG_DATA_DIRS }: Readonly<NodeJS.ProcessEnv>): string[] {
  const own = XDG_DATA_HOME || (HOME ? join(HOME, '.local/share') : '');
  return [own, ...(XDG_DATA_DIRS || '/usr/local/share:/usr/share').split(':')].filter(isAbsolute);
}

async function themesIn(bases: readonly string[]): Promise<string[]> {
  const found = await Promise.all(bases.map(entriesOf));
  return [...new Set([...PREFERRED, ...found.flat().sort()])].flatMap((theme) =>
    bases.flatMap((base, index) => (found[index].includes(theme) ? [join(base, theme)] : [])),
  );
}

/** The best comes first. */
export async function* filesOfIcon(
  name: string,
  size: number,
  env: Readonly<NodeJS.ProcessEnv>,
  extraFolders: readonly string[],
): AsyncGenerator<string> {
  const best = (root: string, listing: Listing, wanted = name): string[] =>
    (listing.get(wanted) ?? []).toSorted((a, b) => misfit(a, size) - misfit(b, size)).map((p) => root + p);
  // An app writes a new icon there just before it names it.
  for (const folder of extraFolders.filter(isAbsolute))
    yield* best(folder, await listImages(folder, THEME_DEPTH + 1));
  const data = dataFolders(env);
  const bases = [...(env.HOME ? [join(env.HOME, '.icons')] : []), ...data.map((path) => join(path, 'icons'))];
  const themes = await themesIn(bases);
  const loose = [...bases, ...data.map((path) => join(path, 'pixmaps'))];
  for (const wanted of [name, `${name}-symbolic`]) {
    for (const theme of themes) yield* best(theme, await listLately(theme, THEME_DEPTH), wanted);
    for (const folder of loose) yield* best(folder, await listLately(folder, 0), wanted);
  }
}
