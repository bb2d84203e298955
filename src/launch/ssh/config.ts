// What ssh would do for a destination, and the options that keep it from adding delay.
//
// ssh takes the first value that it finds for an option. So it is asked with a config that has the
// user's own first, then our wishes, then the system's: a wish that comes out is one that the user has
// not spoken against, and one that this ssh does not know does not come out at all.
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { SshArguments } from './arguments.ts';

/** Our bytes are compressed already, and padding keystrokes holds back every packet for up to 20 ms. */
const WISHES = ['Compression', 'ObscureKeystrokeTiming'];

export interface SshConfig {
  /** To add to every ssh that carries a link. */
  options: string[];
  /** ssh would give the command a terminal. */
  tty: boolean;
  /** A master connection may outlive this ssh, and its forwards with it. */
  controlPath: string | undefined;
  /** To put first. Our forward may fail, since there is another way, unless the user's own must not. */
  forwardOptions: string[];
  /** The user has asked for some. */
  hasForwards: boolean;
  escapeChar: string | undefined;
}

export function readSshConfig(
  sshBin: string,
  words: SshArguments,
  folder: string,
  stdinIsTty: boolean,
): SshConfig {
  const own = words.flags.findLast(([letter]) => letter === 'F')?.[1];
  const file = join(folder, 'ssh_config');
  const include = (path: string): string[] => [`Include "${path}"`, 'Match all'];
  writeFileSync(
    file,
    [
      ...(own === 'none' ? [] : include(own ? resolve(own) : '~/.ssh/config')),
      `IgnoreUnknown ${WISHES.join(',')}`,
      ...WISHES.map((name) => `${name} no`),
      ...(own ? [] : include('/etc/ssh/ssh_config')),
    ].join('\n') + '\n',
    { mode: 0o600 },
  );
  const { status, stdout } = spawnSync(
    sshBin,
    ['-G', ...words.options, '-F', file, '--', words.destination],
    {
      encoding: 'utf8',
      stdio: ['ignore', 'pipe', 'ignore'],
      timeout: 3000,
    },
  );
  const text = status === 0 ? stdout : '';
  const valueOf = (name: string): string | undefined => new RegExp(`^${name} (.*)$`, 'im').exec(text)?.[1];
  const lastTtyFlag = words.flags.findLast(([letter]) => letter === 't' || letter === 'T')?.[0];
  const request = valueOf('RequestTTY') ?? { t: 'true', T: 'false', '': 'auto' }[lastTtyFlag ?? ''];
  const hasForwards = /^(local|remote|dynamic)forward /m.test(text);
  return {
    hasForwards,
    options: WISHES.filter((name) => valueOf(name) === 'no').flatMap((name) => ['-o', `${name}=no`]),
    tty:
      request === 'force' ||
      (stdinIsTty && (request === 'true' || (request === 'auto' && words.command.length === 0))),
    escapeChar: valueOf('EscapeChar'),
    controlPath: valueOf('ControlPath'),
    forwardOptions:
      valueOf('ExitOnForwardFailure') === 'yes' && !hasForwards ? ['-o', 'ExitOnForwardFailure=no'] : [],
  };
}
