// Passes the pointer on to Xwayland in X's pixels. X does not know which window is on top, so the one that the
// pointer enters is raised first.
import { nowMs } from '../../flow/clock.ts';
import type { MaybeAsync } from '../../flow/maybe-async.ts';
import { delay } from '../../os/processes.ts';
import { each, HANDLED, type Hook, type MessageHooks } from '../../peer/hooks.ts';
import type { Arg, Message } from '../../peer/message.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { Cursors } from '../frame/cursors.ts';
import { LEFT_BUTTON, type Desk, type PointerTarget } from '../windows/desk.ts';
import { Locator } from '../windows/locator.ts';
import type { Pane } from '../windows/panel.ts';
import type { Stage } from '../windows/stage.ts';
import { touches, type Role } from '../windows/window.ts';
import { CURRENT_TIME, NONE } from '../x/connection.ts';
import type { Shield } from './shield.ts';
import type { Turns } from './turns.ts';

const FIXED_ONE = 256;
const FRAME_SINCE = 5;
const [ASYNCHRONOUS, ALREADY_GRABBED] = [1, 1];
/** How long an app has to close its menus by itself after losing the focus, and after a click outside. */
const [DISMISS_MS, CLOSING_MS] = [50, 200];
const POLL_MS = 5;
/** How long after a `leave` the `enter` of the same crossing may come. */
const CROSSING_MS = 100;
const AXIS_EVENTS = [
  'axis',
  'axis_source',
  'axis_stop',
  'axis_discrete',
  'axis_value120',
  'axis_relative_direction',
];

/** In a surface, as Wayland's fixed-point numbers. */
export type Position = readonly [x: number, y: number];

/** An X app's drag, which decides when Xwayland hears that it has ended. */
export interface PointerDrag {
  /** The compositor has taken the pointer. Returns whether Xwayland is to keep it. */
  onLeave(): boolean;
  /** The last button has been let go. */
  onRelease(): Promise<void>;
}

const time = (): number => Math.floor(nowMs()) >>> 0;

export class Pointer {
  drag: PointerDrag | undefined;
  /** A button has gone down in a window. The click waits for a promise. */
  onPress = (_role: Role): MaybeAsync<void> => {};
  private device: WlObject | undefined;
  private enterSerial = 0;
  /** Where Xwayland has been told that the pointer is, in X's pixels, and which buttons are down. */
  private told: Role | undefined;
  private position: Position = [0, 0];
  private readonly buttons = new Set<number>();
  /** The window that is on top for the pointer's sake. Only in a drag is it another than `told`. */
  private visited: Role | undefined;
  private nudged = 1;
  /** Since the pointer last left. */
  private hasClicked = false;
  private target: PointerTarget | undefined;
  /** What the pointer is really in, while Xwayland is told of the toplevel below. X finds the panel by itself. */
  private pane: Pane | undefined;
  private crossing: NodeJS.Timeout | undefined;
  private readonly cursors: Cursors;
  private readonly locator: Locator;

  constructor(
    private readonly desk: Desk,
    private readonly stage: Stage,
    private readonly turns: Turns,
    private readonly shield: Shield,
  ) {
    this.cursors = new Cursors(desk);
    this.locator = new Locator(desk, stage, async (move) => {
      await turns.take(move);
      if (!this.told) return;
      desk.seat.place = this.place;
      this.tell('motion', time(), ...this.position);
    });
    stage.watchers.push((role, isGone) => {
      if (isGone && role === desk.seat.pointed) desk.seat.pointed = undefined;
      if (isGone && role === desk.seat.press?.role) desk.seat.press = undefined;
      if (isGone && role === this.told) this.depart();
      // X maps a popup on top, wherever the pointer is.
      if (!isGone && this.told && this.visited && !shield.isUp) stage.raise(this.visited.family);
    });
  }

  get isHeld(): boolean {
    return this.buttons.size > 0;
  }

  /** On the X screen. */
  get place(): { x: number; y: number } {
    const { x = 0, y = 0 } = this.told?.window.rect ?? {};
    return { x: x + this.position[0] / FIXED_ONE, y: y + this.position[1] / FIXED_ONE };
  }

