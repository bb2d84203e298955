// What every part of the window manager works with: the two connections, the X screen and the seat.
import type { Rectangle } from 'x11';
import type { OwnClient } from '../../peer/own-client.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Bridge } from '../wayland/bridge.ts';
import type { Monitor, Registry } from '../wayland/registry.ts';
import type { Screen } from '../wayland/screen.ts';
import type { Size } from '../wayland/surface.ts';
import { EventMask, type XConnection } from '../x/connection.ts';
import { LONGEST_SIDE } from '../x/hints.ts';
import type { Point, Role, XWindow } from './window.ts';

export const monitorOf = ({ width, height, milliHertz }: Screen, scale: number): Monitor => ({
  width: Math.min(width * scale, 2 * LONGEST_SIDE),
  height: Math.min(height * scale, 2 * LONGEST_SIDE),
  milliHertz,
});

export interface Seat {
  object?: WlObject;
  /** Of the latest key, button or focus. */
  serial: number;
  /** While a button or a finger is down. */
  press?: { serial: number; role: Role };
  /** What has the keyboard, and what the pointer is over. */
  focused?: Role;
  pointed?: Role;
  /** Where Xwayland last had the pointer, on the X screen, and when it last heard of a button. */
  place?: Point;
  clickedAt: number;
}

export const [LEFT_BUTTON, RIGHT_BUTTON] = [0x110, 0x111];

/** A surface of the window manager's own that takes clicks. Coordinates are logical. */
export interface PointerTarget {
  /** Returns the name of the cursor to show. */
  move(x: number, y: number): string;
  button(button: number, pressed: boolean, serial: number): void;
  leave(): void;
}

export class Desk {
  readonly client: OwnClient;
  readonly seat: Seat = { serial: 0, clickedAt: -Infinity };
  readonly targets = new WeakMap<WlObject, PointerTarget>();
  /** A window has been put somewhere else than `before`. */
  onMoved = (_window: XWindow, _before: Point): void => {};
  /** The scale that X apps have been told. */
  scale = 1;
  monitor: Monitor;
  private readonly everything: number;

  constructor(
    readonly x: XConnection,
    readonly bridge: Bridge,
    private readonly registry: Registry,
    screen: Screen,
    public titlePrefix: string,
  ) {
    this.client = bridge.client;
    this.monitor = monitorOf(screen, screen.scale);
    this.everything = x.client.AllocID();
    x.extensions.fixes.CreateRegion(this.everything, [
      { x: 0, y: 0, width: LONGEST_SIDE, height: LONGEST_SIDE },
    ]);
  }

  setMonitor(monitor: Monitor): void {
    this.registry.show((this.monitor = monitor));
  }

  /**
   * The place of a toplevel of that size until its real one is known: the middle, where menus have room on every side.
   * The pointer cannot leave the screen, so that grows if it must.
   */
  centred({ width, height }: Size): Rectangle {
    const room = {
      width: Math.max(this.monitor.width, width),
      height: Math.max(this.monitor.height, height),
    };
    this.setMonitor({ ...this.monitor, ...room });
    return { x: (room.width - width) >> 1, y: (room.height - height) >> 1, width, height };
  }

  /** Moves and resizes a window. A managed one is told where it is, even if that has not changed. */
  place(window: XWindow, rect: Rectangle): void {
    const { id, overrideRedirect, rect: before } = window;
    const border = overrideRedirect ? window.border : 0;
    const inside = {
      ...rect,
      width: Math.max(rect.width - 2 * border, 1),
      height: Math.max(rect.height - 2 * border, 1),
    };
    window.rect = rect;
    this.x.client.ConfigureWindow(id, { ...inside, borderWidth: border });
    if (rect.x !== before.x || rect.y !== before.y) this.onMoved(window, before);
    if (overrideRedirect) return;
    this.x.client.SendEvent(id, 0, EventMask.structure, {
      name: 'ConfigureNotify',
      wid: id,
      wid1: id,
      ...rect,
    });
  }

  /** Has Xwayland commit the window's picture again. */
  redraw({ id }: XWindow): void {
    this.x.extensions.damage.Add(id, this.everything);
  }
}
