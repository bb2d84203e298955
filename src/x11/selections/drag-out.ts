// A drag that an X app has begun. Only the compositor knows what the pointer is over, so it becomes a Wayland drag.
// Over an X window, Xwayland's pointer follows it there, and the two apps talk XDND among themselves. Anywhere else
// the shield is up, and takes the drop for the Wayland app.
import type { Event } from 'x11';
import { delay } from '../../os/processes.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Pointer, PointerDrag, Position } from '../input/pointer.ts';
import type { Shield } from '../input/shield.ts';
import type { Turns } from '../input/turns.ts';
import type { Desk, Seat } from '../windows/desk.ts';
import type { Stage } from '../windows/stage.ts';
import type { Role } from '../windows/window.ts';
import type { AtomName } from '../x/atoms.ts';
import { CURRENT_TIME, NONE, wordsOf } from '../x/connection.ts';
import { namesOf, PATIENCE_MS, Sender } from './from-x.ts';
import { showIcon } from './icon.ts';
import { Action, Source, type Offer } from './offers.ts';

/** How long the app has to answer the shield, and to find an X window, which is not seen from here. */
const ANSWER_MS = 1000;
const FINDING_MS = 100;
const NUDGE_MS = 20;
/** An app maps its icon about when it first asks what is under the pointer. */
const ICON_MS = 30;
const [ACCEPTS, WANTS_POSITIONS] = [1, 2];
const HAS_TYPE_LIST = 1;
const MOST_TYPE_BYTES = 1024;
const ACTIONS_SINCE = 3;

export interface DragParts {
  readonly desk: Desk;
  readonly stage: Stage;
  readonly pointer: Pointer;
  readonly shield: Shield;
  readonly turns: Turns;
  readonly manager: WlObject;
  readonly device: WlObject;
}

export class DragOut implements PointerDrag {
  source: Source | undefined;
  /** Until the X app has been told that the button is up. A Wayland app may read the drop for long after that. */
  isCarrying = true;
  private readonly sender: Sender;
  private readonly started: Promise<void>;
  private readonly stops: (() => void)[];
  /** The app's window for XDND, and the action that it has last suggested. */
  private partner = NONE;
  private suggested = NONE;
  private action: number = Action.copy;
  private accepts = false;
  /** The compositor has taken the pointer. */
  private hasBegun = false;
  private isOverX = false;
  /** The app has dropped on the shield, and waits to hear what came of it. */
  private awaitsResult = false;

  constructor(
    private readonly parts: DragParts,
    private readonly press: NonNullable<Seat['press']>,
  ) {
    const { desk, stage, pointer, shield } = parts;
    const { x } = desk;
    const on = (type: AtomName, act: (data: number[]) => void): (() => void) =>
      x.onMessage(type, ({ wid, data }) => wid === shield.window && ((this.partner = data[0]), act(data)));
    this.sender = new Sender(x, x.atoms.XdndSelection, CURRENT_TIME);
    this.stops = [
      on('XdndPosition', ([, , , , action]) => {
        this.suggested = action;
        this.report();
      }),
      on('XdndDrop', ([, , time]) => {
        this.sender.time = time;
        this.awaitsResult = true;
        // KWin does not say if the target gives up, and Java begins no other drag until it has heard.
        void this.endWhenIdle().catch(x.onFault);
      }),
    ];
    stage.dragging = true;
    pointer.drag = this;
    this.started = this.start().catch(x.onFault);
  }

  onLeave(): boolean {
    this.begin();
    if (!this.source) this.end();
    return this.isCarrying;
  }

  /** Before the compositor could know of the drag, which X then deals with alone. */
  async onRelease(): Promise<void> {
    if (this.hasBegun) return;
    this.hasBegun = true;
    await this.started;
    await delay(FINDING_MS);
    this.letGo();
    await delay(FINDING_MS);
    this.end();
  }

  /** The drag has entered one of our surfaces. */
  enter(role: Role | undefined, position: Position, offer: Offer, serial: number): Promise<void> | undefined {
    this.hasBegun = true;
    if (!role || !this.isCarrying) return this.leave();
    this.isOverX = true;
    // Whether the X window takes the drop is between the two apps.
    offer.say('accept', serial, offer.mark ?? null);
    offer.say('set_actions', Action.copy | Action.move, Action.copy);
    return this.parts.pointer.visit(role, position);
  }

  move(position: Position): void {
    if (this.isOverX && this.isCarrying) this.parts.pointer.moveTo(position);
  }

  async leave(): Promise<void> {
    const { turns, shield, pointer } = this.parts;
    this.isOverX = false;
    if (!this.isCarrying) return;
    await turns.take(() => this.isCarrying && shield.raise());
    pointer.nudge();
  }

  /** On one of our surfaces. The offer is never finished, since nobody waits for that and it can be a protocol error. */
  async drop(): Promise<void> {
    if (!this.isOverX) await this.dropOnShield(false);
    else if (this.isCarrying) {
      this.letGo();
      await this.parts.turns.take(() => {});
    }
    this.end();
  }

  /** The app has given the drag up, or has begun another. */
  end(wasTaken: boolean = false): void {
    const { x } = this.parts.desk;
    if (this.awaitsResult) {
      const action = this.action === Action.move ? x.atoms.XdndActionMove : x.atoms.XdndActionCopy;
      const result = wasTaken ? [1, action] : [0, NONE];
      x.send(this.partner, x.atoms.XdndFinished, [this.parts.shield.window, ...result]);
    }
    this.awaitsResult = false;
    this.source?.destroy();
    // The compositor reports no release for a pointer that it has taken.
    if (this.hasBegun && this.isCarrying) this.letGo();
    this.stopCarrying();
  }

