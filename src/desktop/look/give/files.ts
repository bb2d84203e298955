// The small files that the toolkits read.
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { keepUp } from '../../../os/upkeep.ts';

/** Returns a function that replaces the file, so that no reader sees half of it. */
export function keptFile(path: string): (content: string | Buffer) => void {
  let latest: string | Buffer | undefined;
  const write = (): void => {
    if (latest === undefined) return;
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    writeFileSync(`${path}.new`, latest, { mode: 0o600 });
    renameSync(`${path}.new`, path);
  };
  keepUp(path, write);
  return (content) => ((latest = content), write());
}

export type Groups = Record<string, Record<string, string | number | boolean | undefined>>;

/** Leaves out the keys that have no value. */
export const iniOf = (groups: Groups): string =>
  Object.entries(groups)
    .flatMap(([group, entries]) => [
      `[${group}]\n`,
      ...Object.entries(entries).map(([key, value]) => (value === undefined ? '' : `${key}=${value}\n`)),
    ])
    .join('');
