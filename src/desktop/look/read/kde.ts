// Plasma's settings. Its files leave out what is at its default.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { configFolders } from '../folders.ts';
import { fromQtFont } from '../fonts.ts';
import { checkedLook, hexOf, isDarkColour, type Look } from '../keys.ts';

export const KDE_FILES = ['kdeglobals', 'kcminputrc', 'kwinrc'];
const BUTTONS: Record<string, string> = { M: 'icon', I: 'minimize', A: 'maximize', X: 'close' };

/** By "group/key". */
async function readEntries(env: NodeJS.ProcessEnv): Promise<Map<string, string>> {
  const paths = configFolders(env)
    .reverse()
    .flatMap((folder) => KDE_FILES.map((name) => join(folder, name)));
  const entries = new Map<string, string>();
  for (const text of await Promise.all(paths.map((path) => readFile(path, 'utf8').catch(() => '')))) {
    let group = '';
    for (const [, heading, key, value] of text.matchAll(/^(?:\[(.*)\]|(\w+)(?:\[\$\w+\])? *=(.*))$/gm)) {
      if (key) entries.set(`${group}/${key}`, value.trim());
      else group = heading;
    }
  }
  return entries;
}

export async function readKde(env: NodeJS.ProcessEnv): Promise<Look> {
  const entries = await readEntries(env);
  const colour = (key: string): number[] | undefined => entries.get(key)?.split(',', 3).map(Number);
  const buttons = (side: string, usual: string): string =>
    [...(entries.get(`org.kde.kdecoration2/ButtonsOn${side}`) ?? usual)]
      .flatMap((letter) => BUTTONS[letter] ?? [])
      .join();
  const window = colour('Colors:Window/BackgroundNormal');
  const accent = colour('General/AccentColor') ?? colour('Colors:Selection/BackgroundNormal');
  return checkedLook({
    'color-scheme': window && isDarkColour(window) ? 'prefer-dark' : 'prefer-light',
    'accent-rgb': accent && hexOf(accent),
    'enable-animations': entries.get('KDE/AnimationDurationFactor') !== '0',
    'icon-theme': entries.get('Icons/Theme') ?? 'breeze',
    'cursor-theme': entries.get('Mouse/cursorTheme') ?? 'breeze_cursors',
    'cursor-size': Number(entries.get('Mouse/cursorSize') ?? 24),
    'font-name': fromQtFont(entries.get('General/font') ?? 'Noto Sans,10'),
    'monospace-font-name': fromQtFont(entries.get('General/fixed') ?? 'Hack,10'),
    'button-layout': `${buttons('Left', 'M')}:${buttons('Right', 'IAX')}`,
  });
}
