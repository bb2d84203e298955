// Listening and connecting, on Unix sockets and vsock, with errors that say what to do.
import { closeSync, lstatSync, statSync, unlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { errorCode, sys } from '../native/sys.ts';
import { READABLE, watch } from '../native/watch.ts';
import { atExit } from './cleanup.ts';
import type { Log } from './log.ts';
import { keepUp } from './upkeep.ts';

export type Address = { path: string } | { cid: number; port: number; sibling: boolean };

const HOST_CID = 2;
const ACCEPT_PAUSE_MS = 100;

export function parseAddress(text: string, vsock: boolean): Address {
  if (!vsock) return { path: text };
  const [, sibling, cid = HOST_CID, port] = /^(?:(s?)(\d+):)?(\d+)$/.exec(text) ?? [];
  if (!(Number(port) < 2 ** 32 - 1 && Number(cid) < 2 ** 32))
    throw new Error(`--vsock needs --socket [[s]CID:]PORT, such as 2:1234, and not "${text}"`);
  return { cid: Number(cid), port: Number(port), sibling: sibling === 's' };
}

export const describeAddress = (address: Address): string =>
  'path' in address ? address.path : `vsock ${address.cid}:${address.port}`;

const REASONS: Record<string, string> = {
  ENOENT: 'no such file or folder',
  ECONNREFUSED: 'nothing is listening',
  ECONNRESET: 'nothing is listening',
  EACCES: 'permission denied',
  ENAMETOOLONG: 'a socket path may have 107 bytes at most',
  EAFNOSUPPORT: 'this kernel has no vsock',
  EADDRINUSE: 'it is in use',
};

export const reasonOf = (error: unknown): string =>
  REASONS[errorCode(error) ?? ''] ?? (error as Error).message;

const isTrusted = (user: number): boolean => user === 0 || user === process.geteuid?.();

/** Anybody can put a socket at a well-known name in a shared folder, and would be handed our apps. */
export function connectTo(address: Address): number {
  if (!('path' in address)) return sys().connectVsock(address.cid, address.port, address.sibling);
  const { path } = address;
  const refuseStranger = (user: number): void => {
    if (isTrusted(user) || (statSync(dirname(path)).mode & 0o002) === 0) return;
    throw new Error(`it belongs to user ${user} and is in a folder that anybody can write to`);
  };
  refuseStranger(lstatSync(path).uid);
  const fd = sys().connectUnix(path);
  try {
    // The file may have been swapped meanwhile, but the kernel knows who listens.
    refuseStranger(sys().peerUser(fd));
    return fd;
  } catch (error) {
    closeSync(fd);
    throw error;
  }
}

export function isStale(path: string): boolean {
  try {
    closeSync(sys().connectUnix(path));
    return false;
  } catch (error) {
    return errorCode(error) === 'ECONNREFUSED';
  }
}

function bind(path: string): number {
  try {
    return sys().listenUnix(path);
  } catch (error) {
    if (errorCode(error) !== 'EADDRINUSE') throw error;
    if (!lstatSync(path).isSocket()) throw new Error('it exists and is not a socket');
    if (!isStale(path)) throw new Error('another program is listening there');
    unlinkSync(path);
    return sys().listenUnix(path);
  }
}

/** Removes the file at exit, unless it is another by then. */
export function removeAtExit(path: string): () => void {
  const { ino, birthtimeMs } = lstatSync(path);
  return atExit(() => {
    const now = lstatSync(path);
    if (now.ino === ino && now.birthtimeMs === birthtimeMs) unlinkSync(path);
  });
}

export interface Listener {
  /** Connections wait in the kernel until this is called. */
  accept(onConnection: (fd: number) => void): void;
  /** Takes those that are waiting now. */
  drain(): void;
  close(): void;
}

/**
 * A stale socket is replaced and a live one is not. `option` is how the user would choose another.
 * Unless `isKeptUp` is false, a named session makes the socket again when it has been removed.
 */
export function listenOn(
  address: Address,
  option: string,
  log: Pick<Log, 'warn'>,
  isKeptUp: boolean = true,
): Listener {
  let fd: number;
  try {
    fd = 'path' in address ? bind(address.path) : sys().listenVsock(address.port);
  } catch (error) {
    throw new Error(
      `cannot listen on ${describeAddress(address)}: ${reasonOf(error)}; choose another with ${option}`,
    );
  }
  let remove = 'path' in address ? removeAtExit(address.path) : undefined;
  let onConnection: ((fd: number) => void) | undefined;
  let open = true;
  let failing = false;
  const drain = (): void => {
    try {
      for (let peer; open && onConnection && (peer = sys().accept(fd)) >= 0; failing = false)
        onConnection(peer);
    } catch (error) {
      // Out of fds, most likely. The connection stays in the queue, so the watcher would spin.
      if (!failing) log.warn(`cannot accept on ${describeAddress(address)}: ${reasonOf(error)}`);
      failing = true;
      watcher.want(0);
      setTimeout(() => open && watcher.want(READABLE), ACCEPT_PAUSE_MS);
    }
  };
  let watcher = watch(fd, 0, drain);
  const bindAgain = (path: string): void => {
    drain();
    if (!open) return;
    remove?.();
    const fresh = bind(path);
    watcher.want(0);
    closeSync(fd);
    fd = fresh;
    watcher = watch(fd, onConnection ? READABLE : 0, drain);
    remove = removeAtExit(path);
  };
  const forget =
    isKeptUp && 'path' in address ? keepUp(address.path, () => bindAgain(address.path)) : undefined;
  return {
    accept(callback) {
      onConnection = callback;
      watcher.want(READABLE);
    },
    drain,
    close() {
      if (!open) return;
      open = false;
      watcher.want(0);
      forget?.();
      remove?.();
      closeSync(fd);
    },
  };
}
