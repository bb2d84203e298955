// A drag that an X app has begun. Only the compositor knows what the pointer is over, so it becomes a Wayland drag.
// Over an X window, Xwayland's pointer follows it there, and the two apps talk XDND among themselves. Anywhere else
// the shield is up, and takes the drop for the Wayland app.
import type { Event } from 'x11';
import { delay } from '../../os/processes.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Pointer, Position } from '../input/pointer.ts';
import type { Shield } from '../input/shield.ts';
import type { Turns } from '../input/turns.ts';
import type { Desk } from '../windows/desk.ts';
import type { Stage } from '../windows/stage.ts';
import type { Role } from '../windows/window.ts';
import { CURRENT_TIME, NONE, wordsOf } from '../x/connection.ts';
import { namesOf, Sender } from './from-x.ts';
import { Action, Source, type Offer } from './offers.ts';

/** How long the app has to find the shield, and to notice that the shield has changed its mind. */
const FINDING_MS = 500;
const NOTICING_MS = 100;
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

export class DragOut {
  source: Source | undefined;
  isOver = false;
  /** The app's window for XDND, and the action that it has last suggested. */
  private partner = NONE;
  private suggested = NONE;
  private action: number = Action.copy;
  private accepts = true;
  /** The compositor has taken the pointer. */
  private hasBegun = false;
  private isOverX = false;
  private wasDroppedOnX = false;
  /** A Wayland app has all that it wanted. Until then a move is called a copy, so that nothing is deleted. */
  private wasTaken = false;
  private readonly sender: Sender;
  private readonly dropped: Promise<void>;
  private readonly stops: (() => void)[];

  constructor(private readonly parts: DragParts) {
    const { desk, stage, pointer, shield } = parts;
    const { x } = desk;
    const on = (type: 'XdndPosition' | 'XdndDrop', act: (data: number[]) => void): (() => void) =>
      x.onMessage(type, ({ wid, data }) => wid === shield.window && ((this.partner = data[0]), act(data)));
    this.sender = new Sender(x, x.atoms.XdndSelection, CURRENT_TIME);
    let onDropped: () => void;
    this.dropped = new Promise((resolve) => (onDropped = resolve));
    this.stops = [
      on('XdndPosition', ([, , , time, action]) => {
        this.suggested = action;
        this.sender.time = time;
        this.report();
      }),
      on('XdndDrop', ([, , time]) => {
        this.sender.time = time;
        onDropped();
      }),
    ];
    stage.dragging = true;
    pointer.onLeave = () => this.source !== undefined && this.noteBeginning();
    // The button was let go before the compositor could know of the drag, so X has dealt with it alone.
    pointer.onRelease = () => this.hasBegun || void this.finish(false).catch(x.onFault);
  }

  async start(): Promise<void> {
    const { desk, stage, pointer, shield, turns, manager, device } = this.parts;
    const { x, client, seat } = desk;
    // Only a target is told the types.
    const isEnter = ({ wid, message_type }: Event): boolean =>
      wid === shield.window && message_type === x.atoms.XdndEnter;
    let enter: Event | undefined;
    const entered = x.next('ClientMessage', isEnter, FINDING_MS).then((event) => ((enter = event), true));
    this.accepts = false;
    await turns.take(() => shield.raise());
    do pointer.nudge();
    while (!(await Promise.race([entered, delay(ICON_MS)])) && !this.isOver);
    const [partner = NONE, flags = 0, ...first] = enter?.data ?? [];
    const listed =
      flags & HAS_TYPE_LIST ? wordsOf(await x.get(partner, x.atoms.XdndTypeList, MOST_TYPE_BYTES)) : first;
    const targets = await namesOf(x, listed);
    if (this.isOver) return;
    await turns.take(() => shield.lower());
    pointer.nudge();
    if (!stage.icon) await delay(ICON_MS);
    const { press } = seat;
    if (this.isOver) return;
    if (!press || !enter) return this.end();

    const source = new Source(
      client,
      client.make(manager, 'create_data_source'),
      this.sender,
      targets,
      {
        action: (event) => void (this.action = event.number(0) || this.action),
        dnd_drop_performed: () => this.release(),
        dnd_finished: () => void this.finish(true).catch(x.onFault),
        cancelled: () => void this.cancel().catch(x.onFault),
      },
    );
    this.source = source;
    this.accepts = true;
    const mayMove = this.suggested === x.atoms.XdndActionMove;
    if (source.object.version >= ACTIONS_SINCE)
      client.request(source.object, 'set_actions', Action.copy | (mayMove ? Action.move : 0));
    const icon = stage.icon?.mapping;
    stage.icon = undefined;
    client.request(
      device,
      'start_drag',
      source.object,
      press.role.surface.object,
      icon?.surface.object ?? null,
      press.serial,
    );
    if (!icon) return;
    const { surface } = icon;
    surface.onCommit = () => surface.present(press.role.density);
    if (surface.held) surface.present(press.role.density);
  }

