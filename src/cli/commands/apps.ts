// `wlproxy apps`: lists a host's apps, keeps launchers for them, and is what those run.
import { resolve } from 'node:path';
import { markedName } from '../../desktop/identity/names.ts';
import type { Portrait } from '../../desktop/identity/portrait.ts';
import { addLauncher, forgetHost, launchersOf, removeLauncher } from '../../desktop/identity/store.ts';
import { appsCalled, readList, writeList } from '../../launch/apps/list.ts';
import { codeToStart } from '../../launch/apps/remote-command.ts';
import { startApp } from '../../launch/apps/start.ts';
import { hostNames, splitSshArguments, type SshArguments } from '../../launch/ssh/arguments.ts';
import { askRemote } from '../../launch/ssh/ask.ts';
import { readConfig } from '../config.ts';
import { expectWords, type Invocation } from '../modes.ts';
import { allOf, give, lastOf, OPTIONS, type Given, type OptionName } from '../options.ts';
import { print, printable, table, toJson } from '../output.ts';
import { loadSettings } from '../settings.ts';

/** The launchers of one host share a link through this named session, unless the user has chosen. */
const SESSION = 'apps';
/** A launcher starts in another folder, so these must not stay relative. */
const PATH_OPTIONS: readonly OptionName[] = ['log-file', 'protocols', 'ssh-bin'];
const SSH_PATH_FLAGS = 'EFiS';

interface Named {
  id: string;
  name: string;
}

/** The options that are not about this one run. */
const lastingOptions = (given: readonly Given[]): string[] =>
  given
    .filter(({ name }) => !OPTIONS[name].once || name === 'no-session')
    .map(({ name, text }) => {
      const isPath = PATH_OPTIONS.includes(name) && (name !== 'ssh-bin' || text.includes('/'));
      return `--${name}=${isPath ? resolve(text) : text}`;
    });

const sshWords = ({ flags, destination }: SshArguments): string[] => [
  ...flags.flatMap(([letter, value]) => {
    const isPath = SSH_PATH_FLAGS.includes(letter) && !/^(none$|[~%])/.test(value);
    return value ? [`-${letter}`, isPath ? resolve(value) : value] : `-${letter}`;
  }),
  '--',
  destination,
];

function choose<T extends Named>(apps: readonly T[], words: readonly string[], lack: string): T[] {
  const chosen = words.map((word) => {
    const found = appsCalled(apps, word);
    if (found.length === 0)
      throw new Error(`there is no ${lack} called "${word}"; see "wlproxy apps" with the host`);
    if (found.length > 1)
      throw new Error(`"${word}" may mean ${found.map(({ id }) => id).join(' or ')}; give one of those`);
    return found[0];
  });
  return [...new Set(chosen)];
}

function tellChange(verb: 'added' | 'removed', host: string, apps: readonly Named[], json: boolean): void {
  if (json) print(toJson({ [verb]: apps.map(({ id, name }) => ({ id, name })) }, 2));
  else for (const { name } of apps) print(printable(`${verb} ${markedName(host, name)}`));
}

function tellList(apps: readonly Portrait[], launchers: readonly Named[], json: boolean): void {
  const all = apps.map(({ id, name, comment }) => ({
    id,
    name,
    comment,
    added: launchers.some((one) => one.id === id),
  }));
  const rows = all.map(({ id, name, added }) => [name, id, added ? 'yes' : '']);
  print(
    json ? toJson({ apps: all }, 2) : rows.length > 0 ? table([['NAME', 'ID', 'ADDED'], ...rows]) : 'no apps',
  );
}

async function answerHere(given: readonly Given[]): Promise<void> {
  const [id, marker] = [lastOf(given, 'command-of'), lastOf(given, 'marker')];
  if (id) return void print(await codeToStart(id));
  const list = await writeList(allOf(given, 'icon-of'));
  if (marker) print(`${marker}\n${list}`);
  else tellList(readList(list), [], lastOf(given, 'json') ?? false);
}

async function launch(id: string, given: readonly Given[], ssh: SshArguments): Promise<number> {
  const hosts = hostNames(ssh.destination);
  const said = [...readConfig(hosts), ...given].map(({ name }) => name);
  const defaults = [
    ...(said.includes('seamless') ? [] : [give('seamless', 'yes')]),
    // It would take a second login, and so ask for a password twice.
    ...(said.includes('seamless') || said.includes('install') ? [] : [give('install', 'no')]),
    ...(said.includes('session') || said.includes('no-session') ? [] : [give('session', SESSION)]),
  ];
  const all = [...defaults, ...given];
  const args = [...lastingOptions(all), 'ssh', '-T', ...sshWords(ssh)];
  return startApp({ host: hosts[0], id, args }, await loadSettings('apps', all, hosts));
}

export async function run({ given, words }: Invocation): Promise<number> {
  const [add, remove, id] = [lastOf(given, 'add'), lastOf(given, 'remove'), lastOf(given, 'run')];
  const json = lastOf(given, 'json') ?? false;
  const tasks = [add, remove, id].filter(Boolean).length;
  if (tasks > 1) throw new Error('give only one of --add, --remove and --run');
  if (tasks === 0 && words.length === 0) return answerHere(given).then(() => 0);
  expectWords('apps', words, 1, Infinity);
  const ssh = splitSshArguments(words);
  const [hosts, names] = [hostNames(ssh.destination), ssh.command];
  const [host] = hosts;
  expectWords('apps', names, add ? 1 : 0, add || remove ? Infinity : 0);
  if (id) return launch(id, given, ssh);
  const launchers = await launchersOf(host);
  if (remove) {
    const going = names.length > 0 ? choose(launchers, names, `launcher for ${host}`) : launchers;
    for (const app of going) await removeLauncher(host, app.id);
    if (names.length === 0) await forgetHost(host);
    tellChange('removed', host, going, json);
    return 0;
  }
  const settings = await loadSettings('apps', given, hosts);
  const asked = ['apps', ...names.map((name) => `--icon-of=${name}`)];
  const apps = readList((await askRemote(settings, { ...ssh, command: [] }, asked)).toString());
  if (!add) return (tellList(apps, launchers, json), 0);
  const coming = choose(apps, names, `app on ${host}`);
  // A desktop's PATH often lacks the folders that a shell adds, such as nvm's.
  const program = [process.execPath, resolve(process.argv[1]), ...lastingOptions(given)];
  for (const app of coming)
    await addLauncher(host, app, [...program, 'apps', `--run=${app.id}`, ...sshWords(ssh)]);
  tellChange('added', host, coming, json);
  return 0;
}
