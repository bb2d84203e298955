// The types in which apps list files, and how to put other files in their place.
// Paths are Latin-1 strings here, with one character for each byte, since they need not be UTF-8.

export const URI_LIST = 'text/uri-list';
/** It holds 1 if the files in the offer's lists have been cut. */
export const KDE_CUT = 'application/x-kde-cutselection';
/** They hold a key that only the portal of the source's host knows. */
export const PORTAL_TYPES = ['application/vnd.portal.filetransfer', 'application/vnd.portal.files'];

/** What one item looks like: a URL on a line, with a title on the next, or with its icon's place after a CR. */
const ITEM = {
  plain: /([^\r\n\0]+)([\r\n\0]*)/g,
  titled: /([^\r\n\0]+)((?:\r?\n[^\r\n\0]*)?[\r\n\0]*)/g,
  placed: /([^\r\n\0]+)((?:\r[-\d:]+(?![^\r\n\0]))?[\r\n\0]*)/g,
};

const LISTS = new Map([
  [URI_LIST, ITEM.plain],
  ['text/x-uri', ITEM.plain],
  ['application/x-kde4-urilist', ITEM.plain],
  ['application/x-kde-urilist', ITEM.plain],
  ['x-special/gnome-copied-files', ITEM.plain],
  ['x-special/mate-copied-files', ITEM.plain],
  ['x-special/nautilus-clipboard', ITEM.plain],
  ['x-special/gnome-icon-list', ITEM.placed],
  ['x-special/mate-icon-list', ITEM.placed],
  ['text/x-moz-url', ITEM.titled],
  ['text/x-moz-url-data', ITEM.plain],
  ['text/x-moz-url-priv', ITEM.plain],
  ['application/x-moz-file', ITEM.plain],
  ['_netscape_url', ITEM.titled],
]);

/** File managers' own names for files of their host. No path can be had from them. */
const HOST_BOUND =
  /^(file|trash|recent|recentlyused|starred|favorites|desktop|admin|computer|burn|tags|timeline|baloosearch|filenamesearch|x-nautilus-[a-z]+|x-caja-[a-z]+|archive|zip|tar|sevenz|ar):/i;

const essenceOf = (type: string): string => type.split(';')[0].trim().toLowerCase();

export const isList = (type: string): boolean => LISTS.has(essenceOf(type));
/** Whether data of this type means something else on another host. */
export const isAboutFiles = (type: string): boolean =>
  isList(type) || type === KDE_CUT || PORTAL_TYPES.includes(type);

/** The path in a URL, an empty one for a file that has none, or nothing for what is no file. */
function pathIn(url: string): string | undefined {
  if (url.startsWith('/')) return url;
  const escaped = /^file:(?:\/\/[^/]*)?(\/[^]*)$/i.exec(url)?.[1];
  if (!escaped) return HOST_BOUND.test(url) ? '' : undefined;
  const path = escaped.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  return path.includes('\0') ? '' : path;
}

const escape = (byte: string): string => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;
const urlOf = (path: string): string => `file://${path.replace(/[^\w/.~-]/g, escape)}`;

/** The lines with which GNOME's lists start. */
const isHeading = (line: string): boolean => /^(cut|copy|x-special\/nautilus-clipboard)$/.test(line);

export interface FileList {
  /** Each file once. */
  readonly paths: readonly string[];
  /** The list as a copy, with these paths for the files. One that has none is left out. */
  copyWith(paths: readonly (string | undefined)[]): Buffer;
}

export function parseList(type: string, bytes: Buffer): FileList {
  // Mozilla's types are in UTF-16, though not from every app.
  const hasMark = bytes[0] === 0xff && bytes[1] === 0xfe;
  const encoding = hasMark || bytes[1] === 0 ? 'utf16le' : 'latin1';
  const text = bytes.toString(encoding, hasMark ? 2 : 0);
  const items = [...text.matchAll(LISTS.get(essenceOf(type)) ?? ITEM.plain)].map(([, line, rest]) => {
    const url = encoding === 'latin1' ? line : Buffer.from(line).toString('latin1');
    return { line, rest, path: pathIn(url.replace(/^(\xef\xbb\xbf)?[ \t\v\f]*/, '')) };
  });
  const paths = [...new Set(items.flatMap(({ path }) => path ?? []))];
  return {
    paths,
    copyWith(others) {
      const replacements = new Map(paths.map((path, index) => [path, others[index]]));
      const kept = items.flatMap(({ line, rest, path }) => {
        if (path === undefined) return { line: line.trim() === 'cut' ? 'copy' : line, rest };
        const other = replacements.get(path);
        return other ? { line: urlOf(other), rest } : [];
      });
      if (kept.every(({ line }) => isHeading(line))) return Buffer.alloc(0);
      // Nautilus refuses a list that ends in an empty line.
      const last = kept[kept.length - 1];
      if (!/[\r\n\0]$/.test(text)) last.rest = last.rest.replace(/\r?\n$/, '');
      const joined = kept.map(({ line, rest }) => line + rest).join('');
      return Buffer.from(hasMark ? `\ufeff${joined}` : joined, encoding);
    },
  };
}
