// An X window as an xdg_toplevel. The compositor's configures resize the X window, and each is acknowledged with the
// first picture of the new size.
import type { Rectangle } from 'x11';
import { delay } from '../../os/processes.ts';
import type { Message } from '../../peer/message.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { toWireString } from '../../wayland/wire.ts';
import { Decoration } from '../frame/decoration.ts';
import { shellOf } from '../wayland/drawing.ts';
import { logicalSize, sameSize, type Size, type Surface } from '../wayland/surface.ts';
import { CURRENT_TIME } from '../x/connection.ts';
import { allowedSize, LONGEST_SIDE, proportioned, type Hints } from '../x/hints.ts';
import type { Desk } from './desk.ts';
import { Dialog } from './dialog.ts';
import { WindowIcon } from './icons.ts';
import { Presence } from './presence.ts';
import type { Ready, Role, XWindow } from './window.ts';

const State = { maximized: 1, fullscreen: 2, resizing: 3, activated: 4 } as const;
/** In these, the size is the compositor's alone. 5 to 8 are the tiled ones. */
const BINDING_STATES = [State.maximized, State.fullscreen, 5, 6, 7, 8];
const ACTIONS = [
  '_NET_WM_ACTION_CLOSE',
  '_NET_WM_ACTION_FULLSCREEN',
  '_NET_WM_ACTION_MINIMIZE',
  '_NET_WM_ACTION_MOVE',
] as const;
const RESIZING_ACTIONS = [
  '_NET_WM_ACTION_MAXIMIZE_HORZ',
  '_NET_WM_ACTION_MAXIMIZE_VERT',
  '_NET_WM_ACTION_RESIZE',
] as const;
/** Of old sizes and of configures. */
const MOST_KEPT = 64;
/** How long a configure waits for Xwayland, which an app may have grabbed. */
const PROBE_MS = 250;

/** What a toplevel needs to know of the other windows. */
export interface Company {
  parentOf(toplevel: Toplevel): Toplevel | undefined;
  hasPopups(family: Role): boolean;
  hasRoomFor(window: XWindow, size: Size): boolean;
  onShown(toplevel: Role): void;
  reopen(window: XWindow): void;
}

export class Toplevel implements Role {
  readonly surface: Surface;
  readonly xdgSurface: WlObject;
  readonly family: Role = this;
  readonly presence: Presence;
  /** The one that the compositor has been told. */
  parent: Toplevel | undefined;
  private readonly toplevel: WlObject;
  private readonly decoration: Decoration;
  private readonly mapping: Ready['mapping'];
  private readonly dialog: Dialog;
  private readonly icon: WindowIcon;
  private readonly ownDensity: number;
  /** The logical size that the latest configure leaves for the X window. */
  private given: Size = { width: 0, height: 0 };
  /** The screen mode that the window has been fitted to. */
  private fitted = '';
  /** The latest arguments of each request that sets state. */
  private readonly said = new Map<string, string>();
  /** Nothing until the first configure. */
  private states: number[] | undefined;
  /** The configures that are still to be acknowledged, each with the size that it has given the X window. */
  private open: { serial: number; size: Size }[] = [];
  private floatingSize: Size;
  /** Sizes that the app has left by itself, which a configure that was on its way may still name. */
  private oldSizes: Size[] = [];
  private place: Rectangle;
  private shownBarHeight = 0;

  constructor(
    private readonly desk: Desk,
    private readonly company: Company,
    readonly window: Ready,
  ) {
    const { client, x } = desk;
    const { surface, hints, states } = (this.mapping = window.mapping);
    this.surface = surface;
    this.ownDensity = window.client.densityOf(hints, desk.scale);
    this.floatingSize = this.place = window.rect;
    surface.blank();
    this.xdgSurface = client.make(shellOf(client) as WlObject, 'get_xdg_surface', surface.object);
    this.toplevel = client.make(this.xdgSurface, 'get_toplevel');
    this.decoration = new Decoration(desk, this.toplevel, surface.object, () => this.close());
    this.dialog = new Dialog(client, this.toplevel, surface.object);
    this.icon = new WindowIcon(desk, this, this.toplevel);
    this.presence = new Presence(desk, this, () => company.reopen(window));
    let shape: Message | undefined;
    client.listen(this.toplevel, { configure: (event) => (shape = event), close: () => this.close() });
    client.listen(this.xdgSurface, { configure: (event) => this.configure(event.number(0), shape) });
    this.describe();
    if (states.has(x.atoms._NET_WM_STATE_MAXIMIZED_HORZ) && states.has(x.atoms._NET_WM_STATE_MAXIMIZED_VERT))
      this.ask('set_maximized');
    if (states.has(x.atoms._NET_WM_STATE_FULLSCREEN)) this.ask('set_fullscreen', null);
    client.request(surface.object, 'commit');
    surface.onCommit = () => this.present();
    surface.onMode = () => this.followMode();
    this.followMode();
  }

