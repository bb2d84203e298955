// The apps that are installed on this host, going by their desktop entries.
import { readdir, readFile, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { basename, isAbsolute, join } from 'node:path';
import { isOnPath } from '../../os/processes.ts';
import { parseEntry, parseExec, type Keys } from './entry-format.ts';
import { LONGEST_NAME } from './names.ts';

export interface Installed {
  /** The file's name without `.desktop`. */
  readonly id: string;
  readonly path: string;
  readonly name: string;
  readonly comment: string;
  readonly keys: Keys;
}

const SUFFIX = '.desktop';
const LARGEST_FILE = 1024 * 1024;

export const dataHome = ({ XDG_DATA_HOME: folder, HOME }: NodeJS.ProcessEnv): string =>
  folder && isAbsolute(folder) ? folder : join(HOME || homedir(), '.local/share');

/** Only a login shell adds the folders of Flatpak and Snap, and ssh gives a command none. */
export const dataFolders = (env: NodeJS.ProcessEnv): string[] => [
  dataHome(env),
  ...(env.XDG_DATA_DIRS?.split(':').filter(isAbsolute) ?? [
    join(dataHome(env), 'flatpak/exports/share'),
    '/var/lib/flatpak/exports/share',
    '/usr/local/share',
    '/usr/share',
    '/var/lib/snapd/desktop',
  ]),
];

function translated(keys: Keys, key: string, env: NodeJS.ProcessEnv): string {
  const locale = env.LC_ALL || env.LC_MESSAGES || env.LANG || '';
  const [, language, country = '', modifier = ''] = /^([^_.@]*)(_[^.@]*)?[^@]*(@.*)?/.exec(locale) ?? [];
  const choices = [country + modifier, country, modifier, ''].map((rest) => `${key}[${language}${rest}]`);
  return ([...choices, key].map((choice) => keys.get(choice)).find(Boolean) ?? '').slice(0, LONGEST_NAME);
}

/** A file that cannot be read has no keys. */
export async function readEntry(path: string): Promise<Keys> {
  try {
    const facts = await stat(path);
    return parseEntry(facts.isFile() && facts.size <= LARGEST_FILE ? await readFile(path, 'utf8') : '');
  } catch {
    return new Map();
  }
}

export async function installedApps(env: NodeJS.ProcessEnv): Promise<Installed[]> {
  const paths = new Map<string, string>();
  for (const folder of dataFolders(env).map((data) => join(data, 'applications'))) {
    for (const name of (await readdir(folder, { recursive: true }).catch(() => [])).sort()) {
      const id = name.slice(0, -SUFFIX.length).replaceAll('/', '-');
      // Those that wlproxy has written stand for the apps of yet another host.
      if (name.endsWith(SUFFIX) && !id.startsWith('wlproxy.') && !paths.has(id))
        paths.set(id, join(folder, name));
    }
  }
  const apps: Installed[] = [];
  for (const [id, path] of paths) {
    const keys = await readEntry(path);
    const [name, comment] = ['Name', 'Comment'].map((key) => translated(keys, key, env));
    if (name && keys.get('Type') === 'Application' && keys.get('Hidden') !== 'true')
      apps.push({ id, path, name, comment, keys });
  }
  return apps;
}

/** Whether a menu would show it, and it needs no terminal. */
export function isLaunchable({ keys }: Installed): boolean {
  const tried = keys.get('TryExec');
  const isOff = ['NoDisplay', 'Terminal'].some((key) => keys.get(key) === 'true');
  return !isOff && Boolean(keys.get('Exec')) && (!tried || isOnPath(tried));
}

/** The words that start it with no file. */
export function commandOf({ keys, name, path }: Installed): string[] {
  const icon = keys.get('Icon');
  return parseExec(keys.get('Exec') ?? '', { i: icon ? ['--icon', icon] : [], c: [name], k: [path] });
}

function programOf(app: Installed): string {
  try {
    return basename(commandOf(app)[0] ?? '');
  } catch {
    return '';
  }
}

/** The entry of the windows with this app id or X11 class. The surest sign comes first. */
export function entryOfWindow(apps: readonly Installed[], appId: string): Installed | undefined {
  const isLike = (text: string = ''): boolean => text.toLowerCase() === appId.toLowerCase();
  const signs: ((app: Installed) => boolean)[] = [
    ({ id }) => id === appId,
    ({ keys }) => keys.get('StartupWMClass') === appId,
    ({ id }) => isLike(id),
    ({ keys }) => isLike(keys.get('StartupWMClass')),
    (app) => isLike(programOf(app)),
    ({ id }) => isLike(id.split('.').at(-1)),
  ];
  for (const sign of signs) {
    const found = apps.filter(sign);
    if (found.length > 0) return found.find(isLaunchable) ?? found[0];
  }
  return undefined;
}
