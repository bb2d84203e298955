// Makes the portrait of an app of this host.
import { loadIcon } from '../icons/load.ts';
import { dataFolders, type Installed } from './installed.ts';
import { ICON_SIZE, LONGEST_NAME } from './names.ts';

export const textOf = ({ id, name, comment, keys }: Installed): Record<string, string> => ({
  id,
  name,
  comment,
  categories: (keys.get('Categories') ?? '').slice(0, LONGEST_NAME),
});

/** Its size goes among the fields of a portrait. It has no pixels if there is no such icon. */
export async function iconOf(
  name: string | undefined,
  env: NodeJS.ProcessEnv,
): Promise<{ width?: number; height?: number; rgba?: Uint8Array }> {
  const XDG_DATA_DIRS = dataFolders(env).slice(1).join(':');
  return (name && (await loadIcon(name, ICON_SIZE, { ...env, XDG_DATA_DIRS }))) || {};
}
