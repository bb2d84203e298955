// Fits a desktop's look to what this host has installed.
import { access } from 'node:fs/promises';
import { join } from 'node:path';
import { dataFolders, homeOf } from '../folders.ts';
import { orAnyMonospace } from '../fonts.ts';
import { isDark, type Look } from '../keys.ts';

export async function fitToHost(look: Look, env: Readonly<NodeJS.ProcessEnv>): Promise<Look> {
  const installed = async (kind: string, inside: string, names: string[]): Promise<string | undefined> => {
    const folders = [join(homeOf(env), `.${kind}`), ...dataFolders(env).map((data) => join(data, kind))];
    for (const name of names) {
      const found = await Promise.allSettled(folders.map((folder) => access(join(folder, name, inside))));
      if (found.some(({ status }) => status === 'fulfilled')) return name;
    }
    return undefined;
  };
  // GTK 3 knows nothing of dark mode or contrast but the name of its theme.
  const gtkTheme = async (): Promise<string | undefined> => {
    const [name, dark] = [look['gtk-theme'], isDark(look)];
    if (look['high-contrast']) return dark ? 'HighContrastInverse' : 'HighContrast';
    if (!name && !look['color-scheme']) return undefined;
    const plain = name?.replace(/-dark$/i, '') ?? 'Adwaita';
    const names = !dark ? [plain] : name && /dark/i.test(name) ? [name] : [`${plain}-dark`, `${plain}-Dark`];
    return (await installed('themes', 'gtk-3.0/gtk.css', names)) ?? (dark ? 'Adwaita-dark' : 'Adwaita');
  };
  const { 'icon-theme': icons, 'cursor-theme': cursors, 'monospace-font-name': fixed } = look;
  return {
    ...look,
    'gtk-theme': await gtkTheme(),
    'icon-theme': icons && (await installed('icons', 'index.theme', [icons])),
    'cursor-theme': cursors && (await installed('icons', 'cursors', [cursors])),
    'monospace-font-name': fixed && orAnyMonospace(fixed),
  };
}