  get hints(): Hints {
    return this.mapping.hints;
  }

  /** Xwayland expects the pointer of a window with a mode in the pixels of its screen. */
  get density(): number {
    const { given, surface } = this;
    const screen = surface.mode?.screen;
    if (!screen) return this.ownDensity;
    if (!this.fullscreen || !given.width || !given.height) return this.desk.scale;
    return Math.max(screen.width / given.width, screen.height / given.height);
  }

  get activated(): boolean {
    return this.has(State.activated);
  }

  get barHeight(): number {
    return this.decoration.barHeight;
  }

  get maximized(): boolean {
    return this.has(State.maximized);
  }

  get fullscreen(): boolean {
    return this.has(State.fullscreen);
  }

  /** A request of xdg_toplevel. */
  ask(name: string, ...args: (WlObject | number | null)[]): void {
    this.desk.client.request(this.toplevel, name, ...args);
  }

  /** Has the compositor move the window, or resize it by these edges, for as long as the button is down. */
  follow(edges?: number): void {
    const { press, object } = this.desk.seat;
    if (press?.role.family !== this || !object) return;
    this.desk.seat.press = undefined;
    if (edges === undefined) this.ask('move', object, press.serial);
    else this.ask('resize', object, press.serial, edges);
  }

  close(): void {
    const { x } = this.desk;
    const { WM_DELETE_WINDOW, WM_PROTOCOLS } = x.atoms;
    if (this.hints.protocols.includes(WM_DELETE_WINDOW))
      x.send(this.window.id, WM_PROTOCOLS, [WM_DELETE_WINDOW, CURRENT_TIME]);
    else x.client.KillClient(this.window.id);
  }

  /** The app wants another place or size. One that moves itself under a button has drawn its own title bar. */
  request(wanted: Rectangle): void {
    const { rect } = this.window;
    const isResize = !sameSize(wanted, rect);
    if (!isResize && !this.hints.decorated && (wanted.x !== rect.x || wanted.y !== rect.y)) this.follow();
    if (!isResize || this.isBound || this.has(State.resizing)) return this.desk.place(this.window, rect);
    this.oldSizes = [...this.oldSizes.slice(1 - MOST_KEPT), logicalSize(rect, this.density)];
    this.resize((this.floatingSize = wanted));
  }

  update(): void {
    const { rect, overrideRedirect } = this.window;
    if (
      overrideRedirect &&
      sameSize(rect, this.place) &&
      (rect.x !== this.place.x || rect.y !== this.place.y)
    )
      this.follow();
    this.place = rect;
    this.followMode();
    this.presence.follow();
    this.publishStates();
    const { barHeight } = this;
    const needsCommit = this.describe();
    if (barHeight !== this.barHeight && this.isBound)
      this.resize({ ...rect, height: rect.height + this.density * (barHeight - this.barHeight) });
    if (this.surface.shown && needsCommit) this.present();
    else this.drawFrame(this.surface.shown);
  }

  destroy(): void {
    this.surface.onCommit = this.surface.onMode = undefined;
    for (const part of [this.decoration, this.dialog, this.icon, this.presence]) part.destroy();
    for (const object of [this.toplevel, this.xdgSurface]) this.desk.client.request(object, 'destroy');
  }

  private has(state: number): boolean {
    return this.states?.includes(state) ?? false;
  }

  private get isBound(): boolean {
    return BINDING_STATES.some((state) => this.has(state));
  }

  /** Returns whether it is news. */
  private say(target: WlObject, name: string, ...args: (string | number)[]): boolean {
    const text = JSON.stringify(args);
    if (this.said.get(name) === text) return false;
    this.said.set(name, text);
    this.desk.client.request(target, name, ...args);
    return true;
  }

