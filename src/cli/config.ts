// The user's defaults: lines of `option = value`, and `[host]` sections for ssh destinations.
// The file is read as people and their editors save it, and is never written.
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { errorCode } from '../native/sys.ts';
import { give, isOptionName, OPTIONS, PUBLIC_OPTIONS, type Given } from './options.ts';
import { suggestion } from './suggest.ts';

const SETTABLE = PUBLIC_OPTIONS.filter((name) => !OPTIONS[name].once);
/** These name files on this host, and no shell has seen them. */
const LOCAL_PATHS = ['socket', 'log-file', 'protocols', 'ssh-bin'];
const QUOTES = new Map([
  ['"', '"'],
  ["'", "'"],
  ['“', '”'],
  ['„', '“'],
  ['‘', '’'],
]);

export function configPath(): string {
  const folder = process.env.XDG_CONFIG_HOME ?? '';
  return join(isAbsolute(folder) ? folder : join(homedir(), '.config'), 'wlproxy', 'config');
}

function decode(bytes: Buffer): string {
  const [first, second] = bytes;
  const even = (): Buffer => Buffer.from(bytes.subarray(0, bytes.length & ~1));
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return even().toString('utf16le');
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0))
    return even().swap16().toString('utf16le');
  return bytes.toString();
}

/** Takes off quotes, and a comment that follows. Inside a word, `#` and `;` are themselves. */
function readValue(text: string): string {
  const closing = QUOTES.get(text[0]);
  if (!closing) return text.replace(/(^|\s+)[#;].*/, '');
  const [, value] = new RegExp(`^.(.*?)${closing}\\s*([#;].*)?$`).exec(text) ?? [];
  if (value === undefined) throw new Error(`the quote in ${text} does not end with the value`);
  return value;
}

function readSetting(line: string, inSection: boolean): Given {
  const [, key, text] = /^(?:--)?([^=#;]*?)\s*(?:=\s*(.*)|[#;].*)?$/.exec(line) as RegExpExecArray;
  const name = readValue(key)
    .toLowerCase()
    .replace(/[\s_]+/g, '-');
  if (isOptionName(name) && OPTIONS[name].once && OPTIONS[name].help)
    throw new Error(
      `${name} is about one run, and cannot stand in this file; give --${name} on the command line`,
    );
  if (!isOptionName(name) || !SETTABLE.includes(name)) {
    throw new Error(
      text === undefined && /[\s:]/.test(key)
        ? `expected "option = value", not "${line}"`
        : `unknown option "${key}"; ${suggestion(name, SETTABLE)}`,
    );
  }
  if (OPTIONS[name].perHost && !inSection)
    throw new Error(`${name} can stand only in a host's section; put a line such as [host] above it`);
  const value = text === undefined ? OPTIONS[name].bare : readValue(text);
  if (value === undefined) throw new Error(`${name} needs a value: ${name} = ${OPTIONS[name].value}`);
  // Any of many code pages could be meant. In a comment it does not matter.
  if (value.includes('\ufffd')) throw new Error(`the value of ${name} is not UTF-8; save the file as UTF-8`);
  return give(name, LOCAL_PATHS.includes(name) ? value.replace(/^~(?=\/)/, homedir) : value, name);
}

/** Several names may share a section, and `*` and `?` stand for any text and any character. */
function sectionMatches(header: string, hosts: readonly string[]): boolean {
  const [, inside] = /^\[\s*([^\]]*?\S)\s*\]\s*([#;].*)?$/.exec(header) ?? [];
  if (!inside) throw new Error(`expected "[host]", not "${header}"`);
  return readValue(inside)
    .split(/[\s,]+/)
    .some((name) => {
      const pattern = name
        .replace(/[^\w*?]/g, '\\$&')
        .replaceAll('*', '.*')
        .replaceAll('?', '.');
      return hosts.some((host) => new RegExp(`^${pattern}$`, 'i').test(host));
    });
}

/** The settings for these names of a host, in their order. Every line is checked, whichever host it is for. */
export function parseConfig(bytes: Buffer, path: string, hosts: readonly string[]): Given[] {
  let applies = true;
  let inSection = false;
  return decode(bytes)
    .split(/\r*\n|\r/)
    .flatMap((raw, index) => {
      // A byte order mark counts as white space, and some editors end a file with Ctrl-Z.
      const line = raw.replaceAll('\x1a', '').trim();
      try {
        if (line === '' || /^(#|;|\/\/)/.test(line)) return [];
        if (!line.startsWith('[')) return [readSetting(line, inSection)].filter(() => applies);
        applies = sectionMatches(line, hosts);
        inSection = true;
        return [];
      } catch (error) {
        throw new Error(`${path}, line ${index + 1}: ${(error as Error).message}`);
      }
    });
}

export function readConfig(hosts: readonly string[]): Given[] {
  const path = configPath();
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    if (errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR') return [];
    // After su or sudo, HOME may be a folder that we cannot even look into.
    if (errorCode(error) === 'EACCES' && !existsSync(path)) return [];
    throw new Error(`cannot read ${path}: ${(error as Error).message}`);
  }
  return parseConfig(bytes, path, hosts);
}
