// The ssh login that a server or a bridge runs in, and what of it must go on after a reconnect.
import { lstatSync, readFileSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { randomName } from '../native/random.ts';
import { atExit } from '../os/cleanup.ts';
import { signallerOf } from '../os/processes.ts';
import { findPrivatePlace, privatePlaceFor } from './bridge-place.ts';

/**
 * The launching half sets this if the login serves us alone, and it will make a new one when the link is
 * lost. It is no option, since an older half would refuse that.
 */
export const REPLACEABLE_LOGIN = 'WLPROXY_REPLACEABLE_LOGIN';

/**
 * Returns a way to end the login, if it is replaceable. Its sshd does not notice that a silent link has
 * gone, and would keep the ports of `ssh -R` for hours.
 */
export function takeLogin(): (() => void) | undefined {
  const replaceable = process.env[REPLACEABLE_LOGIN] !== undefined;
  delete process.env[REPLACEABLE_LOGIN];
  if (!replaceable) return undefined;
  try {
    if (!/^sshd(-session)?: \S+@/.test(readFileSync(`/proc/${process.ppid}/cmdline`, 'latin1')))
      return () => {};
  } catch {
    return () => {};
  }
  const signal = signallerOf(process.ppid);
  return () => signal('SIGTERM');
}

/** Each login has an agent socket of its own, so programs get a link to the present one. */
const agentLink = (socket: string): string => `${socket}.agent`;

/** In the server. `socket` is the one that it dials. */
export function keepAgent(env: NodeJS.ProcessEnv, socket: string): void {
  if (!env.SSH_AUTH_SOCK) return;
  const link = privatePlaceFor(agentLink(socket)) ?? agentLink(socket);
  try {
    symlinkSync(env.SSH_AUTH_SOCK, link);
  } catch {
    // The agent then lasts as long as the first login.
    return;
  }
  atExit(() => rmSync(link));
  env.SSH_AUTH_SOCK = link;
}

/** In a bridge. */
export function renewAgent(socket: string): void {
  const agent = process.env.SSH_AUTH_SOCK;
  const link = findPrivatePlace(agentLink(socket)) ?? agentLink(socket);
  if (!agent || lstatSync(link, { throwIfNoEntry: false })?.uid !== process.geteuid?.()) return;
  const draft = `${link}.${randomName()}`;
  symlinkSync(agent, draft);
  renameSync(draft, link);
}