  private begin(): void {
    if (!this.hasBegun) void this.leave();
    this.hasBegun = true;
  }

  private async start(): Promise<void> {
    const { desk, stage, pointer, shield, turns } = this.parts;
    const { x } = desk;
    // Only a target is told the types.
    const entered = this.hear('XdndEnter');
    await turns.take(() => this.isCarrying && shield.raise());
    const enter = await this.nudgeUntil(entered);
    if (!enter) return this.end();
    const [partner, flags, ...first] = enter.data;
    const listed =
      flags & HAS_TYPE_LIST ? wordsOf(await x.get(partner, x.atoms.XdndTypeList, MOST_TYPE_BYTES)) : first;
    const targets = await namesOf(x, listed);
    // The shield stays over the other X windows, which are not where X has them, and refuses drops.
    await turns.take(() => this.isCarrying && stage.raise(this.press.role.family));
    pointer.nudge();
    if (!stage.icon) await delay(ICON_MS);
    if (!this.isCarrying || this.hasBegun) return;
    if (desk.seat.press === this.press) this.offer(targets);
    else this.end();
  }

  private offer(targets: readonly string[]): void {
    const { desk, stage, pointer, manager, device } = this.parts;
    const { x, client } = desk;
    const { role, serial } = this.press;
    const { object } = (this.source = new Source(
      client,
      client.make(manager, 'create_data_source'),
      this.sender,
      targets,
      {
        // KWin takes the pointer without a word, and this may be the only sign.
        target: () => this.begin(),
        action: (event) => void (this.action = event.number(0) || this.action),
        // KWin tells the source first, and a drop on an X window ends in `drop`.
        dnd_drop_performed: () => this.isOverX || this.dropOnShield(true),
        dnd_finished: () => this.finish(),
        cancelled: () => this.cancel(),
      },
    ));
    const mayMove = this.suggested === x.atoms.XdndActionMove;
    if (object.version >= ACTIONS_SINCE)
      client.request(object, 'set_actions', Action.copy | (mayMove ? Action.move : 0));
    const { icon } = stage;
    stage.icon = undefined;
    client.request(
      device,
      'start_drag',
      object,
      role.surface.object,
      icon?.mapping.surface.object ?? null,
      serial,
    );
    if (icon) showIcon(desk, icon, pointer.place, role.density);
  }

  /** The app's next such message to the shield. */
  private hear(...types: AtomName[]): Promise<Event | undefined> {
    const { desk, shield } = this.parts;
    const matches = ({ wid, message_type }: Event): boolean =>
      wid === shield.window && types.some((type) => message_type === desk.x.atoms[type]);
    return desk.x.next('ClientMessage', matches, ANSWER_MS);
  }

  private async nudgeUntil(heard: Promise<Event | undefined>): Promise<Event | undefined> {
    do this.parts.pointer.nudge();
    while (!(await Promise.race([heard.then(() => true), delay(NUDGE_MS)])) && this.isCarrying);
    return this.isCarrying ? heard : undefined;
  }

  /** Until a Wayland app has all that it wanted, a move is called a copy, so that nothing is deleted. */
  private report(): void {
    const { desk, shield } = this.parts;
    const { x } = desk;
    const [flags, action] = this.accepts ? [ACCEPTS, x.atoms.XdndActionCopy] : [0, NONE];
    x.send(this.partner, x.atoms.XdndStatus, [shield.window, flags | WANTS_POSITIONS, 0, 0, action]);
  }

  /** The app must have the shield's answer before the button goes up, and the next click must not hit the shield. */
  private async dropOnShield(accepts: boolean): Promise<void> {
    const { turns } = this.parts;
    if (!this.isCarrying) return;
    await this.leave();
    this.accepts = accepts;
    const isFound = await this.nudgeUntil(this.hear('XdndPosition'));
    await turns.take(() => {});
    const answered = isFound && this.hear('XdndDrop', 'XdndLeave');
    this.letGo();
    await answered;
    this.stopCarrying();
  }

  private async cancel(): Promise<void> {
    if (this.hasBegun) return this.dropOnShield(false).then(() => this.end());
    // The compositor has refused the drag, which goes on inside its X window.
    this.source?.destroy();
    this.source = undefined;
  }

  private finish(): void {
    // sway goes on to cancel the source.
    this.source?.destroy();
    const mustDelete = this.awaitsResult && this.action === Action.move;
    void this.sender.done
      .then(() => (mustDelete ? this.sender.askToDelete(ANSWER_MS) : undefined))
      .then(() => this.end(true))
      .catch(this.parts.desk.x.onFault);
  }

  private async endWhenIdle(): Promise<void> {
    for (
      let done;
      done !== this.sender.done;
      await new Promise((wake) => setTimeout(wake, PATIENCE_MS).unref())
    )
      await (done = this.sender.done);
    this.end();
  }

  private letGo(): void {
    // A window that pops up now is a menu, such as a file manager's for the drop.
    this.parts.stage.dragging = false;
    this.parts.pointer.releaseButtons();
  }

  private stopCarrying(): void {
    const { stage, pointer, shield } = this.parts;
    if (!this.isCarrying) return;
    this.isCarrying = stage.dragging = false;
    for (const stop of this.stops) stop();
    shield.lower();
    pointer.resume();
  }
}
