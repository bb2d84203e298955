// A child of the X root window, and what it can be to the compositor.
import type { Rectangle } from 'x11';
import type { WlObject } from '../../wayland/objects.ts';
import type { Surface } from '../wayland/surface.ts';
import type { Hints } from '../x/hints.ts';
import type { Shape } from '../x/shape.ts';
import type { XClient } from './clients.ts';

export interface XWindow {
  readonly id: number;
  readonly client: XClient;
  /** On the X screen, with its border. */
  rect: Rectangle;
  border: number;
  /** It places itself, and the window manager is only told. */
  overrideRedirect: boolean;
  /** From when it asks to be mapped until it is unmapped. */
  mapping?: Mapping;
}

export interface Mapping {
  /** Nothing until they have been read. */
  hints?: Hints;
  /** The atoms of _NET_WM_STATE. */
  readonly states: Set<number>;
  /** It is read with the first hints, so that no picture is shown without it. */
  firstShape?: Shape;
  surface?: Surface;
  /** A surface can never change its kind of role. */
  kind?: 'toplevel' | 'popup' | 'panel' | 'icon';
  role?: Role;
  /** What overrules its hints: it has asked before it was shown, or has been shown. */
  startsMinimized?: boolean;
  /** Where a popup has been put instead of the place that the compositor gave it. */
  dodged?: Rectangle;
  stopPairing?: () => void;
}

/** A window that has all that a role needs. */
export interface Ready extends XWindow {
  readonly mapping: Mapping & { hints: Hints; surface: Surface };
}

export const isReady = (window: XWindow): window is Ready =>
  !!window.mapping?.hints && !!window.mapping.surface;

export interface Role {
  readonly window: XWindow;
  readonly surface: Surface;
  readonly xdgSurface: WlObject;
  /** The toplevel that it belongs to, which may be itself. */
  readonly family: Role;
  /** How many of X's pixels make a logical one. */
  readonly density: number;
  /** How far the compositor's idea of the window begins above the surface, in logical pixels. */
  readonly barHeight: number;
  /** Its hints, or its place on the X screen, have changed. */
  update(): void;
  destroy(): void;
}

export interface Point {
  readonly x: number;
  readonly y: number;
}

export const samePlace = (a: Point, b: Point): boolean => a.x === b.x && a.y === b.y;

export const contains = ({ x, y, width, height }: Rectangle, point: Point): boolean =>
  point.x >= x && point.x < x + width && point.y >= y && point.y < y + height;

/** They overlap, or share a part of an edge. */
export function touches(a: Rectangle, b: Rectangle): boolean {
  const across = Math.min(a.x + a.width, b.x + b.width) - Math.max(a.x, b.x);
  const down = Math.min(a.y + a.height, b.y + b.height) - Math.max(a.y, b.y);
  return across >= 0 && down >= 0 && across + down > 0;
}
