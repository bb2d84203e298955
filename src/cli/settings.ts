// From the config file and the command line to what a run needs.
import { access, readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { itemsOf } from '../desktop/items.ts';
import type { Log } from '../os/log.ts';
import { parseVideo } from '../picture/encodings/video-choice.ts';
import type { Settings } from '../session/settings.ts';
import { builtinProtocols } from '../wayland/builtin.ts';
import type { Tables } from '../wayland/signatures.ts';
import { readConfig } from './config.ts';
import { createLog, current } from './log.ts';
import { allOf, give, lastOf, OPTIONS, type Given, type OptionName, type ValueOf } from './options.ts';
import { suggestion } from './suggest.ts';

/** More gain little, since memory is the limit by then. */
const MOST_AUTOMATIC_THREADS = 8;
const DEFAULTS = { compress: 'auto', video: 'none', smooth: 'no', 'max-fps': '0' } as const;
const SEAMLESS: readonly OptionName[] = ['install', 'reconnect', 'udp', 'smooth', 'desktop', 'audio', 'x11'];
const CHANGEABLE = Object.keys(DEFAULTS) as (keyof typeof DEFAULTS)[];

/** A remote half is given our folders, and need not have them. */
async function readProtocols(folders: readonly string[], optional: boolean, log: Log): Promise<Tables[]> {
  if (folders.length === 0) return [];
  const { tablesFromXml } = await import('../wayland/xml.ts');
  return folders.flatMap((folder) => {
    let names: string[];
    try {
      names = readdirSync(folder, { recursive: true, encoding: 'utf8' });
    } catch (error) {
      if (!optional) throw new Error(`--protocols: ${(error as Error).message}`);
      log.warn(`the remote host cannot read ${folder}, so its protocols stay hidden`);
      return [];
    }
    const files = names
      .filter((name) => name.endsWith('.xml'))
      .sort()
      .map((name) => join(folder, name));
    return files.map((file) => tablesFromXml(readFileSync(file, 'utf8'), file));
  });
}

function remoteArgsOf(given: readonly Given[]): string[] {
  return given.flatMap(({ name, text }) => {
    const { remote, value } = OPTIONS[name];
    if (!remote) return [];
    return `--${remote === true ? name : remote}${!value && text === 'yes' ? '' : `=${text}`}`;
  });
}

/** Only those that the user has not spoken of, and that go with what the user has asked for. */
function impliedBySeamless(given: readonly Given[]): Given[] {
  const isSaid = (option: OptionName): boolean => given.some((use) => use.name === option);
  const clashes: Partial<Record<OptionName, boolean | undefined>> = {
    x11: lastOf(given, 'oneshot') || lastOf(given, 'xwls'),
    smooth: isSaid('video') && !lastOf(given, 'video')?.codec,
    udp: lastOf(given, 'vsock') || (isSaid('reconnect') && lastOf(given, 'reconnect') === undefined),
  };
  return SEAMLESS.filter((option) => !isSaid(option) && !clashes[option]).map((option) =>
    give(option, 'yes'),
  );
}

/** `hosts` are the names under which the config file may have a section for this run. */
export async function loadSettings(
  name: string,
  flags: readonly Given[],
  hosts: readonly string[] = [],
): Promise<Settings> {
  const byLauncher = lastOf(flags, 'launched') ?? false;
  // The half that launched this one has chosen for both, so a file here cannot surprise it.
  const defaults = byLauncher ? [] : readConfig(hosts);
  // `doctor` and `sessions` read a host's section too, and must not attach to its session.
  const attaches = name === 'client' && !lastOf(flags, 'no-session');
  let given = [...defaults.filter((use) => attaches || use.name !== 'session'), ...flags];
  const get = <N extends OptionName>(option: N): ValueOf<N> | undefined => lastOf(given, option);
  const on = (option: OptionName): boolean => get(option) === true;
  // The user's own word on each of them comes later, and so wins.
  const implied = on('seamless') ? impliedBySeamless(given) : [];
  given.unshift(...implied);
  // Datagrams outlive the login, and so must the command's terminal and output.
  if (get('udp') && hosts.length > 0 && get('reconnect') === undefined) given.push(give('reconnect', 'yes'));
  const log = (current.log = createLog(name, on('debug'), get('log-file')));
  const threads = get('threads') || Math.min(availableParallelism(), MOST_AUTOMATIC_THREADS);
  if (threads > 4 || process.env.UV_THREADPOOL_SIZE !== undefined) sizePool(Math.max(threads, 4));
  const changing = (): Pick<Settings, 'compression' | 'video' | 'maxFps'> => ({
    compression: get('compress') ?? { codec: 'auto' },
    video: on('smooth') ? { ...(get('video') ?? parseVideo('')), smooth: true } : get('video'),
    maxFps: get('max-fps') || undefined,
  });
  if (on('microphone') && get('audio') === false)
    log.warn('no microphone: it needs --audio, which is turned off; turn that on, or give --microphone=no');
  const rules = given.filter((use) => use.name === 'allow' || use.name === 'deny');
  const settings: Settings = {
    ...changing(),
    log,
    threads,
    protocols: builtinProtocols(await readProtocols(allOf(given, 'protocols'), byLauncher, log)),
    titlePrefix: get('title-prefix') ?? '',
    gpu: !on('no-gpu'),
    drmNode: get('drm-node'),
    allowTiled: on('allow-tiled'),
    untrusted: on('untrusted'),
    allowed: new Map(
      rules.flatMap((rule) =>
        OPTIONS.allow.parse(rule.text).map((global) => [global, rule.name === 'allow']),
      ),
    ),
    socket: get('socket'),
    vsock: on('vsock'),
    oneshot: on('oneshot'),
    unlinkSocket: on('unlink-socket'),
    display: get('display'),
    loginShell: on('login-shell'),
    x11: on('x11'),
    xwls: on('xwls'),
    audio: get('audio') ?? on('microphone'),
    microphone: on('microphone'),
    desktop: itemsOf(get('desktop') ?? [], on('untrusted')),
    privateBus: on('private-bus'),
    control: get('control'),
    reconnectSeconds: get('reconnect'),
    udp: get('udp'),
    session: get('session'),
    securityContext: get('secctx'),
    stats: on('stats'),
    sshBin: get('ssh-bin') ?? 'ssh',
    remoteBin:
      on('install') &&
      given.findLast((use) => ['install', 'remote-bin'].includes(use.name))?.name === 'install'
        ? undefined
        : get('remote-bin'),
    remoteSocket: get('remote-socket'),
    install: on('install'),
    remoteArgs: remoteArgsOf(given.filter((use) => use.name !== 'x11' || !implied.includes(use))),
    seamless: on('seamless'),
    needsInstall: !implied.some((use) => use.name === 'install'),
    change(asked, value, unlessChosen) {
      const option = CHANGEABLE.find((known) => known === (asked === 'compression' ? 'compress' : asked));
      if (!option)
        throw new Error(
          `only ${CHANGEABLE.join(', ')} can be set, not "${asked}"; ${suggestion(asked, CHANGEABLE)}`,
        );
      if (unlessChosen && option in settings.chosen()) return;
      given = [...given.filter((use) => use.name !== option), give(option, value, option)];
      Object.assign(settings, changing());
      log.info(`${option} is now ${value}`);
    },
    choose(values) {
      const chosen = CHANGEABLE.flatMap((option) => (option in values ? give(option, values[option]) : []));
      given = [...given.filter((use) => !(use.name in DEFAULTS)), ...chosen];
      Object.assign(settings, changing());
    },
    changeable: () => ({ ...DEFAULTS, ...settings.chosen() }),
    chosen: () =>
      Object.fromEntries(given.filter((use) => use.name in DEFAULTS).map((use) => [use.name, use.text])),
  };
  if (settings.session && settings.oneshot && name === 'server')
    throw new Error('a named session takes any number of apps, so --session does not go with --oneshot');
  for (const global of settings.allowed.keys())
    if (!settings.protocols(global))
      log.warn(`--allow or --deny names ${global}, which is no known interface`);
  return settings;
}

/** Node's pool does the compressing. It reads its size on first use, from a variable that is the apps'. */
function sizePool(threads: number): void {
  const theirs = process.env.UV_THREADPOOL_SIZE;
  process.env.UV_THREADPOOL_SIZE = String(Math.min(threads, 64));
  access('/', () => {});
  if (theirs === undefined) delete process.env.UV_THREADPOOL_SIZE;
  else process.env.UV_THREADPOOL_SIZE = theirs;
}
