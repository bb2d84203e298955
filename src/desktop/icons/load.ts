// Turns an icon's name or path into pixels, on the host of the apps. No image file is ever read for the other half.
import { rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { readImage, type Icon } from '../../native/icons.ts';
import { randomName } from '../../native/random.ts';
import { filesOfIcon } from './themes.ts';

export type { Icon };

const LARGEST_SIDE = 512;
const LONGEST_FILE = 32 * 1024 * 1024;
/** A symbolic icon is meant to take the colour of the text around it. This one shows on light and on dark. */
const SYMBOLIC_GREY = 0x90;

async function readIcon(path: string, size: number): Promise<Icon | undefined> {
  const file = await stat(path).catch(() => undefined);
  // Reading a pipe or a device might never end.
  if (!file?.isFile() || file.size > LONGEST_FILE) return undefined;
  const icon = await readImage(path, size);
  if (icon && /-symbolic(\.symbolic)?\.\w+$/.test(path))
    for (let at = 0; at < icon.rgba.length; at += 4) icon.rgba.fill(SYMBOLIC_GREY, at, at + 3);
  return icon;
}

/**
 * Takes a name from the icon themes, a path or a `file:` address, and never rejects. Neither side is longer than
 * `size` or 512. `extraFolders` come before the themes that `env` leads to.
 */
export async function loadIcon(
  nameOrPath: string,
  size: number,
  env: Readonly<NodeJS.ProcessEnv>,
  extraFolders: readonly string[] = [],
): Promise<Icon | undefined> {
  size = Math.min(size, LARGEST_SIDE);
  if (nameOrPath.startsWith('file:')) {
    try {
      nameOrPath = fileURLToPath(nameOrPath);
    } catch {
      return undefined;
    }
  }
  if (nameOrPath.startsWith('/')) return readIcon(nameOrPath, size);
  if (!nameOrPath) return undefined;
  for await (const path of filesOfIcon(nameOrPath.replace(/\.(png|svg|xpm)$/, ''), size, env, extraFolders)) {
    const icon = await readIcon(path, size);
    if (icon) return icon;
  }
  return undefined;
}

/** The same for the bytes of an image file, which lie in the private `folder` while they are read. */
export async function decodeIcon(bytes: unknown, size: number, folder: string): Promise<Icon | undefined> {
  if (!Buffer.isBuffer(bytes) || bytes.length === 0) return undefined;
  const path = join(folder, `icon-${randomName()}`);
  try {
    await writeFile(path, bytes);
    return await readIcon(path, size);
  } catch {
    return undefined;
  } finally {
    await rm(path, { force: true }).catch(() => {});
  }
}
