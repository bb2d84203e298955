// What one host tells another of an app: some text, and an icon as raw pixels.
import { line, whole } from '../checks.ts';
import type { Icon } from '../icons/load.ts';
import type { Fields } from '../wire.ts';
import { ICON_SIZE, LONGEST_NAME } from './names.ts';

export interface Portrait {
  /** That of its desktop entry on its own host. */
  readonly id: string;
  readonly name: string;
  readonly comment: string;
  /** As in a desktop entry. */
  readonly categories: string;
  readonly icon?: Icon;
}

/** Throws unless it is within the limits. With no pixels there is no icon. */
export function checkPortrait(fields: Fields, rgba: Buffer): Portrait {
  const [id, name, comment, categories] = ['id', 'name', 'comment', 'categories'].map((key) =>
    line(fields[key], `an app's ${key}`, LONGEST_NAME),
  );
  if (!id || !name) throw new Error('an app needs an id and a name');
  const text = { id, name, comment, categories: categories.replace(/[^\w;-]/g, '') };
  if (rgba.length === 0) return text;
  const [width, height] = ['width', 'height'].map((key) =>
    whole(fields[key], `an icon's ${key}`, 1, 2 * ICON_SIZE),
  );
  if (rgba.length !== 4 * width * height) throw new Error('an icon has the wrong number of pixels');
  return { ...text, icon: { width, height, rgba } };
}