  hooks(): MessageHooks {
    const handled =
      (act: (event: Message) => MaybeAsync<void>): Hook =>
      (event) => {
        const result = act(event);
        return result instanceof Promise ? result.then(() => HANDLED) : HANDLED;
      };
    return {
      requests: {
        'zwp_locked_pointer_v1.set_cursor_position_hint': ({ args }) => {
          for (const at of [0, 1]) args[at] = Math.round((args[at] as number) / (this.told?.density ?? 1));
        },
      },
      events: {
        'wl_pointer.enter': handled((event) => this.enter(event)),
        'wl_pointer.leave': handled(() => this.cross()),
        'wl_pointer.motion': handled((event) => this.motion([event.number(1), event.number(2)])),
        'wl_pointer.button': handled((event) => this.button(event)),
        ...each<Hook>(
          AXIS_EVENTS.map((name) => `wl_pointer.${name}`),
          () => (this.told ? undefined : HANDLED),
        ),
      },
    };
  }

  /**
   * Moves Xwayland's pointer into a window. Xwayland lets go of all buttons at an `enter`, so during a drag it is only
   * told of motion, which may lead out of the window that it knows the pointer to be in.
   */
  async visit(role: Role, position: Position): Promise<void> {
    await this.turns.take(() => {
      this.shield.lower();
      this.stage.raise((this.visited = role).family);
    });
    if (this.told && this.isHeld) this.moveTo(position);
    else this.arrive(role, [position[0] * role.density, position[1] * role.density]);
  }

  /** In the window that it has last visited. */
  moveTo([x, y]: Position): void {
    const { told, visited } = this;
    if (!told || !visited) return;
    const [from, to] = [told.window.rect, visited.window.rect];
    this.position = [
      x * visited.density + FIXED_ONE * (to.x - from.x),
      y * visited.density + FIXED_ONE * (to.y - from.y),
    ];
    this.desk.seat.place = this.place;
    this.tell('motion', time(), ...this.position);
  }

  /** Makes an app that is dragging look again at what is under the pointer. Qt ignores a move there and back. */
  nudge(): void {
    const [x, y] = this.position;
    if (this.told) this.tell('motion', time(), x + (this.nudged *= -1) * FIXED_ONE * this.told.density, y);
  }

  releaseButtons(): void {
    for (const button of this.buttons) this.tell('button', this.desk.seat.serial, time(), button, 0);
    this.buttons.clear();
    this.desk.seat.press = undefined;
    this.stage.onReleased();
  }

  /** After a drag, Xwayland's pointer goes back to where the compositor's is. */
  resume(): void {
    this.drag = undefined;
    if (this.told !== this.desk.seat.pointed || this.told !== this.visited) this.depart();
  }

  /** Closes a window's menus, as a click elsewhere on an X screen would. */
  async closeMenus(family: Role): Promise<void> {
    if (this.desk.seat.press || this.drag) return;
    if (!(await this.awaitUngrab(DISMISS_MS))) await this.clickOutside(family);
  }

  private enter(event: Message): MaybeAsync<void> {
    this.device = event.target;
    this.enterSerial = event.number(0);
    const surface = event.optionalObject(1);
    this.target = surface && this.desk.targets.get(surface);
    this.pane = surface && this.stage.panes.get(surface);
    const pointed = this.stage.roleOf(this.pane?.panel.family.surface.object ?? surface);
    this.desk.seat.pointed = pointed;
    if (pointed) this.locator.forget(pointed.family);
    this.cursors.forget();
    const goesOn = this.crossing && pointed && pointed.family === this.told?.family;
    if (this.crossing && !goesOn) this.releaseButtons();
    clearTimeout(this.crossing);
    this.crossing = undefined;
    if (!this.drag && !goesOn) this.depart();
    return this.motion([event.number(2), event.number(3)]);
  }

  /** KWin passes the pointer between a window and its panels even while a button is down, which must not end the drag. */
  private cross(): MaybeAsync<void> {
    const family = this.told?.family;
    if (!family || !this.isHeld || this.drag || !(this.pane || this.stage.hasPanels(family)))
      return this.leave();
    this.crossing ??= setTimeout(() => {
      this.crossing = undefined;
      void this.leave();
    }, CROSSING_MS);
  }

  private leave(): MaybeAsync<void> {
    this.target?.leave();
    this.target = this.desk.seat.pointed = undefined;
    if (this.drag?.onLeave()) return;
    // The compositor has taken the pointer, to move the window for one, and will report no release.
    this.releaseButtons();
    if (!this.hasClicked) return this.depart();
    // Xwayland queues a click, and gives it to the root if the pointer has left by then. A link can deliver both at once.
    this.hasClicked = false;
    return this.turns.take(() => {}).then(() => this.depart());
  }