  /** Returns whether something has been set that only a commit applies. */
  private describe(): boolean {
    const { toplevel, window, hints, barHeight } = this;
    this.decoration.want(hints.decorated && !window.overrideRedirect, this.fullscreen);
    this.say(toplevel, 'set_title', toWireString(hints.title));
    this.say(toplevel, 'set_app_id', toWireString(hints.appId));
    const parent = this.company.parentOf(this);
    if (parent !== this.parent) this.ask('set_parent', (this.parent = parent)?.toplevel ?? null);
    this.dialog.describe(!!parent, this.mapping.states.has(this.desk.x.atoms._NET_WM_STATE_MODAL));
    return this.limit() || barHeight !== this.barHeight;
  }

  /** Returns whether the limits of its size are new. */
  private limit(): boolean {
    const { toplevel, window, hints, ownDensity: density, barHeight } = this;
    // A tiling desktop floats a window that has a fixed size.
    const isFixed =
      window.overrideRedirect || hints.types.includes(this.desk.x.atoms._NET_WM_WINDOW_TYPE_SPLASH);
    const say = (name: string, size: Size): boolean => {
      const { width, height } = logicalSize(size, density);
      return this.say(toplevel, name, size.width && width, size.height && height + barHeight);
    };
    const none = { width: 0, height: 0 };
    const limits = isFixed ? [window.rect, window.rect] : [hints.least, hints.most];
    const [least, most] = this.fullscreen || this.surface.mode ? [none, none] : limits;
    return [say('set_min_size', least), say('set_max_size', most)].includes(true);
  }

  private configure(serial: number, shape: Message | undefined): Promise<void> | void {
    const [width = 0, height = 0, array = Buffer.alloc(0)] = (shape?.args ?? []) as [
      number?,
      number?,
      Buffer?,
    ];
    const states = [...array].filter((_, at) => at % 4 === 0);
    const apply = (): void => {
      if (!this.xdgSurface.destroyed) this.adopt(serial, { width, height }, states);
    };
    const mayHaveMode =
      states.includes(State.fullscreen) && !this.fullscreen && !this.window.overrideRedirect;
    return mayHaveMode ? this.probeMode().then(apply) : apply();
  }

  /** Xwayland names a mode only on the windows that were there when it was set. Others show it once they are in the corner. */
  private async probeMode(): Promise<void> {
    const { desk, window } = this;
    desk.place(window, { ...window.rect, x: 0, y: 0 });
    await Promise.race([desk.x.sync().then(() => desk.x.sync()), delay(PROBE_MS)]);
    desk.bridge.catchUp();
  }

  /** Where a window must be for Xwayland to stretch it over the screen. */
  private get modePlace(): Rectangle | undefined {
    const { hints, window } = this;
    if (!this.fullscreen) return undefined;
    if (hints.mode && !window.overrideRedirect) return { ...hints.mode, x: 0, y: 0 };
    return this.surface.mode && window.rect;
  }

  private followMode(): void {
    const { surface, window } = this;
    const fitted = JSON.stringify([this.hints.mode, surface.mode]);
    if (fitted === this.fitted) return;
    const isFirst = !this.fitted;
    this.fitted = fitted;
    // Such a window covers the screen without asking.
    if (window.overrideRedirect && surface.mode) this.ask('set_fullscreen', null);
    else if (window.overrideRedirect && !isFirst && this.fullscreen) this.ask('unset_fullscreen');
    if (this.fullscreen && !window.overrideRedirect) this.fit();
    if (surface.shown) this.desk.redraw(window);
  }

  /** Gives the X window the size of the latest configure. */
  private fit(): void {
    const { window, given, hints, modePlace, ownDensity: density } = this;
    if (modePlace) return this.desk.place(window, (this.place = modePlace));
    const present = logicalSize(window.rect, density);
    const side = (name: keyof Size): number =>
      given[name] === present[name]
        ? window.rect[name]
        : Math.min(density * given[name], LONGEST_SIDE) || this.floatingSize[name];
    const wanted = { width: side('width'), height: side('height') };
    const size =
      this.isBound || sameSize(wanted, window.rect)
        ? wanted
        : allowedSize(proportioned(wanted, hints), hints);
    if (!this.isBound) this.floatingSize = size;
    const isCornered = !!this.surface.mode && !window.overrideRedirect;
    if (!sameSize(size, window.rect) || isCornered) this.resize(size);
  }

