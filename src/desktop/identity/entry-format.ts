// The text of a desktop entry, as the Desktop Entry Specification has it.

export type Keys = ReadonlyMap<string, string>;

const GROUP = '[Desktop Entry]';
const ESCAPED: Record<string, string> = { s: ' ', n: '\n', t: '\t', r: '\r', '\\': '\\' };
const ESCAPES: Record<string, string> = { ' ': '\\s', '\n': '\\n', '\t': '\\t', '\r': '\\r', '\\': '\\\\' };

/** The keys of the main group. */
export function parseEntry(text: string): Keys {
  const keys = new Map<string, string>();
  let isInGroup = false;
  for (const line of text.split(/\r?\n/)) {
    if (line.startsWith('[')) isInGroup = line.trimEnd() === GROUP;
    const [, key, value] = (isInGroup && /^\s*([^#=\s]+)\s*=[ \t]*(.*)$/s.exec(line)) || [];
    if (key)
      keys.set(
        key,
        value.replace(/\\([sntr\\])/g, (_, letter: string) => ESCAPED[letter]),
      );
  }
  return keys;
}

/** A key with no value is left out. */
export function formatEntry(keys: Readonly<Record<string, string | undefined>>): string {
  const lines = Object.entries(keys).flatMap(([key, value]) =>
    value ? `${key}=${value.replace(/^ |[\n\t\r\\]/g, (character) => ESCAPES[character])}` : [],
  );
  return [GROUP, ...lines, ''].join('\n');
}

/** The value of `Exec` that runs exactly these words. */
export const formatExec = (words: readonly string[]): string =>
  words
    .map((word) => (/^[\w@+=:,./-]+$/.test(word) ? word : `"${word.replace(/["`$\\]/g, '\\$&')}"`))
    .join(' ')
    .replaceAll('%', '%%');

/** Entries in the wild also quote as a shell does, which the desktops accept. */
const PIECE = /"((?:[^"\\]|\\.)*)"|'([^']*)'|\\(.)|(\s+)|([^"'\\\s]+)|(.)/gs;

/** The words of `Exec`. `codes` has the words for field codes such as `c`, and the others stand for nothing. */
export function parseExec(exec: string, codes: Readonly<Record<string, readonly string[]>> = {}): string[] {
  const words: string[] = [];
  let word: string | undefined;
  for (const [, double, single, escaped, space, bare, stray] of `${exec} `.matchAll(PIECE)) {
    if (stray) throw new Error(`its Exec line has a ${stray} that is not closed`);
    if (!space) word = (word ?? '') + (double?.replace(/\\(["`$\\])/g, '$1') ?? single ?? escaped ?? bare);
    else if (word !== undefined) word = void words.push(word);
  }
  return words.flatMap((whole) =>
    /^%[a-zA-Z]$/.test(whole)
      ? (codes[whole[1]] ?? [])
      : whole.replace(/%([%a-zA-Z])/g, (_, code: string) =>
          code === '%' ? '%' : (codes[code]?.at(-1) ?? ''),
        ),
  );
}
