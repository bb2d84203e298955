// A transport is any duplex stream of bytes.
import { closeSync } from 'node:fs';
import { sys } from '../native/sys.ts';
import { READABLE, watch, WRITABLE } from '../native/watch.ts';

export interface TransportListener {
  /** The bytes are good only until this returns. */
  data(bytes: Buffer): void;
  /** All that was written has left. */
  drain(): void;
  /** The transport has closed itself. */
  end(error?: Error): void;
}

export interface Transport {
  /** Starts reading, or hands what is read to somebody else from now on. */
  listen(listener: TransportListener): void;
  /** Never blocks or throws. The buffers must stay as they are until they have left. */
  write(buffers: readonly Buffer[]): void;
  readonly congested: boolean;
  /** Drops whatever has not left. */
  close(): void;
}

/** One beside the link's stream, which may come and go and loses nothing meanwhile. */
export interface SideTransport extends Transport {
  readonly usable: boolean;
  /** From 0 to 1, of what this half has lately sent. */
  readonly lossShare: number;
  /** How often anything has been lost, in all. */
  readonly losses: number;
  /** It has become usable, or is no longer. */
  onChange: (() => void) | undefined;
}

/** A local socket's usual buffer takes less than one chunk. The gauge keeps it from filling. */
const SEND_BUFFER_BYTES = 2 * 1024 * 1024;

let scratch: Buffer | undefined;

/** A socket, or two pipes. The transport owns the fds. */
export function fdTransport(readFd: number, writeFd: number = readFd): Transport {
  // An fd takes one watcher, and reading and writing each want their own.
  if (writeFd === readFd) writeFd = sys().duplicate(readFd);
  sys().setNonBlocking(readFd);
  sys().setNonBlocking(writeFd);
  sys().growSendBuffer(writeFd, SEND_BUFFER_BYTES);
  let listener: TransportListener | undefined;
  let unsent: Buffer[] = [];
  let closed = false;
  let writeError: Error | undefined;

  const reading = watch(readFd, 0, read);
  const writing = watch(writeFd, 0, () => {
    if (writeError) return finish(writeError);
    flush();
    if (unsent.length === 0) listener?.drain();
  });

  function close(): void {
    if (closed) return;
    closed = true;
    unsent = [];
    reading.want(0);
    writing.want(0);
    closeSync(readFd);
    closeSync(writeFd);
  }

  function finish(error?: Error): void {
    // The peer's last words may explain why it cannot be written to.
    while (writeError && !closed && read());
    if (closed) return;
    close();
    listener?.end(error);
  }

  function read(): boolean {
    scratch ??= Buffer.allocUnsafeSlow(512 * 1024);
    let count = 0;
    let failure: Error | undefined;
    try {
      count = sys().read(readFd, scratch);
      if (count < 0) return false;
    } catch (error) {
      failure = error as Error;
    }
    if (count > 0) listener?.data(scratch.subarray(0, count));
    else if (!writeError) finish(failure);
    return count > 0;
  }

  function flush(): void {
    try {
      let count = sys().write(writeFd, unsent);
      let done = 0;
      while (done < unsent.length && count >= unsent[done].length) count -= unsent[done++].length;
      unsent = unsent.slice(done);
      if (count > 0) unsent[0] = unsent[0].subarray(count);
    } catch (error) {
      writeError = error as Error;
    }
    writing.want(unsent.length > 0 ? WRITABLE : 0);
  }

  return {
    listen(next) {
      listener = next;
      if (!closed) reading.want(READABLE);
    },
    write(buffers) {
      if (closed || buffers.length === 0) return;
      const idle = unsent.length === 0;
      for (const buffer of buffers) unsent.push(buffer);
      if (idle) flush();
    },
    get congested() {
      return unsent.length > 0;
    },
    close,
  };
}
