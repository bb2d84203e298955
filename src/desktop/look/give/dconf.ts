// Gives the look to all that read GSettings. The apps' dconf profile gets one more database, which has only the look's
// keys. All others are read from the account's own database and saved there, as ever.
import { closeSync, existsSync, openSync, readFileSync, rmSync, writeSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import type { Variant } from 'dbus-native';
import { randomName } from '../../../native/random.ts';
import { atExit } from '../../../os/cleanup.ts';
import { systemData } from '../folders.ts';
import type { Namespaces } from '../keys.ts';
import { keptFile } from './files.ts';
import { lockedDatabase } from './gvdb.ts';

type Env = Readonly<NodeJS.ProcessEnv>;

const PREFIX = 'wlproxy_';
const SYSTEM_PROFILES = '/etc/dconf/profile';
export const keyPath = (schema: string, key: string): string => `/${schema.replaceAll('.', '/')}/${key}`;

/** Where dconf looks before it comes to XDG_DATA_DIRS. */
function firstProfiles({ DCONF_PROFILE: name, XDG_RUNTIME_DIR = '' }: Env): string[] {
  if (name) return [isAbsolute(name) ? name : join(SYSTEM_PROFILES, name)];
  return [join(XDG_RUNTIME_DIR, 'dconf/profile'), join(SYSTEM_PROFILES, 'user')];
}

function usualSources(env: Env): string[] {
  const inData = (folder: string): string => join(folder, 'dconf/profile', env.DCONF_PROFILE || 'user');
  const path = [...firstProfiles(env), ...systemData(env).split(':').map(inData)].find(existsSync);
  const sources = path && readFileSync(path, 'utf8').match(/\b(?<!#.*)\w+-db:[^#\n]+/g);
  return sources ? sources.filter((source) => !source.includes(PREFIX)) : ['user-db:user'];
}

export class Dconf {
  readonly name = PREFIX + randomName();
  private readonly path: string;
  private readonly profile: string;
  private readonly write: (content: Buffer) => void;

  /** `data` is a folder in the apps' XDG_DATA_DIRS. */
  constructor(data: string, env: Env) {
    // Only a service's database is both outside the home folder and read again when it changes.
    this.path = join(env.XDG_RUNTIME_DIR as string, 'dconf-service', this.name);
    this.write = keptFile(this.path);
    atExit(() => rmSync(this.path, { force: true }));
    this.set({});
    // The first source takes what is saved, and the locks of later ones win, so the administrator's still do.
    const [own, ...others] = usualSources(env);
    this.profile = join(data, 'dconf/profile/user');
    keptFile(this.profile)([own, `service-db:${this.name}`, ...others, ''].join('\n'));
  }

  set(schemas: Namespaces<Variant>): void {
    const values = Object.entries(schemas).flatMap(([schema, keys]) =>
      Object.entries(keys).map(([key, value]) => [keyPath(schema, key), value] as const),
    );
    const old = existsSync(this.path) ? openSync(this.path, 'r+') : undefined;
    try {
      this.write(lockedDatabase(new Map(values)));
      // Readers have the old file mapped, and open the new one when they find its header wiped.
      if (old !== undefined) writeSync(old, Buffer.alloc(8));
    } finally {
      if (old !== undefined) closeSync(old);
    }
  }

  /** A sandboxed app that cannot read the variable's file saves nothing, so it is set only where it must be. */
  divert(env: NodeJS.ProcessEnv): void {
    if (env.DCONF_PROFILE || firstProfiles(env).some(existsSync)) env.DCONF_PROFILE = this.profile;
  }
}
