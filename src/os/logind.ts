// Whether logind kills a user's processes at logout, as logind.conf(5) describes it.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';

/** An earlier folder's file hides a later one's of the same name. */
const FOLDERS = ['etc/systemd', 'run/systemd', 'usr/local/lib/systemd', 'usr/lib/systemd', 'etc/elogind'];

function orElse<T>(read: () => T, otherwise: T): T {
  try {
    return read();
  } catch {
    return otherwise;
  }
}

export const userName = (): string => orElse(() => userInfo().username, String(process.geteuid?.()));

/** The main file, and then the drop-ins in the order of their names. */
function configText(root: string): string {
  const mains = FOLDERS.map((folder) => join(root, folder, 'logind.conf'));
  const dropIns = new Map<string, string>();
  for (const main of [...mains].reverse())
    for (const name of orElse(() => readdirSync(`${main}.d`), []))
      if (name.endsWith('.conf')) dropIns.set(name, join(`${main}.d`, name));
  return [mains.find(existsSync), ...[...dropIns.keys()].sort().map((name) => dropIns.get(name))]
    .map((file) => orElse(() => readFileSync(file ?? '', 'utf8'), ''))
    .join('\n');
}

export function killsAtLogout(user: string = userName(), root: string = '/'): boolean {
  const text = configText(root);
  const valuesOf = (key: string): string[] =>
    [...text.matchAll(new RegExp(`^[ \\t]*${key}[ \\t]*=(.*)$`, 'gm'))].map(([, value]) => value.trim());
  // Lists add up, and an empty value starts them again.
  const usersOf = (values: string[]): string[] =>
    values.slice(values.lastIndexOf('') + 1).flatMap((value) => value.split(/\s+/));
  const excluded = valuesOf('KillExcludeUsers');
  if ((excluded.length > 0 ? usersOf(excluded) : ['root']).includes(user)) return false;
  const only = usersOf(valuesOf('KillOnlyUsers'));
  if (only.length > 0) return only.includes(user);
  // The file that a distribution ships shows the default that it has built in as a comment.
  const value = valuesOf('KillUserProcesses').at(-1) ?? valuesOf('#KillUserProcesses')[0] ?? 'no';
  return /^(1|y|yes|t|true|on)$/i.test(value);
}

/** The user's own service manager runs while they are logged out. */
export const lingers = (): boolean => existsSync(join('/var/lib/systemd/linger', userName()));
