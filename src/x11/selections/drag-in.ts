// A Wayland app's drag over an X window, to which the window manager is the XDND source.
import type { Position } from '../input/pointer.ts';
import { XDND_VERSION } from '../input/shield.ts';
import type { Desk } from '../windows/desk.ts';
import type { Role } from '../windows/window.ts';
import { CURRENT_TIME, NONE, wordsOf } from '../x/connection.ts';
import { PATIENCE_MS } from './from-x.ts';
import { Action, type Offer } from './offers.ts';
import { formsForX } from './types.ts';

const OLDEST_VERSION = 3;
const HAS_TYPE_LIST = 1;
const FIXED_ONE = 256;

export class DragIn {
  /** The window that gets the messages, once it has been told of the drag. */
  private recipient = NONE;
  private time = CURRENT_TIME;
  /** A window gets the next position only when it has answered the last. */
  private isAwaitingStatus = false;
  private position: Position | undefined;
  private accepted = false;
  private state: 'over' | 'dropping' | 'dropped' | 'ended' = 'over';
  private timer: NodeJS.Timeout | undefined;
  private readonly stops: (() => void)[];

  constructor(
    private readonly desk: Desk,
    private readonly role: Role,
    readonly offer: Offer,
    private readonly serial: number,
  ) {
    const { x } = desk;
    const on = (type: 'XdndStatus' | 'XdndFinished', act: (data: number[]) => void): (() => void) =>
      x.onMessage(type, ({ data }) => x.clientOf(data[0]) === role.window.client.base && act(data));
    this.stops = [on('XdndStatus', (data) => this.hear(data)), on('XdndFinished', () => this.finish())];
    // Without an action, `finish` would be a protocol error. A refusal is therefore said by the type alone.
    offer.say('set_actions', Action.copy | Action.move, Action.copy);
  }

  async enter(position: Position): Promise<void> {
    const { x } = this.desk;
    const { id } = this.role.window;
    const [proxy = id] = wordsOf(await x.get(id, x.atoms.XdndProxy, 4));
    const [version = 0] = wordsOf(await x.get(proxy, x.atoms.XdndAware, 4));
    const types = (
      await Promise.all([...formsForX(this.offer.types).keys()].map((name) => x.intern(name)))
    ).map((atom) => atom ?? NONE);
    this.offer.ownedAt = this.time = await x.time();
    if (version < OLDEST_VERSION || this.state !== 'over') return;
    this.recipient = proxy;
    x.set(x.own, x.atoms.XdndTypeList, x.atoms.ATOM, types);
    x.client.SetSelectionOwner(x.own, x.atoms.XdndSelection, this.time);
    this.send(
      x.atoms.XdndEnter,
      (Math.min(version, XDND_VERSION) << 24) | (types.length > 3 ? HAS_TYPE_LIST : 0),
      ...types.slice(0, 3),
    );
    this.move(this.position ?? position);
  }

  move(position: Position): void {
    const { atoms } = this.desk.x;
    if (this.state === 'dropped' || this.state === 'ended') return;
    this.position = position;
    if (this.isAwaitingStatus || this.recipient === NONE) return;
    const { window, density } = this.role;
    const [x, y] = position.map((fixed) => Math.floor((fixed * density) / FIXED_ONE));
    const action = this.offer.action === Action.move ? atoms.XdndActionMove : atoms.XdndActionCopy;
    this.send(
      atoms.XdndPosition,
      0,
      ((window.rect.x + x) << 16) | ((window.rect.y + y) & 0xffff),
      this.time,
      action,
    );
    this.isAwaitingStatus = true;
    this.position = undefined;
  }

  drop(): void {
    if (this.state !== 'over') return;
    this.state = 'dropping';
    this.timer = setTimeout(() => this.end(), PATIENCE_MS).unref();
    if (!this.isAwaitingStatus) this.deliver();
  }

  /** It also follows a drop. */
  leave(): void {
    if (this.state === 'over') this.end();
  }

  end(): void {
    if (this.state === 'ended') return;
    if (this.state !== 'dropped') this.send(this.desk.x.atoms.XdndLeave);
    this.state = 'ended';
    clearTimeout(this.timer);
    for (const stop of this.stops) stop();
    this.offer.say('destroy');
  }

  private send(type: number, ...data: number[]): void {
    const { x } = this.desk;
    if (this.recipient !== NONE) x.send(this.recipient, type, [x.own, ...data], this.role.window.id);
  }

  private accept(): void {
    this.offer.say('accept', this.serial, this.accepted ? (this.offer.types[0] ?? null) : null);
  }

  private hear([, flags, , , action]: number[]): void {
    if (!this.isAwaitingStatus) return;
    this.isAwaitingStatus = false;
    const wasAccepted = this.accepted;
    this.accepted = (flags & 1) !== 0;
    if (this.state === 'over' && wasAccepted !== this.accepted) {
      this.accept();
      const preferred = action === this.desk.x.atoms.XdndActionMove ? Action.move : Action.copy;
      this.offer.say('set_actions', Action.copy | Action.move, preferred);
    }
    if (this.position) this.move(this.position);
    else if (this.state === 'dropping') this.deliver();
  }

  private deliver(): void {
    if (!this.accepted) return this.end();
    this.state = 'dropped';
    this.send(this.desk.x.atoms.XdndDrop, 0, this.time);
  }

  private finish(): void {
    if (this.state !== 'dropped') return;
    // A refusal may have crossed the drop on the link, and would make `finish` a protocol error.
    this.accept();
    if (
      this.offer.types.length > 0 &&
      (this.offer.action === Action.copy || this.offer.action === Action.move)
    )
      this.offer.say('finish');
    this.end();
  }
}
