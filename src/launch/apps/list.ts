// The list of a host's apps, as it crosses from `wlproxy apps` there to `wlproxy apps host` here.
import { list } from '../../desktop/checks.ts';
import { iconOf, textOf } from '../../desktop/identity/describe.ts';
import { installedApps, isLaunchable } from '../../desktop/identity/installed.ts';
import { checkPortrait, type Portrait } from '../../desktop/identity/portrait.ts';
import type { Fields } from '../../desktop/wire.ts';

const MOST_APPS = 10_000;

interface Named {
  readonly id: string;
  readonly name: string;
}

/** The apps that the user may mean by a word: an id, a name in any case, or the end of an id. */
export function appsCalled<T extends Named>(apps: readonly T[], word: string): T[] {
  const isLike = (text: string = ''): boolean => text.toLowerCase() === word.toLowerCase();
  const signs: ((app: T) => boolean)[] = [
    ({ id }) => id === word || `${id}.desktop` === word,
    ({ id, name }) => isLike(id) || isLike(name),
    ({ id }) => isLike(id.split('.').at(-1)),
  ];
  return signs.map((sign) => apps.filter(sign)).find(({ length }) => length > 0) ?? [];
}

/** Only the apps that are called by one of `withIcons` come with their icons. */
export async function writeList(withIcons: readonly string[]): Promise<string> {
  const apps = (await installedApps(process.env)).filter(isLaunchable);
  const wanted = withIcons.flatMap((word) => appsCalled(apps, word));
  const portraits = [];
  for (const app of apps) {
    const { rgba, ...size } = wanted.includes(app) ? await iconOf(app.keys.get('Icon'), process.env) : {};
    portraits.push({ ...textOf(app), ...size, rgba: rgba && Buffer.from(rgba).toString('base64') });
  }
  return JSON.stringify({ apps: portraits });
}

export function readList(text: string): Portrait[] {
  try {
    return (list((JSON.parse(text) as Fields).apps, 'the list', MOST_APPS) as Fields[])
      .map((app) => checkPortrait(app, Buffer.from(typeof app.rgba === 'string' ? app.rgba : '', 'base64')))
      .sort((one, other) => one.name.localeCompare(other.name));
  } catch (error) {
    throw new Error(
      `the answer is no list of apps (${(error as Error).message}); check the wlproxy of that host`,
    );
  }
}
