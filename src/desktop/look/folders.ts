// The folders in which programs look for settings and themes, the user's own first.
import { homedir } from 'node:os';
import { join } from 'node:path';

type Env = Readonly<NodeJS.ProcessEnv>;

export const homeOf = (env: Env): string => env.HOME || homedir();
export const systemConfig = (env: Env): string => env.XDG_CONFIG_DIRS || '/etc/xdg';
export const systemData = (env: Env): string => env.XDG_DATA_DIRS || '/usr/local/share:/usr/share';

export const configFolders = (env: Env): string[] => [
  env.XDG_CONFIG_HOME || join(homeOf(env), '.config'),
  ...systemConfig(env).split(':'),
];

export const dataFolders = (env: Env): string[] => [
  env.XDG_DATA_HOME || join(homeOf(env), '.local/share'),
  ...systemData(env).split(':'),
];
