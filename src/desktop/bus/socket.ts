// A Unix socket as a stream that also carries fds, which Node's own cannot. A bus refuses to deliver a message
// with an fd to a connection that has not agreed to take any.
import { closeSync } from 'node:fs';
import { Duplex } from 'node:stream';
import { sys } from '../../native/sys.ts';
import { READABLE, watch, WRITABLE, type Watcher } from '../../native/watch.ts';

const READ_BYTES = 64 * 1024;

export class BusSocket extends Duplex {
  private readonly watcher: Watcher;
  private readonly space = Buffer.allocUnsafe(READ_BYTES);
  private readonly unsent: { bytes: Buffer; fds: number[] }[] = [];
  private received = 0;

  /** Takes over the fd, which must not block. */
  constructor(private readonly fd: number) {
    super({ allowHalfOpen: false });
    this.watcher = watch(fd, READABLE, () => {
      try {
        this.flush();
        this.receive();
      } catch (error) {
        this.destroy(error as Error);
      }
    });
  }

  /** The fds stay the caller's. */
  writeWithFds(bytes: Buffer, fds: readonly number[]): boolean {
    if (this.destroyed) return false;
    this.unsent.push({ bytes, fds: fds.map((fd) => sys().duplicate(fd)) });
    this.watcher.want(READABLE | WRITABLE);
    return true;
  }

  override _write(bytes: Buffer, _: unknown, done: () => void): void {
    this.writeWithFds(bytes, []);
    done();
  }

  override _read(): void {}

  override _final(done: () => void): void {
    this.destroy();
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    try {
      this.flush();
    } catch {
      // The bus has gone, and has no use for our last words.
    }
    this.watcher.want(0);
    for (const fd of [this.fd, ...this.unsent.splice(0).flatMap(({ fds }) => fds)]) closeSync(fd);
    done(error);
  }

  private flush(): void {
    for (let first; (first = this.unsent[0]);) {
      const sent = sys().send(this.fd, first.bytes, first.fds);
      if (sent < 0) return;
      for (const fd of first.fds.splice(0)) closeSync(fd);
      first.bytes = first.bytes.subarray(sent);
      if (first.bytes.length === 0) this.unsent.shift();
    }
    this.watcher.want(READABLE);
  }

  private receive(): void {
    const fds: number[] = [];
    const count = sys().receive(this.fd, this.space, fds);
    this.received += Math.max(count, 0);
    if (fds.length > 0) this.emit('fds', fds, this.received);
    if (count === 0) this.destroy();
    else if (count > 0) this.push(Buffer.from(this.space.subarray(0, count)));
  }
}
