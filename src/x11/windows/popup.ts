// An X menu or tooltip as an xdg_popup. It takes no grab, since the X app has its own, and it is placed by its distance
// from its parent on the X screen.
import type { Rectangle } from 'x11';
import type { MaybeAsync } from '../../flow/maybe-async.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { ignorePointer, shellOf } from '../wayland/drawing.ts';
import { logicalSize, sameSize, type Size, type Surface } from '../wayland/surface.ts';
import type { Desk } from './desk.ts';
import { dodge } from './dodge.ts';
import { samePlace, touches, type Ready, type Role, type XWindow } from './window.ts';

const [TOP_LEFT, BOTTOM_RIGHT] = [5, 8];
const SLIDE_BOTH_WAYS = 3;
const REPOSITION_SINCE = 3;

interface Host {
  hasRoomFor(size: Size): boolean;
  /** Gives the window a new role, for a place that this one cannot take. */
  reopen(): void;
  dismiss(): MaybeAsync<void>;
}

export class Popup implements Role {
  readonly window: XWindow;
  readonly surface: Surface;
  readonly xdgSurface: WlObject;
  readonly family: Role;
  readonly density: number;
  readonly barHeight = 0;
  readonly isTooltip: boolean;
  private readonly popup: WlObject;
  /** On the X screen: where the app has wanted it, and where the compositor has put it. */
  private asked: Rectangle;
  private given: Rectangle;
  private isAsking = true;
  private isConfigured = false;

  constructor(
    private readonly desk: Desk,
    window: Ready,
    readonly parent: Role,
    private readonly host: Host,
  ) {
    const { client, x } = desk;
    const { surface, hints } = window.mapping;
    this.window = window;
    this.surface = surface;
    this.family = parent.family;
    this.density = parent.density;
    this.asked = this.given = window.rect;
    surface.blank();
    this.isTooltip = hints.types.includes(x.atoms._NET_WM_WINDOW_TYPE_TOOLTIP);
    // Slid under the pointer, it would take that from the window, which would then close it.
    if (this.isTooltip) ignorePointer(client, surface.object);
    this.xdgSurface = client.make(shellOf(client) as WlObject, 'get_xdg_surface', surface.object);
    this.popup = this.withPositioner((positioner) =>
      client.make(this.xdgSurface, 'get_popup', parent.xdgSurface, positioner),
    );
    let place = [0, 0];
    client.listen(this.popup, {
      configure: ({ args }) => (place = args as number[]),
      popup_done: host.dismiss,
    });
    client.listen(this.xdgSurface, { configure: (event) => this.configure(event.number(0), place) });
    client.request(surface.object, 'commit');
    surface.onCommit = () => this.present();
  }

  update(): void {
    const { rect } = this.window;
    const hasMoved = !samePlace(rect, this.asked) && !samePlace(rect, this.given);
    if (this.isAsking || (!hasMoved && sameSize(rect, this.asked))) return;
    const canMove = this.popup.version >= REPOSITION_SINCE && touches(rect, this.parent.window.rect);
    if (!canMove) return hasMoved ? this.host.reopen() : undefined;
    this.asked = rect;
    this.isAsking = true;
    this.withPositioner((positioner) => this.desk.client.request(this.popup, 'reposition', positioner, 0));
  }

  destroy(): void {
    this.surface.onCommit = undefined;
    for (const object of [this.popup, this.xdgSurface]) this.desk.client.request(object, 'destroy');
  }

  /** Where the app wants it, in the compositor's terms. */
  private get offset(): [number, number] {
    const { asked, parent, density } = this;
    const { x, y } = parent.window.rect;
    return [Math.round((asked.x - x) / density), Math.round((asked.y - y) / density) + parent.barHeight];
  }

  private withPositioner<T>(use: (positioner: WlObject) => T): T {
    const { asked, parent, density } = this;
    const { client } = this.desk;
    const { width, height } = logicalSize(asked, density);
    const room = logicalSize(parent.window.rect, density);
    const [x, y] = this.offset;
    const positioner = client.make(shellOf(client) as WlObject, 'create_positioner');
    const offset = touches(asked, parent.window.rect)
      ? [x, y]
      : [
          Math.min(Math.max(x, 1 - width), room.width - 1),
          Math.min(Math.max(y, 1 - height), room.height - 1),
        ];
    client.request(positioner, 'set_size', width, height);
    client.request(positioner, 'set_anchor_rect', 0, 0, 1, 1);
    client.request(positioner, 'set_anchor', TOP_LEFT);
    client.request(positioner, 'set_gravity', BOTTOM_RIGHT);
    client.request(positioner, 'set_offset', ...offset);
    client.request(positioner, 'set_constraint_adjustment', SLIDE_BOTH_WAYS);
    const result = use(positioner);
    client.request(positioner, 'destroy');
    return result;
  }

  /** X must have the popup where it is seen, or it would take the clicks of what lies beside it. */
  private configure(serial: number, [x, y]: number[]): void {
    const { desk, window, asked, density, surface } = this;
    const [askedX, askedY] = this.offset;
    this.given = { ...asked, x: asked.x + density * (x - askedX), y: asked.y + density * (y - askedY) };
    if (this.stepAside()) return this.host.reopen();
    if (samePlace(window.rect, asked) && !samePlace(asked, this.given))
      desk.place(window, { ...window.rect, x: this.given.x, y: this.given.y });
    this.isAsking = false;
    this.isConfigured = true;
    desk.client.request(this.xdgSurface, 'ack_configure', serial);
    if (surface.held || surface.shown) this.present();
    else desk.redraw(window);
    this.update();
  }

  /** Returns whether the X window has been moved out of the way. With no room on either side, it stays where it is slid. */
  private stepAside(): boolean {
    const { desk, window, asked, given, density, parent } = this;
    const { mapping } = window;
    if (this.isTooltip || !mapping || !samePlace(window.rect, asked)) return false;
    if (mapping.dodged && samePlace(mapping.dodged, asked)) return false;
    const menu = parent === this.family ? undefined : parent.window.rect;
    const aside = dodge(asked, given, { density, menu, pointer: desk.seat.place });
    if (!aside) return false;
    // Off the X screen, it would be out of the pointer's reach.
    const x = Math.max(Math.min(aside.x, desk.monitor.width - aside.width), 0);
    const y = Math.max(Math.min(aside.y, desk.monitor.height - aside.height), 0);
    desk.place(window, (mapping.dodged = { ...window.rect, x, y }));
    return true;
  }

  private present(): void {
    const { surface } = this;
    const { held, shown } = surface;
    if (!this.isConfigured || held === null) return;
    if (!held || sameSize(shown, held) || this.host.hasRoomFor(held)) surface.present(this.density);
  }
}
