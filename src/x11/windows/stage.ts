// Decides what each mapped X window is on the desktop: a toplevel, a popup of one, the icon of a drag, or nothing.
import type { MaybeAsync } from '../../flow/maybe-async.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { AtomName } from '../x/atoms.ts';
import { LONGEST_SIDE } from '../x/hints.ts';
import type { Desk } from './desk.ts';
import { Popup } from './popup.ts';
import { Toplevel, type Company } from './toplevel.ts';
import { isReady, touches, type Ready, type Role, type XWindow } from './window.ts';

const POPUP_TYPES: readonly AtomName[] = [
  '_NET_WM_WINDOW_TYPE_COMBO',
  '_NET_WM_WINDOW_TYPE_DROPDOWN_MENU',
  '_NET_WM_WINDOW_TYPE_POPUP_MENU',
  '_NET_WM_WINDOW_TYPE_TOOLTIP',
];
/** Of one client. All X apps share a connection, so the session's own limits would end them all. */
const MOST_WINDOWS = 256;
const MOST_PIXELS = 2 * LONGEST_SIDE ** 2;

export class Stage implements Company {
  /** A role has been given or taken. */
  readonly watchers: ((role: Role, isGone: boolean) => void)[] = [];
  /** The compositor has closed a popup. Later input waits for a promise. */
  onDismissed = (_family: Role): MaybeAsync<void> => {};
  /** An X app is dragging something, so a window that pops up is the icon. */
  dragging = false;
  /** The latest window that is the icon of a drag. */
  icon: Ready | undefined;
  /** By surface, the oldest first. */
  private readonly roles = new Map<WlObject, Role>();
  /** Popups whose toplevel the compositor does not show yet. */
  private readonly waiting = new Set<XWindow>();

  constructor(private readonly desk: Desk) {}

  get toplevels(): Toplevel[] {
    return [...this.roles.values()].filter((role) => role instanceof Toplevel);
  }

  get popups(): Popup[] {
    return [...this.roles.values()].filter((role) => role instanceof Popup);
  }

  roleOf(surface: WlObject | undefined): Role | undefined {
    return surface && this.roles.get(surface);
  }

  /** Java's windows without a frame are managed, but have none of the marks of a dialog. */
  wantsToPopUp({ overrideRedirect, mapping }: XWindow): boolean {
    const { atoms } = this.desk.x;
    if (overrideRedirect || !mapping?.hints) return overrideRedirect;
    const { types, decorated, transientFor, protocols } = mapping.hints;
    if (POPUP_TYPES.some((name) => types[0] === atoms[name])) return true;
    return !decorated && !!this.find(transientFor) && !protocols.includes(atoms.WM_DELETE_WINDOW);
  }

  show(window: XWindow): void {
    if (!isReady(window) || window.mapping.role || window.mapping.kind === 'icon') return;
    const { desk } = this;
    const { mapping } = window;
    const isIcon =
      mapping.hints.types.includes(desk.x.atoms._NET_WM_WINDOW_TYPE_DND) ||
      (this.dragging && window.overrideRedirect);
    if (isIcon && !mapping.kind) {
      mapping.kind = 'icon';
      this.icon = window;
      return;
    }
    if (this.isOutOfSight(window) || !this.hasRoomFor(window, window.rect)) return;
    const family =
      mapping.kind !== 'toplevel' && this.wantsToPopUp(window) ? this.familyOf(window) : undefined;
    if (family ? !family.surface.shown : mapping.kind === 'popup') return void this.waiting.add(window);
    this.waiting.delete(window);
    mapping.kind = family ? 'popup' : 'toplevel';
    const role = family ? this.popUp(window, family) : new Toplevel(desk, this, window);
    this.roles.set(mapping.surface.object, (mapping.role = role));
    this.tell(role, false);
  }

  hide(window: XWindow): void {
    const { mapping } = window;
    this.waiting.delete(window);
    if (this.icon === window) this.icon = undefined;
    if (!mapping?.role) return;
    const { role } = mapping;
    const children = this.popups.filter(({ parent }) => parent === role).reverse();
    for (const child of children) this.hide(child.window);
    mapping.role = undefined;
    this.roles.delete(role.surface.object);
    this.tell(role, true);
    role.destroy();
    for (const toplevel of this.toplevels) if (toplevel.parent === role) toplevel.update();
    // A submenu usually goes with its menu, and the event that says so is on its way.
    if (children.length > 0)
      void this.desk.x.sync().then(() => children.forEach((child) => this.show(child.window)));
  }

