// Steps that Node runs on the other host, which so needs no tar. Each function travels as its source text: it
// may use nothing from outside itself but its arguments and Node's globals.
import type * as Fs from 'node:fs';
import type * as Os from 'node:os';
import type * as Path from 'node:path';
import type * as Zlib from 'node:zlib';
import { quote } from '../remote-script.ts';

interface There {
  fs: typeof Fs;
  os: typeof Os;
  path: typeof Path;
  zlib: typeof Zlib;
  cache: string;
  draft: string;
}

/** A shell command that runs `step` with the Node in `$n`. */
export function inNode<Args extends unknown[]>(
  step: (there: There, ...args: Args) => void,
  ...args: Args
): string {
  const modules = ['fs', 'os', 'path', 'zlib'].map((name) => `${name}:require("${name}")`).join();
  const there = `{${modules},cache:process.argv[1],draft:process.argv[2]}`;
  const call = `(${step.toString()})(${there},...${JSON.stringify(args)})`;
  const program = `try{eval(${JSON.stringify(call)})}catch(e){console.log(e.message);process.exitCode=1}`;
  return `"$n" -e ${quote(program)} "$c" "$t"`;
}

export type PackedFile = [name: string, mode: number, base64: string];

/** Its input is a gzipped JSON list of files. */
export function unpack({ fs, path, zlib, draft }: There): void {
  const files = JSON.parse(zlib.gunzipSync(fs.readFileSync(0)).toString()) as PackedFile[];
  for (const [name, mode, base64] of files) {
    const file = path.join(draft, name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, Buffer.from(base64, 'base64'), { mode });
  }
}

export function loadAddons({ draft }: There): void {
  for (const name of ['sys', 'pixels', 'keymap'])
    process.dlopen({ exports: {} }, `${draft}/native/build/${name}.node`);
}

/** The draft becomes a part in one rename, so a part is either whole or absent. */
export function commit({ fs, cache, draft }: There, part: string): void {
  for (const name of fs.readdirSync(draft, { recursive: true }) as string[]) {
    const fd = fs.openSync(`${draft}/${name}`, 'r');
    try {
      fs.fsyncSync(fd);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EINVAL') throw error;
    }
    fs.closeSync(fd);
  }
  try {
    fs.renameSync(draft, `${cache}/${part}`);
  } catch (error) {
    // Another install has been quicker.
    if (!fs.existsSync(`${cache}/${part}`)) throw error;
    fs.rmSync(draft, { recursive: true });
  }
}

/** Each link is a path in the cache and its target. One that is there already is replaced with no gap. */
export function link({ fs, cache, draft }: There, links: [string, string][]): void {
  for (const [name, target] of links) {
    const file = `${cache}/${name}`;
    if (fs.lstatSync(file, { throwIfNoEntry: false }) && fs.readlinkSync(file) === target) continue;
    fs.symlinkSync(target, draft);
    fs.renameSync(draft, file);
  }
}

/**
 * Notes that the `wanted` parts are used, and removes those that nothing uses. An hour's grace covers a session
 * that is about to start. The processes of another host that shares the home cannot be seen, so it gets a month.
 */
export function tidy({ fs, os, path, cache, draft }: There, wanted: string[]): void {
  const HOUR = 3_600_000;
  const attempt = <T>(act: () => T): T | undefined => {
    try {
      return act();
    } catch {
      return undefined;
    }
  };
  const isRecent = (file: string, hours: number): boolean =>
    Date.now() - (attempt(() => fs.lstatSync(`${cache}/${file}`).mtimeMs) ?? 0) < hours * HOUR;
  const stamp = `used-on-${encodeURIComponent(os.hostname())}`;
  for (const part of wanted) attempt(() => fs.writeFileSync(`${cache}/${part}/${stamp}`, ''));

  const parts = fs.readdirSync(cache).filter((name) => /^((node|codecs)-)?[\da-f]{16}$|^draft-/.test(name));
  const isKept = (part: string): boolean =>
    wanted.includes(part) ||
    isRecent(part, part.startsWith('draft-') ? 24 : 1) ||
    (attempt(() => fs.readdirSync(`${cache}/${part}`)) ?? []).some(
      (name) => name.startsWith('used-on-') && isRecent(`${part}/${name}`, name === stamp ? 1 : 30 * 24),
    );
  const unused = new Set(parts.filter((part) => !isKept(part)));
  if (unused.size === 0 || !fs.existsSync('/proc/self/maps')) return;
  unused.delete(attempt(() => fs.readlinkSync(`${cache}/latest`)) ?? '');
  for (const pid of fs.readdirSync('/proc').filter((name) => /^\d+$/.test(name))) {
    const maps = attempt(() => fs.readFileSync(`/proc/${pid}/maps`, 'latin1')) ?? '';
    for (const part of unused) if (maps.includes(`/${part}/`)) unused.delete(part);
  }
  for (const build of parts.filter((part) => !unused.has(part)))
    for (const name of ['bin/node', 'node_modules'])
      for (const word of attempt(() => fs.readlinkSync(`${cache}/${build}/${name}`))?.split(path.sep) ?? [])
        unused.delete(word);
  for (const part of unused) {
    if (isKept(part)) continue;
    // Half a part must never be found under its name.
    attempt(() => fs.renameSync(`${cache}/${part}`, draft));
    fs.rmSync(draft, { recursive: true, force: true });
  }
}
