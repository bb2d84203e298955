// An X window as an xdg_toplevel. The compositor's configures resize the X window, and each is acknowledged with the
// first picture of the new size.
import type { Rectangle } from 'x11';
import type { Message } from '../../peer/message.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { toWireString } from '../../wayland/wire.ts';
import { Decoration } from '../frame/decoration.ts';
import { shellOf } from '../wayland/drawing.ts';
import { logicalSize, sameSize, type Size, type Surface } from '../wayland/surface.ts';
import { CURRENT_TIME } from '../x/connection.ts';
import { allowedSize, LONGEST_SIDE, type Hints } from '../x/hints.ts';
import type { Desk } from './desk.ts';
import type { Ready, Role, XWindow } from './window.ts';

const State = { maximized: 1, fullscreen: 2, resizing: 3, activated: 4 } as const;
/** In these, the size is the compositor's alone. 5 to 8 are the tiled ones. */
const BINDING_STATES = [State.maximized, State.fullscreen, 5, 6, 7, 8];
/** Of old sizes and of configures. */
const MOST_KEPT = 64;

/** What a toplevel needs to know of the other windows. */
export interface Company {
  parentOf(toplevel: Toplevel): Toplevel | undefined;
  hasPopups(family: Role): boolean;
  hasRoomFor(window: XWindow, size: Size): boolean;
  onShown(toplevel: Role): void;
}

export class Toplevel implements Role {
  readonly surface: Surface;
  readonly xdgSurface: WlObject;
  readonly family: Role = this;
  readonly density: number;
  /** The one that the compositor has been told. */
  parent: Toplevel | undefined;
  private readonly toplevel: WlObject;
  private readonly decoration: Decoration;
  private readonly mapping: Ready['mapping'];
  private readonly dialog: WlObject | undefined;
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
    this.density = window.client.densityOf(hints, desk.scale);
    this.floatingSize = this.place = window.rect;
    surface.blank();
    this.xdgSurface = client.make(shellOf(client) as WlObject, 'get_xdg_surface', surface.object);
    this.toplevel = client.make(this.xdgSurface, 'get_toplevel');
    this.decoration = new Decoration(desk, this.toplevel, surface.object, () => this.close());
    const dialogs = states.has(x.atoms._NET_WM_STATE_MODAL) && client.bind('xdg_wm_dialog_v1');
    this.dialog = dialogs ? client.make(dialogs, 'get_xdg_dialog', this.toplevel) : undefined;
    if (this.dialog) client.request(this.dialog, 'set_modal');
    let shape: Message | undefined;
    client.listen(this.toplevel, { configure: (event) => (shape = event), close: () => this.close() });
    client.listen(this.xdgSurface, { configure: (event) => this.configure(event.number(0), shape) });
    this.describe();
    if (states.has(x.atoms._NET_WM_STATE_MAXIMIZED_HORZ) && states.has(x.atoms._NET_WM_STATE_MAXIMIZED_VERT))
      this.ask('set_maximized');
    if (states.has(x.atoms._NET_WM_STATE_FULLSCREEN)) this.ask('set_fullscreen', null);
    client.request(surface.object, 'commit');
    surface.onCommit = () => this.present();
  }

  get hints(): Hints {
    return this.mapping.hints;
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
    const { barHeight } = this;
    const needsCommit = this.describe();
    if (barHeight !== this.barHeight && this.isBound)
      this.resize({ ...rect, height: rect.height + this.density * (barHeight - this.barHeight) });
    if (this.surface.shown && needsCommit) this.present();
    else this.drawFrame(this.surface.shown);
  }

  destroy(): void {
    this.surface.onCommit = undefined;
    this.decoration.destroy();
    for (const object of [this.dialog, this.toplevel, this.xdgSurface])
      if (object) this.desk.client.request(object, 'destroy');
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
    return this.limit() || barHeight !== this.barHeight;
  }

  /** Returns whether the limits of its size are new. */
  private limit(): boolean {
    const { toplevel, window, hints, density, barHeight } = this;
    // A tiling desktop floats a window that has a fixed size.
    const isFixed =
      window.overrideRedirect || hints.types.includes(this.desk.x.atoms._NET_WM_WINDOW_TYPE_SPLASH);
    const say = (name: string, size: Size): boolean => {
      const { width, height } = logicalSize(size, density);
      return this.say(toplevel, name, size.width && width, size.height && height + barHeight);
    };
    const [least, most] = isFixed ? [window.rect, window.rect] : [hints.least, hints.most];
    return [say('set_min_size', least), say('set_max_size', most)].includes(true);
  }

  private configure(serial: number, shape: Message | undefined): void {
    const { surface, window, density } = this;
    const [width = 0, height = 0, array = Buffer.alloc(0)] = (shape?.args ?? []) as [
      number?,
      number?,
      Buffer?,
    ];
    const wasBound = this.isBound;
    this.states = [...array].filter((_, at) => at % 4 === 0);
    this.describe();
    const given = { width, height: height && Math.max(height - this.barHeight, 1) };
    const isOld =
      !wasBound &&
      !this.isBound &&
      !this.has(State.resizing) &&
      this.oldSizes.some((size) => sameSize(size, given));
    if (!isOld) {
      this.oldSizes = [];
      const present = logicalSize(window.rect, density);
      const side = (name: keyof Size): number =>
        given[name] === present[name]
          ? window.rect[name]
          : Math.min(density * given[name], LONGEST_SIDE) || this.floatingSize[name];
      const wanted = { width: side('width'), height: side('height') };
      const size = this.isBound || sameSize(wanted, window.rect) ? wanted : allowedSize(wanted, this.hints);
      if (!this.isBound) this.floatingSize = size;
      if (!sameSize(size, window.rect)) this.resize(size);
    }
    this.open = [...this.open.slice(1 - MOST_KEPT), { serial, size: window.rect }];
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

  private publishStates(): void {
    const { x } = this.desk;
    const { states } = this.mapping;
    const before = [...states].join();
    const set = (atom: number, isOn: boolean): unknown => (isOn ? states.add(atom) : states.delete(atom));
    set(x.atoms._NET_WM_STATE_MAXIMIZED_HORZ, this.maximized);
    set(x.atoms._NET_WM_STATE_MAXIMIZED_VERT, this.maximized);
    set(x.atoms._NET_WM_STATE_FULLSCREEN, this.fullscreen);
    set(x.atoms._NET_WM_STATE_FOCUSED, this.has(State.activated));
    if ([...states].join() !== before)
      x.set(this.window.id, x.atoms._NET_WM_STATE, x.atoms.ATOM, [...states]);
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
    const { width, height } = logicalSize(picture, density);
    this.say(this.xdgSurface, 'set_window_geometry', 0, -barHeight, width, height + barHeight);
    if (barHeight !== this.shownBarHeight) {
      // mutter takes the limits as relative to the geometry that it has at the time.
      for (const name of ['set_min_size', 'set_max_size']) this.said.delete(name);
      this.limit();
      this.shownBarHeight = barHeight;
    }
    this.drawFrame(picture);
    surface.present(density);
    if (!shown) this.company.onShown(this);
  }

  private drawFrame(picture: Size | undefined): void {
    if (!picture || !this.decoration.barHeight) return;
    const { title, least, most } = this.hints;
    this.decoration.draw({
      ...logicalSize(picture, this.density),
      title: this.desk.titlePrefix + title,
      active: this.has(State.activated),
      maximized: this.maximized,
      resizable: !most.width || !sameSize(least, most),
    });
  }
}