  update(window: XWindow): void {
    const role = window.mapping?.role;
    if (role && this.isOutOfSight(window)) this.hide(window);
    else if (role) role.update();
    else this.show(window);
  }

  onShown(toplevel: Role): void {
    for (const other of this.toplevels) if (other !== toplevel) other.update();
    for (const window of [...this.waiting]) this.show(window);
  }

  parentOf(toplevel: Toplevel): Toplevel | undefined {
    const { transientFor, types } = toplevel.hints;
    const isDialog = types.includes(this.desk.x.atoms._NET_WM_WINDOW_TYPE_DIALOG);
    const elders = this.toplevels.filter(({ window }) => window.client === toplevel.window.client);
    const parent = this.find(transientFor)?.family ?? (isDialog ? elders[0] : undefined);
    for (let above = parent as Toplevel | undefined; above; above = above.parent)
      if (above === toplevel) return undefined;
    return parent?.surface.shown ? (parent as Toplevel) : undefined;
  }

  reopen(window: XWindow): void {
    this.hide(window);
    this.show(window);
  }

  hasPopups(family: Role): boolean {
    return this.popups.some((popup) => popup.family === family);
  }

  hasRoomFor(window: XWindow, { width, height }: { width: number; height: number }): boolean {
    const others = [...this.roles.values()].filter(
      (role) => role.window.client === window.client && role.window !== window,
    );
    const pixels = others.reduce(
      (sum, { surface: { shown } }) => sum + (shown ? shown.width * shown.height : 0),
      width * height,
    );
    return others.length < MOST_WINDOWS && pixels <= MOST_PIXELS && Math.max(width, height) <= LONGEST_SIDE;
  }

  /** Puts a toplevel and its popups above all else, where X looks for the window that the pointer is in. */
  raise(family: Role): void {
    for (const role of this.roles.values()) if (role.family === family) this.desk.x.raise(role.window.id);
  }

  private tell(role: Role, isGone: boolean): void {
    const { x } = this.desk;
    for (const watcher of this.watchers) watcher(role, isGone);
    if (role.family !== role) return;
    x.set(
      x.root,
      x.atoms._NET_CLIENT_LIST,
      x.atoms.WINDOW,
      this.toplevels.map(({ window }) => window.id),
    );
  }

  private find(id: number): Role | undefined {
    return [...this.roles.values()].find(({ window }) => window.id === id);
  }

  /** Toolkits map tiny or distant windows to grab with. */
  private isOutOfSight({ overrideRedirect, rect }: XWindow): boolean {
    const screen = { ...this.desk.monitor, x: 0, y: 0 };
    return overrideRedirect && (rect.width * rect.height <= 1 || !touches(rect, screen));
  }

  /** Many popups name no window, so the one that the user is working in is taken. */
  private familyOf({ client, mapping: { hints } }: Ready): Role | undefined {
    const { seat, x } = this.desk;
    const inUse = [seat.pointed?.family, seat.focused?.family].flatMap((role) => role ?? []);
    const candidates = [...inUse, ...this.toplevels.reverse()];
    const pid = client.process?.pid;
    return (
      this.find(hints.transientFor)?.family ??
      candidates.find(({ window }) => window.client === client) ??
      candidates.find(({ window }) => pid !== undefined && window.client.process?.pid === pid) ??
      // An input method's list of candidates, say.
      (POPUP_TYPES.some((name) => hints.types.includes(x.atoms[name])) ? inUse.at(-1) : undefined)
    );
  }

  /** mutter closes a popup that does not touch its parent, and sway draws a popup below its older siblings. */
  private popUp(window: Ready, family: Role): Popup {
    const menus = this.popups.filter((popup) => popup.family === family && popup.surface.shown).reverse();
    const covered = menus.filter((menu) => !menu.isTooltip && touches(menu.window.rect, window.rect));
    const parent =
      [...covered, family, ...menus].find((role) => touches(role.window.rect, window.rect)) ?? family;
    return new Popup(this.desk, window, parent, {
      hasRoomFor: (size) => this.hasRoomFor(window, size),
      reopen: () => {
        this.hide(window);
        if (!this.dragging) this.show(window);
      },
      dismiss: () => {
        this.hide(window);
        return this.onDismissed(family);
      },
    });
  }
}
