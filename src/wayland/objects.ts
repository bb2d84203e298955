// The objects of one Wayland connection, and the ids that they have on its socket.
import { displayError } from './errors.ts';
import type { Interface } from './signatures.ts';

/** The app names its new objects from 1, and the compositor from here. */
export const FIRST_COMPOSITOR_ID = 0xff000000;

export const isCompositorId = (id: number): boolean => id >= FIRST_COMPOSITOR_ID;

export class WlObject {
  /** On this half's socket, or 0 if it does not exist there. */
  id = 0;
  /** On the link, or 0 if the other half does not know it. */
  linkId = 0;
  /** Lower than `version` if the object has been made again on an older compositor. */
  linkVersion: number;
  /** A destroyed object lingers as a zombie, since events for it may be on their way. */
  destroyed = false;
  private cleanUps: (() => void)[] | undefined;

  constructor(
    readonly type: Interface,
    readonly version: number,
  ) {
    this.linkVersion = version;
  }

  onDestroy(cleanUp: () => void): void {
    (this.cleanUps ??= []).push(cleanUp);
  }

  destroy(): void {
    if (this.destroyed) return;
    this.destroyed = true;
    for (const cleanUp of this.cleanUps ?? []) cleanUp();
    this.cleanUps = undefined;
  }

  toString(): string {
    return `${this.type.name}@${this.id || this.linkId}`;
  }
}

/** Hands out ids without gaps, which libwayland refuses. */
export class IdAllocator {
  private readonly freed: number[] = [];

  constructor(private next: number) {}

  take(): number {
    return this.freed.pop() ?? this.next++;
  }

  free(id: number): void {
    this.freed.push(id);
  }
}

/** Checks an app's new ids as libwayland does. */
export class NewIdChecker {
  private highest = 1;

  check(id: number, inUse: boolean): void {
    const fault = inUse ? 'is in use' : id > this.highest + 1 ? 'leaves a gap' : undefined;
    if (fault) throw displayError('invalidMethod', `the new object id ${id} ${fault}`);
    this.highest = Math.max(this.highest, id);
  }
}
