// What an app of another host is called here. Its id is also the name of its files, so that has only plain characters.
import { shortName } from '../../os/short-name.ts';

/** Of an app id, the id of an entry, or a name. */
export const LONGEST_NAME = 255;
export const ICON_SIZE = 128;

/** A text that had to be changed gets a hash of the original, so that two stay apart. */
function plain(text: string, allowed: RegExp, most: number): string {
  if (allowed.test(text) && text.length <= most) return text;
  return `${text.slice(0, most).replace(/[^A-Za-z0-9-]/g, '_')}_${shortName(text, 8)}`;
}

/** The host's part has no dot, so no host can make up the id of another's app. */
export const prefixOf = (host: string): string => `wlproxy.${plain(host, /^[A-Za-z0-9-]+$/, 64)}.`;

export const markedId = (host: string, id: string): string => prefixOf(host) + plain(id, /^[\w.-]+$/, 120);

export const markedName = (host: string, name: string): string => `${name} (${host})`;
