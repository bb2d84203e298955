// How the server first reaches the client: the transport, and then the handshake.
import { unlinkSync, writeSync } from 'node:fs';
import { AUDIO, MICROPHONE } from '../audio/capability.ts';
import { capabilityOf } from '../desktop/items.ts';
import { nowMs } from '../flow/clock.ts';
import { dial, PeerVanished } from '../link/handshake.ts';
import type { Link } from '../link/link.ts';
import type { Transport } from '../link/transport.ts';
import { errorCode, sys } from '../native/sys.ts';
import { atExit } from '../os/cleanup.ts';
import { delay } from '../os/processes.ts';
import { connectTo, describeAddress, parseAddress, reasonOf, type Address } from '../os/sockets.ts';
import { capabilitiesOf } from '../relay/capabilities.ts';
import { TITLE_PREFIX } from '../session/control-channel.ts';
import { FURTHER_COMMANDS } from '../session/further-command.ts';
import { NAMED_SESSION } from '../session/named.ts';
import { SEAMLESS, WANTED_X11 } from '../session/seamless.ts';
import type { Settings } from '../session/settings.ts';
import { canUsePtys, TERMINAL } from '../session/terminal/pty.ts';
import { throughBridge } from './bridge-place.ts';

/** A server that `wlproxy ssh` started exits so, without a word, if it cannot reach its socket. */
export const NO_FORWARDING_STATUS = 75;
/** ssh sets up a forward and starts the command at about the same time. */
const FORWARD_WAIT_MS = 100;
/** So does a script that starts the client and the server. */
const CLIENT_WAIT_MS = 3000;
const NOT_THERE_YET = ['ENOENT', 'ECONNREFUSED', 'ECONNRESET'];
const DEFAULT_SERVER_SOCKET = '/tmp/wlproxy-server.sock';
const FOR_EVER_SECONDS = 2 ** 31;

/** How the half on the display's side has started this one. */
export interface Launch {
  /** By `ssh` or `exec`, which tell the user about the link, and have another way in if the socket fails. */
  byLauncher: boolean;
  /** The link is on stdin and stdout, after this line. */
  marker?: string;
  carryStdio: boolean;
}

export const serverAddress = (settings: Settings): Address =>
  parseAddress((settings.socket ??= settings.vsock ? '' : DEFAULT_SERVER_SOCKET), settings.vsock);

/** Resolves with the transport's fds: a socket, or one to read and one to write. */
export async function reach(
  address: Address,
  settings: Settings,
  { byLauncher, marker }: Launch,
): Promise<number[] | undefined> {
  if (marker) {
    writeSync(1, `${marker}\n`);
    return [sys().duplicate(0), sys().duplicate(1)];
  }
  const unlink = settings.unlinkSocket && 'path' in address ? () => unlinkSync(address.path) : undefined;
  const began = nowMs();
  for (let waited = 0; ; waited += 10) {
    try {
      // A launcher that has forwarded no socket has started a bridge, in another login.
      const fd = connectTo(byLauncher && !unlink ? throughBridge(address) : address);
      // A link that may be redialled needs its socket until the end.
      const remove = unlink && atExit(unlink);
      if (settings.reconnectSeconds === undefined) remove?.();
      return [fd];
    } catch (error) {
      const text = `cannot connect to ${describeAddress(address)}: ${reasonOf(error)}`;
      const mayCome =
        !byLauncher && NOT_THERE_YET.includes(errorCode(error) ?? '') && nowMs() - began < CLIENT_WAIT_MS;
      if (!mayCome && (!byLauncher || settings.vsock))
        throw new Error(
          `${text}; start "wlproxy client" on the display's host and forward its socket here, or use "wlproxy ssh"`,
        );
      if (byLauncher && waited >= FORWARD_WAIT_MS) {
        settings.log.debug(text);
        if (unlink) atExit(unlink);
        return undefined;
      }
    }
    await delay(10);
  }
}

export async function greet(transport: Transport, address: Address, settings: Settings): Promise<Link> {
  const { reconnectSeconds, control, session } = settings;
  const terminal = (reconnectSeconds !== undefined || control) && canUsePtys() ? [TERMINAL] : [];
  const more = [
    ...(session ? [NAMED_SESSION, FURTHER_COMMANDS] : terminal),
    ...(settings.audio ? [AUDIO, MICROPHONE] : []),
    TITLE_PREFIX,
    ...settings.desktop.map(capabilityOf),
    ...(settings.seamless ? [SEAMLESS, WANTED_X11] : []),
  ];
  try {
    return await dial(transport, [...capabilitiesOf(settings), ...more], {
      patienceSeconds: reconnectSeconds ?? (control ? FOR_EVER_SECONDS : 0),
      // Only a link that can resume gains by giving up early. session/stall.ts watches a named session's other links.
      heartbeats: reconnectSeconds !== undefined || (session !== undefined && control !== undefined),
    });
  } catch (error) {
    const cure =
      error instanceof PeerVanished
        ? 'check that "wlproxy client" runs at its other end'
        : 'give --socket the one that "wlproxy client" listens on';
    throw new Error(`no link at ${describeAddress(address)}: ${(error as Error).message}; ${cure}`);
  }
}
