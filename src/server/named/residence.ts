// A keeper's hold on its folder and its name. If the folder or a file in it is removed, it is made again.
//
// A new session may have been quicker, and taken the name. This one then answers to NAME-2 until the name is free.
// Its apps still look in the first folder, so their sockets go there, under names that the other does not use.
import { watch, type FSWatcher } from 'node:fs';
import { join } from 'node:path';
import { atExit } from '../../os/cleanup.ts';
import { isPrivate } from '../../os/folders.ts';
import type { Log } from '../../os/log.ts';
import { listenOn, type Listener } from '../../os/sockets.ts';
import { repairAll, startUpkeep } from '../../os/upkeep.ts';
import { isSessionName } from '../../session/named.ts';
import { claim, claimAgain, KEEPER_SOCKET, placeOf, type Claim } from './folders.ts';

/** A removal that is under way gets to finish. */
const SETTLE_MS = 200;
/** Nothing tells of a folder above that comes back, or of a disk that has room again. */
const RETRY_MS = 2000;
/** No event tells of a folder further up that is moved, or of the X display's files in /tmp. */
const LOOK_MS = 30_000;

export class Residence {
  /** The apps' runtime folder. It never changes. */
  readonly folder: string;
  onRenamed: (name: string) => void = () => {};
  private listener: Listener | undefined;
  private watchers: FSWatcher[] = [];
  private timer: NodeJS.Timeout | undefined;
  private readonly name: string;

  constructor(
    private held: Claim,
    private readonly log: Log,
    private readonly onConnection: (fd: number) => void,
  ) {
    ({ folder: this.folder, name: this.name } = held);
    atExit(() => this.held.release());
    startUpkeep(this.folder);
    this.listen();
    this.watch();
    setInterval(() => this.repair(), LOOK_MS).unref();
  }

  repair(): void {
    const onFailure = ({ message }: Error): void => this.log.debug(`cannot make a file again: ${message}`);
    try {
      this.holdName();
      // Nothing is put where another user could reach it.
      if (isPrivate(placeOf(this.folder))) repairAll(onFailure);
    } catch (error) {
      onFailure(error as Error);
      this.repairIn(RETRY_MS);
    }
    this.watch();
  }

  private repairIn(ms: number): void {
    this.timer ??= setTimeout(() => ((this.timer = undefined), this.repair()), ms);
  }

  private holdName(): void {
    const { held, name, folder, log } = this;
    if (held.folder !== folder || !held.isHeld()) {
      const next = claimAgain(name, folder) ?? (held.isHeld() ? undefined : this.claimElsewhere());
      if (next) {
        this.listener?.close();
        this.listener = undefined;
        held.release();
        this.held = next;
        this.onRenamed(next.name);
        if (next.name === name)
          log.info(`the folder ${folder} had been removed; the session is in ${next.folder}`);
        else
          log.warn(`the folder of ${name} was removed and its name taken, so this session is ${next.name}`);
      }
    }
    if (!this.listener) this.listen();
  }

  private claimElsewhere(): Claim {
    const same = claim(this.name);
    if (same) return same;
    for (let number = 2; ; number++) {
      let stem = this.name;
      while (!isSessionName(`${stem}-${number}`)) stem = stem.slice(0, -1);
      const other = claim(`${stem}-${number}`);
      if (other) return other;
    }
  }

  private listen(): void {
    const path = join(this.held.folder, KEEPER_SOCKET);
    this.listener = listenOn({ path }, 'WLPROXY_SESSIONS_DIR', this.log);
    this.listener.accept(this.onConnection);
  }

  private watch(): void {
    for (const watcher of this.watchers.splice(0)) watcher.close();
    const onEvent = (event: string): void => void (event === 'rename' && this.repairIn(SETTLE_MS));
    for (const folder of new Set([this.folder, this.held.folder])) {
      try {
        this.watchers.push(watch(folder, { persistent: false }, onEvent).on('error', () => {}));
      } catch {
        // The user may have no watches left, and the regular look will do.
      }
    }
  }
}
