// A commit whose fence is pending is held before any hook has seen it, and so is each later request that
// must not overtake a held one or a reservation. When a wait ends, all of them ask again in their order.
import type { Message } from '../../../peer/message.ts';
import { displayError } from '../../../wayland/errors.ts';
import type { WlObject } from '../../../wayland/objects.ts';
import { LIMITS } from '../../core/limits.ts';
import { noteExtensions } from '../../scene/surface.ts';
import { Claims, footprintOf, namedBy, SYNC, type Footprint } from './footprint.ts';

/** With this part of a limit used, the app had better wait. */
const CROWDED = 1 / 8;

export interface Fences {
  /**
   * If the surface's next commit must wait, starts to watch one of its fences and returns the way to stop.
   * `onSignal` is called later, until then.
   */
  watch(surface: WlObject, onSignal: () => void): (() => void) | undefined;
  /** The surface is about to be destroyed, and its remaining commits must not be read or shown. */
  abandon(surface: WlObject): void;
  /** The request that destroys the surface has had to be held. */
  onDoomed?(surface: WlObject): void;
}

export class HeldRequests {
  private held: Message[] = [];
  /** Those that have yet to ask again, the last first. They all came after the held ones. */
  private again: Message[] = [];
  private claims = new Claims();
  private fds = 0;
  private stale = false;
  /** The surfaces whose first held commit waits for a fence, each with the way to stop watching. */
  private readonly waits = new Map<WlObject, () => void>();
  private readonly reserved = new Set<Footprint>();
  private readonly doomed = new WeakSet<WlObject>();

  /** `onReady` is called when `next` may have something new. */
  constructor(
    private readonly fences: Fences,
    private readonly onReady: () => void,
  ) {}

  admit(request: Message): boolean {
    // If it is held, the scene does not see it before the requests that use what it makes come here.
    noteExtensions(request);
    if (this.mayPass(request)) return true;
    this.fds += request.signature.fdCount;
    if (request.signature.fullName === 'wl_surface.destroy') {
      this.doomed.add(request.target);
      this.endWait(request.target);
      this.fences.onDoomed?.(request.target);
    }
    return false;
  }

  next(): Message | undefined {
    if (this.held.length > LIMITS.heldRequests || this.fds > LIMITS.heldFds) {
      throw displayError(
        'noMemory',
        `over the limit of ${LIMITS.heldRequests} requests or ${LIMITS.heldFds} fds that wait for a fence or a large frame`,
      );
    }
    if (this.stale) {
      this.stale = false;
      this.again = this.again.concat(this.held.reverse());
      this.held = [];
      this.claims = new Claims();
      for (const footprint of this.reserved) this.claims.add(footprint);
    }
    for (let request; (request = this.again.at(-1));) {
      // It was parsed while the request that destroys the object was still held.
      const gone = namedBy(request).find(({ destroyed }) => destroyed);
      if (gone)
        throw displayError(
          'invalidObject',
          `${request.signature.fullName} names a destroyed ${gone.type.name}`,
        );
      const passes = this.mayPass(request);
      this.again.pop();
      if (!passes) continue;
      this.fds -= request.signature.fdCount;
      return request;
    }
    return undefined;
  }

  get isCrowded(): boolean {
    return this.held.length > CROWDED * LIMITS.heldRequests || this.fds > CROWDED * LIMITS.heldFds;
  }

  /** Holds whatever must not overtake a request that has gone on, until the returned function is called. */
  reserve(footprint: Footprint): () => void {
    this.reserved.add(footprint);
    this.claims.add(footprint);
    return () => {
      this.reserved.delete(footprint);
      this.stale = true;
    };
  }

  isWaiting(surface: WlObject): boolean {
    return this.waits.has(surface);
  }

  close(): void {
    for (const stop of this.waits.values()) stop();
    this.waits.clear();
    for (const request of [...this.held.splice(0), ...this.again.splice(0)]) request.closeFds();
  }

  /** Holds the request if not. */
  private mayPass(request: Message): boolean {
    const footprint = this.held.length + this.reserved.size > 0 ? footprintOf(request) : undefined;
    const blocked = footprint && this.claims.blocks(footprint);
    if (!blocked && !(request.signature.fullName === 'wl_surface.commit' && this.mustWait(request.target)))
      return true;
    // A fence is the compositor's business, and it would answer a sync meanwhile. A slow link is ours.
    if (this.reserved.size > 0 && request.signature.fullName === 'wl_surface.commit')
      footprint?.lanes.push(SYNC);
    this.claims.add(footprint ?? footprintOf(request));
    this.held.push(request);
    return false;
  }

  private mustWait(surface: WlObject): boolean {
    if (this.waits.has(surface)) return true;
    const stop = this.fences.watch(surface, () => {
      this.endWait(surface);
      this.onReady();
    });
    if (!stop) return false;
    if (this.doomed.has(surface)) {
      stop();
      this.fences.abandon(surface);
      return false;
    }
    this.waits.set(surface, stop);
    return true;
  }

  private endWait(surface: WlObject): void {
    const stop = this.waits.get(surface);
    if (!stop) return;
    stop();
    this.waits.delete(surface);
    this.stale = true;
  }
}
