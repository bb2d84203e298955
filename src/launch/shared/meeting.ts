// How the commands of one named session on one desktop share a link.
//
// The display half and its ssh run in the *holder*, a process that belongs to no terminal and no job. Each
// `wlproxy --session NAME ssh` is only its *guest*: the first starts it, and the others find it by a socket.
// So any of them can end without the others' windows. This file has where they meet, and what they say.
import { statSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { desktopId } from '../../client/named-session.ts';
import { sha256 } from '../../native/random.ts';
import { LONGEST_SOCKET_PATH, runtimeFolder } from '../../os/folders.ts';
import { lastingFolder } from '../../os/lasting-folders.ts';
import { findOnPath } from '../../os/processes.ts';
import type { Settings } from '../../session/settings.ts';

/** It rises when the messages change, so that a guest never meets a holder that would misread it. */
const VERSION = 1;

/** The variable that makes a run a holder. Its value is a `Start`. */
export const HOLDER = 'WLPROXY_HOLDER';
/** A holder's connection to the guest that has started it. */
export const FIRST_GUEST_FD = 3;

export interface Start {
  /** That guest has a terminal, on which ssh may ask for a password. */
  hasTerminal: boolean;
  /** It has found another holder, and could not use that. */
  beside: boolean;
}

/** Set if this process is a holder. */
export const holderStart = JSON.parse(process.env[HOLDER] ?? 'null') as Start | null;
delete process.env[HOLDER];

export type FromGuest =
  /** `needs` are what the holder's own login must have had, such as a forward. */
  | { type: 'ask'; needs: string[]; titlePrefix: string }
  /** Sent only after `ready`, so a guest that has given up waiting can log in without the command running twice. */
  | { type: 'run'; command: string[]; x11: boolean }
  | { type: 'keys'; base64: string }
  | { type: 'leave' };

export type FromHolder =
  | { type: 'heard' | 'ready' | 'refused' }
  | { type: 'output'; fd: number; base64: string }
  /** What ssh has written to its terminal. With `asks`, it waits for an answer. */
  | { type: 'prompt'; base64: string; asks: boolean }
  /** A `remark` is for people, and is left out in a script. */
  | { type: 'warning' | 'remark' | 'failure'; text: string }
  | { type: 'exit'; status: number };

/** The desktop's runtime folder lasts as long as a holder is of use, but some set that to /tmp. */
function meetingFolder(room: number): string {
  const runtime = runtimeFolder();
  const fits = runtime && Buffer.byteLength(runtime) + room <= LONGEST_SOCKET_PATH;
  if (fits && (statSync(runtime).mode & 0o002) === 0) return runtime;
  try {
    return lastingFolder(room);
  } catch {
    // Each command can still log in by itself.
    return runtime ?? '/tmp';
  }
}

/** The same path only for the same session of the same login, on the same desktop with the same rules of trust. */
export function meetingPlace(settings: Settings, login: string): string {
  const { session, sshBin, remoteBin } = settings;
  const facts = [VERSION, session, desktopId(settings), findOnPath(sshBin), remoteBin, login];
  const hash = sha256(JSON.stringify(facts)).slice(0, 32);
  const name = `wlproxy-link-${process.geteuid?.()}-${hash}`;
  return join(meetingFolder(name.length + 1), name);
}

/** One end of a connection between a guest and a holder, with a line of JSON for each message. */
export class Talk<In, Out> {
  onMessage: (message: In) => void = () => {};
  readonly closed: Promise<void>;
  readonly socket: Socket;

  constructor(connection: number | Socket) {
    const socket = (this.socket =
      typeof connection === 'number' ? new Socket({ fd: connection }) : connection);
    this.closed = new Promise((resolve) => socket.on('close', () => resolve()));
    createInterface({ input: socket })
      .on('error', () => socket.destroy())
      .on('line', (line) => {
        let message: In;
        try {
          message = JSON.parse(line) as In;
        } catch {
          return void socket.destroy();
        }
        if (message) this.onMessage(message);
      });
    socket.on('error', () => {});
  }

  /** `onSent` is called when the kernel has taken it. */
  send(message: Out, onSent?: () => void): void {
    if (this.socket.writable) this.socket.write(`${JSON.stringify(message)}\n`, onSent);
  }
}
