// Keeps X's focus on the window that has the desktop's. The keys and the keymap pass straight to Xwayland.
import type { Event } from 'x11';
import type { MaybeAsync } from '../../flow/maybe-async.ts';
import { HANDLED, type MessageHooks } from '../../peer/hooks.ts';
import type { Message } from '../../peer/message.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Desk } from '../windows/desk.ts';
import type { Stage } from '../windows/stage.ts';
import type { Role } from '../windows/window.ts';
import { isSynthetic, NONE } from '../x/connection.ts';
import type { Turns } from './turns.ts';

/** The modes of a real change of focus, as against the start or the end of a grab. */
const REAL_MODES = [0, 3];
const REVERT_TO_PARENT = 2;
/** How long input waits for an app that takes the focus by itself. It may be hung, or not want it. */
const TAKING_MS = 200;

export class Keyboard {
  /** A window that has popups has lost the focus. Later input waits for a promise. */
  onLeft = (_family: Role): MaybeAsync<void> => {};
  /** A surface that is no X window's has got it. */
  onOwnSurface = (_surface: WlObject): void => {};
  private device: WlObject | undefined;
  /** The panel or popup that gets the keys of its toplevel. */
  private chosen: Role | undefined;

  constructor(
    private readonly desk: Desk,
    private readonly stage: Stage,
    private readonly turns: Turns,
  ) {
    // A compositor need not say that a surface which is gone has lost the focus, and the keys would stay down.
    stage.watchers.push((role, isGone) => isGone && role === desk.seat.focused && void this.leave());
    stage.watchers.push((role, isGone) => isGone && role === this.chosen && void this.choose(role.family));
    desk.x.on('FocusIn', (event) => this.guard(event));
    desk.x.client.SetInputFocus(NONE, NONE);
  }

  hooks(): MessageHooks {
    const { seat } = this.desk;
    return {
      events: {
        'wl_keyboard.enter': (event) => this.enter(event).then(() => HANDLED),
        'wl_keyboard.leave': () => this.leave().then(() => HANDLED),
        'wl_keyboard.key': (event) => void (seat.serial = event.number(0)),
      },
    };
  }

  /** The desktop gives the focus only to toplevels, so a click decides whether one of their other windows has it in X. */
  choose(role: Role): MaybeAsync<void> {
    const { family, window } = role;
    const { x, seat } = this.desk;
    const hints = window.mapping?.hints;
    if (role === (this.chosen ?? family)) return;
    if (
      role !== family &&
      (window.overrideRedirect || !hints || !(hints.takesInput || this.takesFocus(role)))
    )
      return;
    this.chosen = role === family ? undefined : role;
    return this.turns.take(async () => {
      if (seat.focused?.family !== family || role.xdgSurface.destroyed) return;
      if (hints?.takesInput) x.client.SetInputFocus(window.id, REVERT_TO_PARENT);
      await this.announce(role);
    });
  }

  private async enter(event: Message): Promise<void> {
    const { seat, bridge } = this.desk;
    await this.leave();
    seat.serial = event.number(0);
    const role = this.stage.roleOf(event.optionalObject(1));
    if (!role) return this.onOwnSurface(event.object(1));
    const taker =
      this.chosen?.family === role && this.chosen.window.mapping?.hints?.takesInput ? this.chosen : role;
    await this.turns.take(async () => (await this.letTake(taker)) || this.focus(taker));
    if (this.stage.roleOf(event.object(1)) !== role) return;
    this.device = event.target;
    seat.focused = role;
    bridge.forward(event);
  }

  private async leave(): Promise<void> {
    const { seat, bridge } = this.desk;
    const role = seat.focused;
    if (!role) return;
    seat.focused = undefined;
    bridge.emit(this.device as WlObject, 'leave', seat.serial, role.surface.object);
    await this.turns.take(() => this.focus(undefined));
    if (this.stage.hasPopups(role.family)) await this.onLeft(role.family);
  }

  /** Java drops the keys that come before it has taken the focus by itself. Resolves with whether the app has done so. */
  private async letTake(role: Role): Promise<boolean> {
    const { x } = this.desk;
    const { window } = role;
    if (!this.takesFocus(role) || window.mapping?.hints?.takesInput) return false;
    x.client.SetInputFocus(NONE, NONE);
    await this.announce(role);
    // It may choose another of its windows, such as a modal dialog.
    const isTaken = ({ wid }: Event): boolean => x.clientOf(wid) === x.clientOf(window.id);
    return (await x.next('FocusIn', isTaken, TAKING_MS)) !== undefined;
  }

  private async focus(role: Role | undefined): Promise<void> {
    const wantsKeys = role && (this.takesFocus(role) || role.window.mapping?.hints?.takesInput);
    this.desk.x.client.SetInputFocus(wantsKeys ? role.window.id : NONE, REVERT_TO_PARENT);
    await this.announce(role);
  }

  private takesFocus({ window }: Role): boolean {
    return window.mapping?.hints?.protocols.includes(this.desk.x.atoms.WM_TAKE_FOCUS) ?? false;
  }

  /** Tells all apps which window is active, and its own app that it may take the focus. */
  private async announce(role: Role | undefined): Promise<void> {
    const { x } = this.desk;
    x.set(x.root, x.atoms._NET_ACTIVE_WINDOW, x.atoms.WINDOW, [role?.family.window.id ?? NONE]);
    if (role && this.takesFocus(role))
      x.send(role.window.id, x.atoms.WM_PROTOCOLS, [x.atoms.WM_TAKE_FOCUS, await x.time()]);
  }

  /** The keys must not go to one app while the desktop shows another as active. */
  private guard(event: Event): void {
    const { x, seat } = this.desk;
    const { focused } = seat;
    if (!focused || !REAL_MODES.includes(event.mode) || isSynthetic(event)) return;
    const thief = this.stage.toplevels.find(({ window }) => window.id === event.wid);
    if (thief && thief.window.client !== focused.window.client) void this.focus(focused).catch(x.onFault);
  }
}
