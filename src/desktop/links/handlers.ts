// Makes our scripts the apps' handlers for links, through their environment and a folder of ours alone.
import { accessSync, constants, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { entriesOf } from '../../os/folders.ts';
import { keepUp } from '../../os/upkeep.ts';
import { SCHEMES } from './link.ts';
import { scriptsFor } from './scripts.ts';

const ENTRY = 'wlproxy-links.desktop';
const TYPES = SCHEMES.map((scheme) => `x-scheme-handler/${scheme}`);

/** As an Exec line needs it. xdg-open cannot read quotes, so there are none unless they must be. */
const execWord = (path: string): string =>
  /^[\w/.-]+$/.test(path)
    ? path
    : `"${path
        .replace(/["`$\\]/g, '\\$&')
        .replaceAll('\\', '\\\\')
        .replaceAll('%', '%%')}"`;

function textOf(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    return '';
  }
}

/** The names of the desktop entries that the account has chosen for links. */
function chosenEntries(configHome: string): Set<string> {
  const lines = entriesOf(configHome)
    .filter((name) => /(^|-)mimeapps\.list$/.test(name))
    .flatMap((name) => textOf(join(configHome, name)).split(/^(?=\[)/m))
    .filter((group) => group.startsWith('[Default Applications]'))
    .flatMap((group) => group.split('\n'));
  const names = lines.flatMap((line) => {
    const [type, ...entries] = line.split(/[=;]/).map((word) => word.trim());
    return TYPES.includes(type) ? entries : [];
  });
  return new Set(names.filter((name) => /^[^/]+\.desktop$/.test(name) && name !== ENTRY));
}

export class Handlers {
  private readonly files = new Map<string, string>();
  private readonly instead: string;

  constructor(private readonly folder: string) {
    this.instead = execWord(join(folder, 'instead'));
    for (const [path, text] of Object.entries(scriptsFor(folder))) this.put(path, text);
    const entry = [
      '[Desktop Entry]',
      'Type=Application',
      'Name=Local desktop',
      'NoDisplay=true',
      'StartupNotify=true',
    ];
    this.put(`share/applications/${ENTRY}`, [...entry, `Exec=${this.instead} true %u`, ''].join('\n'));
    this.put(
      'config/mimeapps.list',
      `[Default Applications]\n${TYPES.map((type) => `${type}=${ENTRY}\n`).join('')}`,
    );
    try {
      accessSync(join(folder, 'instead'), constants.X_OK);
    } catch {
      throw new Error(`no program may run from ${folder}; set TMPDIR to a folder that is not mounted noexec`);
    }
  }

  divert(env: NodeJS.ProcessEnv): void {
    const prepend = (name: string, path: string, usual: string): string[] => {
      const own = join(this.folder, path);
      const others = (env[name] || usual).split(':').filter((other) => other !== own);
      env[name] = [own, ...others].join(':');
      return others;
    };
    prepend('PATH', 'bin', '/usr/bin:/bin');
    prepend('XDG_CONFIG_DIRS', 'config', '/etc/xdg');
    this.standIn(env, prepend('XDG_DATA_DIRS', 'share', '/usr/local/share:/usr/share'));
    const browser = join(this.folder, 'browser');
    if (env.BROWSER !== browser)
      Object.assign(env, { WLPROXY_HOST_BROWSER: env.BROWSER ?? '', BROWSER: browser });
  }

  /**
   * The account's own choice of a browser comes before any folder that we can add. So the host's entry of that name
   * gets a copy ahead of it, and an entry in the account's own folder is caught as GLib starts it.
   */
  private standIn(env: NodeJS.ProcessEnv, dataFolders: readonly string[]): void {
    const home = env.HOME || homedir();
    const caught: string[] = [];
    for (const name of chosenEntries(env.XDG_CONFIG_HOME || join(home, '.config'))) {
      const [own, ...hosts] = [env.XDG_DATA_HOME || join(home, '.local/share'), ...dataFolders].map((data) =>
        join(data, 'applications', name),
      );
      if (existsSync(own)) caught.push(own);
      const entry = hosts.map(textOf).find(Boolean);
      const copy = entry
        ?.replace(/^DBusActivatable\s*=.*$/gm, '')
        .replace(/^Exec\s*=/gm, () => `Exec=${this.instead} `);
      if (copy) this.put(`share/applications/${name}`, copy);
    }
    if (caught.length > 0)
      Object.assign(env, {
        WLPROXY_LINK_HANDLERS: caught.join(':'),
        GIO_LAUNCH_DESKTOP: join(this.folder, 'launch'),
      });
  }

  private put(path: string, text: string): void {
    const file = join(this.folder, path);
    if (this.files.get(file) === text) return;
    const write = (): void => {
      mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
      writeFileSync(file, this.files.get(file) as string, { mode: 0o700 });
    };
    if (!this.files.has(file)) keepUp(file, write);
    this.files.set(file, text);
    write();
  }
}