  /** The drag has entered one of our surfaces. */
  enter(role: Role | undefined, position: Position, offer: Offer, serial: number): Promise<void> | undefined {
    this.noteBeginning();
    if (!role) return undefined;
    this.isOverX = true;
    // Whether the X window takes the drop is between the two apps.
    offer.say('accept', serial, offer.mark ?? null);
    offer.say('set_actions', Action.copy | Action.move, Action.copy);
    return this.parts.pointer.visit(role, position);
  }

  move(position: Position): void {
    if (this.isOverX) this.parts.pointer.moveTo(position);
  }

  leave(): Promise<void> | undefined {
    if (this.isOver) return undefined;
    const { turns, shield, pointer } = this.parts;
    this.isOverX = false;
    return turns.take(() => this.isOverX || this.isOver || shield.raise()).then(() => pointer.nudge());
  }

  drop(offer: Offer): Promise<void> {
    this.wasDroppedOnX = this.isOverX;
    this.parts.pointer.releaseButtons();
    offer.say('finish');
    return this.parts.turns.take(() => {}).then(() => this.end());
  }

  private noteBeginning(): true {
    if (!this.hasBegun) void this.leave();
    return (this.hasBegun = true);
  }

  private release(): void {
    // KWin tells the source first, and a drop on an X window ends in `drop`.
    if (!this.isOverX) this.parts.pointer.releaseButtons();
  }

  private report(): void {
    const { x } = this.parts.desk;
    const flags = (this.accepts ? ACCEPTS : 0) | WANTS_POSITIONS;
    if (this.partner !== NONE)
      x.send(this.partner, x.atoms.XdndStatus, [
        this.parts.shield.window,
        flags,
        0,
        0,
        this.accepts ? this.xAction : NONE,
      ]);
  }

  private get xAction(): number {
    const { atoms } = this.parts.desk.x;
    return this.action === Action.move && this.wasTaken ? atoms.XdndActionMove : atoms.XdndActionCopy;
  }

  private async cancel(): Promise<void> {
    // The compositor has refused the drag, which goes on inside its X window.
    if (!this.hasBegun) return this.end();
    this.accepts = false;
    await this.leave();
    this.report();
    await delay(NOTICING_MS);
    await this.finish(false);
  }

  private async finish(isTaken: boolean): Promise<void> {
    const { desk, pointer, shield } = this.parts;
    const { x } = desk;
    if (this.isOver || this.wasDroppedOnX) return;
    this.wasTaken = isTaken;
    pointer.releaseButtons();
    await Promise.all([
      Promise.race([this.dropped, delay(isTaken ? FINDING_MS : NOTICING_MS)]),
      this.sender.done,
    ]);
    if (this.xAction === x.atoms.XdndActionMove) await this.sender.askToDelete(FINDING_MS);
    if (this.partner !== NONE && shield.isUp)
      x.send(this.partner, x.atoms.XdndFinished, [
        shield.window,
        Number(isTaken),
        isTaken ? this.xAction : NONE,
      ]);
    this.end();
  }

  end(): void {
    const { stage, pointer, shield } = this.parts;
    if (this.isOver) return;
    this.isOver = true;
    for (const stop of this.stops) stop();
    this.source?.destroy();
    stage.dragging = false;
    shield.lower();
    pointer.resume();
  }
}
