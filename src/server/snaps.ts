// What snaps need of a login. `snap run` asks systemd's user manager for a cgroup, over the session bus, and the snap
// may then open no display but /run/user/N/wayland-N. A link will not do, since AppArmor judges where it leads.
import { join } from 'node:path';
import type { Log } from '../os/log.ts';
import { delay, isOnPath } from '../os/processes.ts';
import { listenOn, type Listener } from '../os/sockets.ts';
import { isMissing } from '../os/upkeep.ts';

const READY_MS = 2000;

export class SnapBus {
  private passing: Promise<void> | undefined;

  constructor(private readonly log: Log) {}

  /** `address` is that of the private bus. It may be called again, since a login's bus comes and goes. */
  async passManager(address: string | undefined): Promise<void> {
    if (!address || !isOnPath('snap')) return;
    const forget = (): void => void (this.passing = undefined);
    this.passing ??= import('../desktop/bus/login-services.ts')
      .then(({ passLoginServices, MANAGER }) => passLoginServices(address, this.log, forget, [MANAGER]))
      .catch(forget);
    await Promise.race([this.passing, delay(READY_MS)]);
  }
}

/** A named session's display, which on a host with snaps has a second socket in the login's runtime folder. */
export class SnapDisplay implements Listener {
  private second: Listener | undefined;
  private onConnection: ((fd: number) => void) | undefined;
  private isClosed = false;

  constructor(
    private readonly first: Listener,
    private readonly log: Log,
  ) {}

  /** For each login, since logind removes the folder after the last. */
  offerIn(folder: string | undefined, name: string): void {
    if (!folder || this.isClosed || !isOnPath('snap')) return;
    const path = join(folder, name);
    try {
      if (!isMissing(path)) return;
      this.second?.close();
      this.second = listenOn({ path }, 'XDG_RUNTIME_DIR', this.log, false);
      if (this.onConnection) this.second.accept(this.onConnection);
    } catch (error) {
      this.log.info(`snaps get no display: ${(error as Error).message}`);
    }
  }

  accept(onConnection: (fd: number) => void): void {
    this.onConnection = onConnection;
    this.first.accept(onConnection);
    this.second?.accept(onConnection);
  }

  drain(): void {
    this.first.drain();
    this.second?.drain();
  }

  close(): void {
    this.isClosed = true;
    this.first.close();
    this.second?.close();
  }
}
