// System calls that Node lacks. Every fd returned is close-on-exec and is the caller's to close.
import { constants } from 'node:os';
import { addon } from './load.ts';

interface SysAddon {
  /** Returns a non-blocking socket. */
  connectUnix(path: string): number;
  /** Returns a non-blocking socket whose path only its owner can use. A name after a NUL is abstract, and open to all. */
  listenUnix(path: string): number;
  /** Blocks, for two seconds at most. */
  connectVsock(cid: number, port: number, sibling: boolean): number;
  listenVsock(port: number): number;
  /** Returns -1 when nobody is waiting. */
  accept(listener: number): number;
  socketPair(): [number, number];
  /** As far as the system allows. */
  growSendBuffer(socket: number, bytes: number): void;
  /** Returns the bytes read, 0 at the end or -1 for "not now", and appends to `fds`. */
  receive(socket: number, into: Uint8Array, fds: number[]): number;
  /** Returns the bytes sent or -1 for "not now". The fds go with the first byte and stay open. */
  send(socket: number, bytes: Uint8Array, fds?: readonly number[]): number;
  peerUser(socket: number): number;
  /** The pid that connected, or 0 if it is outside our pid namespace. */
  peerProcess(socket: number): number;
  /**
   * Starts a child that connects to `path` and then runs `program`, whose standard input is the other
   * end of the pipe `lifeline`. The child is the caller's to reap.
   */
  startStandIn(program: string, path?: string): { pid: number; socket: number; lifeline: number };
  /** Returns the signal that ended the child, 0 if it exited or -1 for "not yet". */
  reap(pid: number): number;
  isListening(socket: number): boolean;
  /** A file in memory that cannot shrink. */
  memfd(size: number): number;
  /** Returns the blocking read end and write end. */
  pipe(): [number, number];
  /**
   * These two are for any non-blocking fd, and return -1 for "not now". Node's own check much, and throw
   * for that.
   */
  read(fd: number, into: Uint8Array): number;
  write(fd: number, parts: readonly Uint8Array[]): number;
  makeFifo(path: string): void;
  duplicate(fd: number): number;
  setNonBlocking(fd: number): void;
  setCloseOnExec(fd: number): void;
  isWritable(fd: number): boolean;
  /** Whether a watcher of these events would be called now. */
  isReady(fd: number, events: number): boolean;
  /** Takes an exclusive flock, unless somebody holds one. */
  tryLock(fd: number): boolean;
  /** Nanoseconds on a POSIX clock. */
  clockNow(clockId: number): bigint;
  /** Returns a pipe that gets a byte for each signal: its number, plus 128 if the kernel sent it. */
  reportSignals(signals: readonly number[]): number;
  /** The signal that has stopped the child since the last call, or 0 if it is not stopped. */
  stopSignal(pid: number): number;
  /** Leaves the child for Node to reap. */
  hasExited(pid: number): boolean;
  /** The master is non-blocking. */
  openPty(): { master: number; slave: number; path: string };
  /** By their names in termios(3): 0 or 1 for a flag, and the character for a key. */
  terminalModes(fd: number): Record<string, number>;
  /** Changes only the modes that are named. */
  setTerminalModes(fd: number, modes: object): void;
  terminalSize(fd: number): { rows: number; columns: number; width: number; height: number };
  setTerminalSize(fd: number, size: object): void;
  /** Sends SIGWINCH to a pty's foreground. */
  askToRedraw(master: number): void;
  discard(memory: ArrayBufferLike): void;
  trimMemory(): void;
  /** Lets go of the pages of Node's executable that are not in use. They stay in the system's cache. */
  unmapStartUp(): void;
  startPoller(onReady: (id: number, events: number) => void): void;
  keepAlive(keep: boolean): void;
  setInterest(fd: number, id: number, previous: number, events: number): void;
}

export const sys: () => SysAddon = addon<SysAddon>('sys');

/** The name, such as `ENOENT`, of the errno behind an error from an addon or from Node. */
export function errorCode(error: unknown): string | undefined {
  const { code, errno = 0 } = error as NodeJS.ErrnoException;
  return code ?? Object.entries(constants.errno).find(([, value]) => value === -errno)?.[0];
}

/** Frees a large buffer that nothing will read again, if it has its memory to itself. */
export function discard(bytes: Uint8Array): void {
  if (bytes.length >= 8 * 1024 && bytes.length === bytes.buffer.byteLength) sys().discard(bytes.buffer);
}

let trimming: NodeJS.Timeout | undefined;

/** Hands freed memory back to the system, soon. malloc would keep what a closed window had. */
export function trimMemorySoon(): void {
  trimming ??= setTimeout(() => {
    trimming = undefined;
    sys().trimMemory();
  }, 1000).unref();
}
