// What ssh would do for a command line, as `ssh -G` tells it, and the options that keep it from adding delay.
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { isatty } from 'node:tty';
import { privateFolder } from '../../os/folders.ts';
import type { Settings } from '../../session/settings.ts';
import { hasFlag, type SshArguments } from './arguments.ts';
import { loginOf, type Login } from './login.ts';

/** Our bytes are compressed already, and padding keystrokes holds back every packet for up to 20 ms. */
const WISHES = ['Compression', 'ObscureKeystrokeTiming'];
/** `Match exec` and CanonicalizeHostname may wait for the network. */
const PROBE_MS = 20_000;
/** ssh would accept these lines once our own command had taken the place of the user's. */
const REFUSED = /^Cannot (execute command-line and remote command|fork into background)/m;
/** We see to these ourselves, so where they are set, ssh is given these values instead. */
const TAKEN_OVER = { RemoteCommand: 'none', StdinNull: 'no', ForkAfterAuthentication: 'no' };

export interface SshConfig {
  /** ssh would run a command or a shell, which may have windows. */
  runsCommand: boolean;
  /** From the command line or from RemoteCommand. It is empty for a login shell. */
  command: string;
  /** The command gets our stdin. */
  wantsInput: boolean;
  /** ssh would go to the background once it has logged in. */
  forks: boolean;
  /** To put first in every ssh, since they overrule the user's. */
  overrides: string[];
  /** To add to every ssh that carries a link. */
  readonly options: string[];
  /** ssh would give the command a terminal. */
  tty: boolean;
  /** To put last in the ssh that runs the command, so that it treats stdin and the terminal as it would have. */
  stdioFlags: string[];
  hasLocalCommand: boolean;
  /** The user has forwards of their own. */
  hasForwards: boolean;
  /** A master connection may outlive this ssh, and its forwards with it. */
  controlPath: string | undefined;
  /** To put first. Our forward may fail, since there is another way, unless the user's own must not. */
  forwardOptions: string[];
  escapeChar: string | undefined;
  hostName: string | undefined;
  /** Nothing if ssh cannot tell. */
  login: Login | undefined;
}

interface Answer {
  get(name: string): string | undefined;
  lines: string[];
  /** Why there are no values. */
  failure?: string;
}

function ask(sshBin: string, { options, destination, command }: SshArguments, ...more: string[]): Answer {
  const { status, stdout, stderr, error } = spawnSync(
    sshBin,
    ['-G', ...options, ...more, '--', destination, ...command],
    { encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'], timeout: PROBE_MS },
  );
  if (status !== 0) return { get: () => undefined, lines: [], failure: error?.message ?? stderr.trim() };
  return { get: (name) => new RegExp(`^${name} (.*)$`, 'im').exec(stdout)?.[1], lines: stdout.split('\n') };
}

function usersConfig({ flags }: SshArguments): Buffer | string {
  const own = flags.findLast(([letter]) => letter === 'F')?.[1];
  try {
    return own?.toLowerCase() === 'none' ? '' : readFileSync(own ?? join(userInfo().homedir, '.ssh/config'));
  } catch {
    // ssh itself complains of a file that it needs.
    return '';
  }
}

/**
 * ssh takes the first value that it finds for an option. So it is asked again with our wishes after the user's
 * config: one that comes out is one that the user has not spoken against. That config is copied, since Include
 * refuses files that -F takes.
 */
function grantedWishes(sshBin: string, words: SshArguments, actual: Answer): string[] {
  const known = WISHES.filter((name) => actual.get(name) !== undefined);
  if (known.every((name) => actual.get(name) === 'no')) return known;
  const file = join(privateFolder(), 'ssh_config');
  writeFileSync(file, usersConfig(words), { mode: 0o600 });
  writeFileSync(file, ['', 'Match all', ...known.map((name) => `${name} no`), ''].join('\n'), { flag: 'a' });
  const wished = ask(sshBin, words, '-F', file);
  return known.filter((name) => wished.get(name) === 'no');
}

/** For an ssh that has no -G. A second -t forces a terminal, and a third takes that back. */
const requestOfFlags = ({ flags }: SshArguments): string =>
  flags.reduce((request, [letter]) => {
    if (letter === 't') return request === 'true' ? 'force' : 'true';
    return letter === 'T' ? 'false' : request;
  }, 'auto');

export function readSshConfig({ sshBin, log, session }: Settings, words: SshArguments): SshConfig {
  const answer = ask(sshBin, words);
  const { get, failure } = answer;
  if (failure !== undefined) log.debug(`${sshBin} -G has failed, so only its flags are heeded: ${failure}`);
  // A named session runs only the command that it is given, and that with no input and no terminal.
  const command = words.command.join(' ') || (session ? '' : (get('RemoteCommand') ?? ''));
  const forks = hasFlag(words, 'f') || get('ForkAfterAuthentication') === 'yes';
  const wantsInput = !session && !forks && !hasFlag(words, 'n') && get('StdinNull') !== 'yes';
  const request = session ? 'false' : (get('RequestTTY') ?? requestOfFlags(words));
  const asksForTty = request === 'true' || (request === 'auto' && !command);
  // -T comes first, because what -t means depends on how many have come before it.
  const ttyFlags = request === 'force' ? ['-T', '-tt'] : asksForTty ? ['-T', '-t'] : [];
  const hasForwards = ['Local', 'Remote', 'Dynamic'].some((kind) => get(`${kind}Forward`));
  let options: string[] | undefined;
  return {
    runsCommand: (get('SessionType') ?? 'default') === 'default' && !REFUSED.test(failure ?? ''),
    command,
    wantsInput,
    forks,
    overrides: Object.entries(TAKEN_OVER)
      .filter(([name, value]) => (get(name) ?? value) !== value)
      .flatMap(([name, value]) => ['-o', `${name}=${value}`]),
    // This runs ssh again, which a command that needs no login is spared.
    get options() {
      return (options ??= grantedWishes(sshBin, words, answer).flatMap((name) => ['-o', `${name}=no`]));
    },
    tty: request === 'force' || (asksForTty && wantsInput && isatty(0)),
    stdioFlags: [...(session ? ['-T'] : ttyFlags), ...(wantsInput ? [] : ['-n'])],
    hasLocalCommand: get('PermitLocalCommand') === 'yes' && get('LocalCommand') !== undefined,
    hasForwards,
    escapeChar: get('EscapeChar'),
    hostName: get('HostName'),
    login: get('HostName') && get('User') ? loginOf(answer.lines) : undefined,
    controlPath: get('ControlPath'),
    forwardOptions:
      get('ExitOnForwardFailure') === 'yes' && !hasForwards ? ['-o', 'ExitOnForwardFailure=no'] : [],
  };
}
