// Joins one of X's selections to Wayland's. While an X client owns it, Wayland has a source of ours. At all other
// times the window manager owns it, and answers from Wayland's offer. Only the list of types crosses unasked.
import type { Event } from 'x11';
import { delay } from '../../os/processes.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Turns } from '../input/turns.ts';
import type { Desk } from '../windows/desk.ts';
import type { Tree } from '../windows/tree.ts';
import { CURRENT_TIME, isSynthetic, NONE } from '../x/connection.ts';
import { hasOwnerVanished, Sender, targetsOf } from './from-x.ts';
import { Source, type Offer } from './offers.ts';
import type { Answers } from './to-x.ts';
import type { Access, Unfocused } from './unfocused.ts';

export const ALL_OWNER_CHANGES = 7;
/** A client that gives a selection up may be about to take it again. */
const VACANCY_MS = 50;
/** After this long, an owner that has not listed its types gives way to Wayland's next offer. */
const SLUGGISH_MS = 1000;

export interface Protocol {
  readonly manager: WlObject;
  readonly device: WlObject;
  readonly createSource: string;
  readonly isPrimary: boolean;
}

export interface Helpers {
  readonly tree: Tree;
  readonly turns: Turns;
  readonly answers: Answers;
  readonly unfocused: Unfocused;
}

export class Selection {
  private offer: Offer | undefined;
  private source: Source | undefined;
  /** The compositor has not yet dealt with the source, so an offer may be older than it. */
  private isSetting = false;
  /** Counts the changes of X's owner, so that slow work for an earlier one can tell. */
  private changes = 0;
  private isOurs = false;
  private ownedAt = CURRENT_TIME;

  constructor(
    private readonly desk: Desk,
    private readonly atom: number,
    private readonly protocol: Protocol,
    private readonly helpers: Helpers,
  ) {
    const { x } = desk;
    x.extensions.fixes.SelectSelectionInput(x.own, atom, ALL_OWNER_CHANGES);
    x.on(
      'SelectionOwner',
      (event) => event.selection === atom && !isSynthetic(event) && this.followOwner(event),
    );
    x.on('SelectionRequest', (event) => event.selection === atom && this.serve(event));
    // The earliest time, so that a client which has been quicker keeps it.
    this.own(1);
  }

  /** Wayland's selection has changed, or an X window has got the focus. The next key may be a paste, and must wait. */
  change(offer: Offer | undefined): Promise<void> | undefined {
    this.offer?.say('destroy');
    this.offer = offer;
    const isOwn = this.source !== undefined && offer?.mark === this.source.mark;
    if (isOwn || this.isSetting || (!offer && !this.isOurs)) return undefined;
    return this.takeOver();
  }

  private own(time: number): void {
    this.desk.x.client.SetSelectionOwner(this.desk.x.own, this.atom, time);
  }

  private takeOver(): Promise<void> {
    this.dropSource();
    return this.helpers.turns.take(() => this.own(CURRENT_TIME));
  }

  private dropSource(): void {
    this.source?.destroy();
    this.source = undefined;
    this.isSetting = false;
  }

  private isTool(resource: number): boolean {
    return this.helpers.tree.clients.get(this.desk.x.clientOf(resource))?.isTool ?? false;
  }

  private async followOwner(event: Event): Promise<void> {
    const { owner, selectionTimestamp: time = CURRENT_TIME } = event;
    const { x, seat } = this.desk;
    const change = ++this.changes;
    this.isOurs = x.isOurs(owner);
    if (this.isOurs) return void (this.ownedAt = time);
    if (owner === NONE) {
      if (!hasOwnerVanished(event)) await delay(VACANCY_MS);
      if (change !== this.changes) return;
      this.dropSource();
      // With the time of the last change, a client that comes later is not turned away.
      return this.own(time);
    }
    const hadFocus = seat.focused !== undefined || seat.press !== undefined;
    const isTool = this.isTool(owner);
    this.dropSource();
    // An app in the background keeps its copy among the X apps.
    if (!hadFocus && !isTool) return;
    this.isSetting = true;
    const timer = setTimeout(() => (this.isSetting &&= change !== this.changes), SLUGGISH_MS).unref();
    const targets = await targetsOf(x, this.atom, time);
    clearTimeout(timer);
    if (change !== this.changes) return;
    if (!targets) return void (this.isSetting = false);
    // A compositor may want a new serial for each copy, and a script's copies have none.
    const { unfocused } = this.helpers;
    const access = isTool && (unfocused.hasControl || !seat.focused) ? await unfocused.open() : undefined;
    if (change === this.changes) this.publish(targets, time, access?.control);
    access?.close();
  }

  private publish(targets: readonly string[], time: number, control: Access['control']): void {
    const { client, x, seat } = this.desk;
    const { manager, device, createSource } = control ?? this.protocol;
    const sender = new Sender(x, this.atom, time);
    const source: Source = new Source(client, client.make(manager, createSource), sender, targets, {
      cancelled: () => this.source === source && this.takeOver(),
    });
    this.source = source;
    const name = control && this.protocol.isPrimary ? 'set_primary_selection' : 'set_selection';
    client.request(device, name, source.object, ...(control ? [] : [seat.serial]));
    this.isSetting = true;
    client.sync(() => (this.isSetting &&= this.source !== source));
  }

  private async serve(request: Event): Promise<void> {
    const { answers, unfocused } = this.helpers;
    const access =
      !this.desk.seat.focused && this.isTool(request.requestor) ? await unfocused.open() : undefined;
    const offer = access?.control ? access.offers[Number(this.protocol.isPrimary)] : this.offer;
    if (offer) offer.ownedAt = this.ownedAt;
    await answers.answer(request, offer, access?.close);
  }
}
