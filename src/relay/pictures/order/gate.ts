// Lets an app's other surfaces pass a commit that has to wait. One that waits for a fence is held before any hook
// has seen it. One whose picture is still being sent has been dealt with, so that the app can draw the next frame
// in time, and only its crossing is put off. Either way, the requests that must not overtake it are held.
import type { MaybeAsync } from '../../../flow/maybe-async.ts';
import { Message } from '../../../peer/message.ts';
import type { WlObject } from '../../../wayland/objects.ts';
import { signatureNamed } from '../../../wayland/signatures.ts';
import type { Connection } from '../../core/connection.ts';
import { perConnection } from '../../core/handler.ts';
import type { RequestGate } from '../../core/hooks.ts';
import { surfaceOf } from '../../scene/surface.ts';
import { watchFences, type PendingFence } from './fences.ts';
import { footprintOf } from './footprint.ts';
import { HeldRequests } from './held-requests.ts';
import { Outbox, type OutgoingFrame } from './outbox.ts';

/** Smaller pieces would be mostly headers. */
const SHORTEST_PIECE = 2048;

export class Gate implements RequestGate {
  /** The kinds of fence that a commit can have. */
  readonly fences: PendingFence[] = [];
  private readonly held: HeldRequests;
  private readonly outbox: Outbox;
  /** The surfaces whose frames are in the outbox. */
  private readonly sending = new Map<WlObject, { maps: boolean; writeCommit?: () => void }>();

  constructor(private readonly connection: Connection) {
    this.held = new HeldRequests(
      {
        watch: (surface, onSignal) => watchFences(this.fences, surface, onSignal),
        abandon: (surface) => void (surfaceOf(surface).abandoned = true),
        onDoomed: (surface) => this.giveUp(surface),
      },
      () => connection.resume(),
    );
    this.outbox = new Outbox({
      queuedBytes: () => connection.channel.queued,
      pieceBytes: () => this.pieceBytes,
    });
    connection.onClose(() => {
      this.outbox.clear();
      this.held.close();
    });
  }

  get pieceBytes(): number {
    return Math.max(this.connection.half.link.chunkBytes, SHORTEST_PIECE);
  }

  get isSending(): boolean {
    return this.outbox.size > 0;
  }

  get isFull(): boolean {
    return this.isSending && this.held.isCrowded;
  }

  admit(request: Message): boolean {
    return this.held.admit(request);
  }

  next(): Message | undefined {
    return this.held.next();
  }

  work(): false | MaybeAsync<void> {
    return this.outbox.step();
  }

  putsOff({ target, signature }: Message, write: () => void): boolean {
    if (!this.isSending) return false;
    const sending = signature.name === 'commit' && this.sending.get(target);
    if (sending) sending.writeCommit = write;
    // Its answer tells the app that the compositor has had all that came before.
    else if (signature.fullName === 'wl_display.sync') this.outbox.follow(write);
    else return false;
    return true;
  }

  /** A commit of the surface waits for a fence, or for its picture to be sent. */
  isWaiting(surface: WlObject): boolean {
    return this.held.isWaiting(surface) || this.sending.has(surface);
  }

  /** How much longer the surface's frame will be in the outbox. */
  backlogMs(surface: WlObject): number {
    return this.isSending ? this.outbox.bytesBefore(surface) / this.connection.half.link.gauge.bytesPerMs : 0;
  }

  /** Sends the rest of a frame, and then the commit that is being handled, if there is one. It `maps` a surface that showed nothing. */
  send(frame: OutgoingFrame, maps: boolean, onSent: () => void): void {
    const { surface } = frame;
    const footprint = footprintOf(new Message(surface, signatureNamed(surface.type.requests, 'commit'), []));
    if (maps) footprint.changes.push(surface);
    const release = this.held.reserve(footprint);
    this.sending.set(surface, { maps });
    this.outbox.add(frame, (sent) => {
      const writeCommit = this.sending.get(surface)?.writeCommit;
      this.sending.delete(surface);
      release();
      if (!sent) return;
      writeCommit?.();
      onSent();
    });
  }

  /** Forgets the rest of the surface's frame, and its commit. The other half's picture is then of no use. */
  drop(surface: WlObject): void {
    const frame = this.outbox.frameOf(surface);
    if (frame) this.outbox.drop(frame);
  }

  /** A window that closes does not wait for its last frame, unless later requests may count on its being mapped. */
  private giveUp(surface: WlObject): void {
    if (this.sending.get(surface)?.maps !== false) return;
    surfaceOf(surface).abandoned = true;
    this.drop(surface);
  }
}

export const gateOf: (connection: Connection) => Gate = perConnection(
  (connection) => (connection.gate = new Gate(connection)),
);
