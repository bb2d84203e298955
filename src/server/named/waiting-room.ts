// Apps that connect while no desktop is attached wait here, unread. They keep the session alive, unless they leave.
import { closeSync } from 'node:fs';
import { sys } from '../../native/sys.ts';
import { BROKEN, watch, type Watcher } from '../../native/watch.ts';
import type { Listener } from '../../os/sockets.ts';
import { LIMITS } from '../../relay/core/limits.ts';

export class WaitingRoom implements Listener {
  onLeft = (): void => {};
  private readonly waiting = new Map<number, Watcher>();
  private onConnection: (fd: number) => void = closeSync;

  constructor(
    private readonly listener: Listener,
    private readonly isOpen: () => boolean,
  ) {}

  get pids(): number[] {
    return [...this.waiting.keys()].map((fd) => sys().peerProcess(fd));
  }

  accept(onConnection: (fd: number) => void): void {
    this.onConnection = onConnection;
    this.listener.accept((fd) => {
      if (this.isOpen()) return onConnection(fd);
      if (this.waiting.size >= LIMITS.connections) return closeSync(fd);
      const leave = (): void => (closeSync(this.take(fd)), this.onLeft());
      this.waiting.set(fd, watch(fd, BROKEN, leave));
    });
  }

  letIn(): void {
    for (const fd of this.waiting.keys()) this.onConnection(this.take(fd));
  }

  drain(): void {
    this.listener.drain();
  }

  close(): void {
    this.listener.close();
    for (const fd of this.waiting.keys()) closeSync(this.take(fd));
  }

  private take(fd: number): number {
    this.waiting.get(fd)?.want(0);
    this.waiting.delete(fd);
    return fd;
  }
}
