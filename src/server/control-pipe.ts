// The named pipe of `--control`: whoever writes a socket's path into it moves the session there.
import { closeSync, constants, fstatSync, lstatSync, openSync, readSync, writeSync } from 'node:fs';
import { errorCode, sys } from '../native/sys.ts';
import { READABLE, watch } from '../native/watch.ts';
import { reasonOf, removeAtExit } from '../os/sockets.ts';

/** Nothing if no server reads the pipe. */
function openForWriting(path: string): number | undefined {
  try {
    return openSync(path, constants.O_WRONLY | constants.O_NONBLOCK);
  } catch (error) {
    if (errorCode(error) === 'ENXIO') return undefined;
    throw error;
  }
}

function makePipe(path: string): void {
  const old = lstatSync(path, { throwIfNoEntry: false });
  if (!old) return sys().makeFifo(path);
  if (!old.isFIFO()) throw new Error('it exists and is not a pipe');
  if (old.uid !== process.geteuid?.() || old.mode & 0o022) throw new Error('other users can write to it');
  const writer = openForWriting(path);
  if (writer === undefined) return;
  closeSync(writer);
  throw new Error('another program is reading it');
}

export function readControlPipe(path: string, onSocket: (socket: string) => void): void {
  let fd: number;
  try {
    makePipe(path);
    // Being a writer too, we see no end of file between writers.
    fd = openSync(path, constants.O_RDWR | constants.O_NONBLOCK | constants.O_NOFOLLOW);
  } catch (error) {
    throw new Error(`cannot use ${path} as the control pipe: ${reasonOf(error)}`);
  }
  removeAtExit(path);
  const bytes = Buffer.alloc(4096);
  watch(fd, READABLE, () => {
    const socket = bytes
      .toString('utf8', 0, readSync(fd, bytes))
      .split(/[\0\r\n]/)
      .findLast(Boolean);
    if (socket) onSocket(socket);
  });
}

export function writeControlPipe(path: string, socket: string): void {
  let fd: number | undefined;
  try {
    fd = openForWriting(path);
    if (fd === undefined) throw new Error('no server is reading it');
    if (!fstatSync(fd).isFIFO()) throw new Error('it is not a pipe');
    writeSync(fd, `${socket}\n`);
  } catch (error) {
    throw new Error(
      `cannot write to ${path}: ${reasonOf(error)}; give the pipe that the server's --control names`,
    );
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