  private adopt(serial: number, { width, height }: Size, states: number[]): void {
    const { surface, window } = this;
    const wasBound = this.isBound;
    if (surface.shown && !this.activated && states.includes(State.activated)) this.dialog.onPlaced();
    this.states = states;
    this.describe();
    const given = (this.given = { width, height: height && Math.max(height - this.barHeight, 1) });
    const isOld =
      !wasBound &&
      !this.isBound &&
      !this.has(State.resizing) &&
      this.oldSizes.some((size) => sameSize(size, given));
    if (!isOld) {
      this.oldSizes = [];
      this.fit();
    }
    this.open = [...this.open.slice(1 - MOST_KEPT), { serial, size: window.rect }];
    this.presence.follow();
    this.publishStates();
    if (surface.held || surface.shown) this.present();
    else this.desk.redraw(window);
  }

  /** A window with popups stays where it is, since they are placed by their distance from it. */
  private resize({ width, height }: Size): void {
    const { desk, window } = this;
    const centred = desk.centred({
      width: Math.min(width, LONGEST_SIDE),
      height: Math.min(Math.max(height, 1), LONGEST_SIDE),
    });
    const { x, y } = this.company.hasPopups(this) ? window.rect : centred;
    desk.place(window, (this.place = { ...centred, x, y }));
  }

  publishStates(): void {
    const { x } = this.desk;
    const { states } = this.mapping;
    if (!this.states) return;
    const set = (atom: number, isOn: boolean): unknown => (isOn ? states.add(atom) : states.delete(atom));
    set(x.atoms._NET_WM_STATE_MAXIMIZED_HORZ, this.maximized);
    set(x.atoms._NET_WM_STATE_MAXIMIZED_VERT, this.maximized);
    set(x.atoms._NET_WM_STATE_FULLSCREEN, this.fullscreen);
    set(x.atoms._NET_WM_STATE_FOCUSED, this.has(State.activated));
    set(x.atoms._NET_WM_STATE_HIDDEN, this.presence.isMinimized);
    const actions = [...ACTIONS, ...(this.isResizable ? RESIZING_ACTIONS : [])].map((name) => x.atoms[name]);
    for (const [name, list] of [
      ['_NET_WM_STATE', [...states]],
      ['_NET_WM_ALLOWED_ACTIONS', actions],
    ] as const) {
      if (this.said.get(name) !== list.join()) x.set(this.window.id, x.atoms[name], x.atoms.ATOM, list);
      this.said.set(name, list.join());
    }
  }

  private get isResizable(): boolean {
    const { least, most } = this.hints;
    return !most.width || !sameSize(least, most);
  }

  private present(): void {
    const { surface, window, density, barHeight } = this;
    const { held, shown } = surface;
    const picture = held ?? shown;
    if (!this.states || !picture || held === null) return;
    if (!sameSize(shown, picture) && !this.company.hasRoomFor(window, picture)) return;
    const { open } = this;
    const answered = sameSize(picture, window.rect)
      ? open.length - 1
      : open.findLastIndex(({ size }) => sameSize(size, picture));
    // A picture of the new size is on its way.
    if (open.length > 0 && answered < 0) return;
    if (answered >= 0) this.desk.client.request(this.xdgSurface, 'ack_configure', open[answered].serial);
    this.open = open.slice(answered + 1);
    const { width, height } = surface.sizeOf(picture, density);
    this.say(this.xdgSurface, 'set_window_geometry', 0, -barHeight, width, height + barHeight);
    if (barHeight !== this.shownBarHeight) {
      // mutter takes the limits as relative to the geometry that it has at the time.
      for (const name of ['set_min_size', 'set_max_size']) this.said.delete(name);
      this.limit();
      this.shownBarHeight = barHeight;
    }
    this.drawFrame(picture);
    surface.present(density);
    if (shown) return;
    this.dialog.onFirstPicture();
    this.company.onShown(this);
    if (this.mapping.startsMinimized ?? this.hints.startsMinimized) this.presence.minimize();
    this.mapping.startsMinimized = false;
  }

  private drawFrame(picture: Size | undefined): void {
    if (!picture || !this.decoration.barHeight) return;
    const { title } = this.hints;
    this.decoration.draw({
      ...logicalSize(picture, this.density),
      title: this.desk.titlePrefix + title,
      active: this.has(State.activated),
      maximized: this.maximized,
      resizable: this.isResizable,
      shaped: this.surface.isShaped,
    });
  }
}