  private motion([across, down]: Position): MaybeAsync<void> {
    const { pointed } = this.desk.seat;
    const { x = 0, y = 0 } = this.pane?.origin ?? {};
    const position = [across + FIXED_ONE * x, down + FIXED_ONE * y] as const;
    const cursor = this.target?.move(position[0] / FIXED_ONE, position[1] / FIXED_ONE);
    if (cursor) return this.cursors.show(this.device as WlObject, this.enterSerial, cursor);
    if (!pointed) return;
    this.locator.locate(pointed.family);
    if (pointed === this.told && pointed === this.visited) return this.moveTo(position);
    if (this.drag) return;
    return this.menuElsewhere(pointed).then((family) => {
      if (!family) return this.visit(pointed, position);
      this.cursors.show(this.device as WlObject, this.enterSerial, 'default');
    });
  }

  private async button(event: Message): Promise<void> {
    const { seat } = this.desk;
    const [serial, , button, state] = event.args as number[];
    const { pointed } = seat;
    if (state) seat.serial = serial;
    if (this.target) return this.target.button(button, state !== 0, serial);
    if (state) {
      const family = pointed && (await this.menuElsewhere(pointed));
      if (family) return this.clickOutside(family);
      if (!pointed || pointed !== this.told) return;
      await this.onPress(this.pane?.panel ?? pointed);
      if (pointed !== this.told) return;
      this.buttons.add(button);
      seat.press = { serial, role: pointed };
    } else {
      if (this.drag && this.buttons.size === 1 && this.buttons.has(button)) return this.drag.onRelease();
      if (!this.buttons.delete(button)) return;
      if (this.buttons.size === 0) this.releaseButtons();
    }
    this.hasClicked = true;
    seat.clickedAt = nowMs();
    this.tell('button', ...event.args);
  }

  /** Xwayland acts on motion only at the frame. */
  private tell(name: string, ...args: Arg[]): void {
    const { device } = this;
    if (!device) return;
    this.desk.bridge.emit(device, name, ...args);
    if (device.version >= FRAME_SINCE) this.desk.bridge.emit(device, 'frame');
  }

  private arrive(role: Role, position: Position): void {
    if (role.xdgSurface.destroyed) return;
    this.depart();
    this.told = this.visited = role;
    this.position = position;
    this.desk.seat.place = this.place;
    this.tell('enter', this.enterSerial, role.surface.object, ...position);
    this.tell('motion', time(), ...position);
  }

  private depart(): void {
    if (this.told) this.tell('leave', this.enterSerial, this.told.surface.object);
    this.told = undefined;
  }

  /** A grab on a window that is not mapped always fails, but says first whether somebody else has one. */
  private async isGrabbed(): Promise<boolean> {
    const { x } = this.desk;
    let status: number | undefined;
    await this.turns.take(async () => {
      status = await x.ask((done) =>
        x.client.GrabPointer(x.own, 0, 0, ASYNCHRONOUS, ASYNCHRONOUS, NONE, NONE, CURRENT_TIME, done),
      );
    });
    return status === ALREADY_GRABBED;
  }

  /** Resolves with whether the pointer is free. */
  private async awaitUngrab(ms: number): Promise<boolean> {
    for (const deadline = nowMs() + ms; await this.isGrabbed(); await delay(POLL_MS))
      if (nowMs() > deadline) return false;
    return true;
  }

  /** The other window whose menu has grabbed the pointer. That menu would take a place in this window for one of its items. */
  private async menuElsewhere(role: Role): Promise<Role | undefined> {
    const family = this.stage.popups.find((popup) => popup.family !== role.family)?.family;
    return family && this.buttons.size === 0 && (await this.isGrabbed()) ? family : undefined;
  }

  private async clickOutside(family: Role): Promise<void> {
    const { desk, shield, turns } = this;
    const menus = this.stage.popups.map(({ window }) => window.rect);
    const corners = [0, desk.monitor.width - 1].flatMap((x) =>
      [0, desk.monitor.height - 1].map((y) => ({ x, y, width: 1, height: 1 })),
    );
    const { x, y } = corners.findLast((corner) => !menus.some((menu) => touches(menu, corner))) ?? corners[0];
    await turns.take(() => shield.raise());
    this.arrive(family, [FIXED_ONE * (x - family.window.rect.x), FIXED_ONE * (y - family.window.rect.y)]);
    if (this.told === family)
      for (const state of [1, 0]) this.tell('button', desk.seat.serial, time(), LEFT_BUTTON, state);
    this.depart();
    await turns.take(() => shield.lower());
    // Until then the menu would take the next key.
    await this.awaitUngrab(CLOSING_MS);
  }
}
