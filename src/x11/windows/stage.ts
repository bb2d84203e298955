// Decides what each mapped X window is on the desktop: a toplevel, a popup or a panel of one, the icon of a drag, or nothing.
import { nowMs } from '../../flow/clock.ts';
import type { MaybeAsync } from '../../flow/maybe-async.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { Apps } from '../apps/apps.ts';
import type { AtomName } from '../x/atoms.ts';
import { LONGEST_SIDE } from '../x/hints.ts';
import type { Desk } from './desk.ts';
import { allowsPanels, Panel, type Pane } from './panel.ts';
import { Popup } from './popup.ts';
import { Toplevel, type Company } from './toplevel.ts';
import { isReady, touches, type Point, type Ready, type Role, type XWindow } from './window.ts';

const POPUP_TYPES: readonly AtomName[] = [
  '_NET_WM_WINDOW_TYPE_COMBO',
  '_NET_WM_WINDOW_TYPE_DROPDOWN_MENU',
  '_NET_WM_WINDOW_TYPE_POPUP_MENU',
  '_NET_WM_WINDOW_TYPE_TOOLTIP',
];
const TOOL_TYPES: readonly AtomName[] = [
  '_NET_WM_WINDOW_TYPE_MENU',
  '_NET_WM_WINDOW_TYPE_TOOLBAR',
  '_NET_WM_WINDOW_TYPE_UTILITY',
];
/** A panel that appears this soon after a click has been put there by the user. */
const DROPPING_MS = 2000;
/** Of one client, which the limits of a connection would end instead. */
const MOST_WINDOWS = 256;
const MOST_PIXELS = 2 * LONGEST_SIDE ** 2;

export class Stage implements Company {
  /** A role has been given or taken. */
  readonly watchers: ((role: Role, isGone: boolean) => void)[] = [];
  /** The compositor has closed a popup. Later input waits for a promise. */
  onDismissed = (_family: Role): MaybeAsync<void> => {};
  /** An X app is dragging something, so a window that pops up is the icon. */
  dragging = false;
  /** Mapped or not. */
  allWindows = (): XWindow[] => [];
  /** The latest window that is the icon of a drag. */
  icon: Ready | undefined;
  /** By their surfaces. */
  readonly panes = new WeakMap<WlObject, Pane>();
  private readonly afterRelease = new Set<() => void>();
  /** By surface, the oldest first. */
  private readonly roles = new Map<WlObject, Role>();
  /** Popups whose toplevel the compositor does not show yet. */
  private readonly waiting = new Set<XWindow>();

  readonly apps: Apps;

  constructor(private readonly desk: Desk) {
    this.apps = new Apps(desk.x, desk.bridge.client, this);
    desk.onMoved = (window, before) => this.carryPanels(window, before);
  }

  get toplevels(): Toplevel[] {
    return [...this.roles.values()].filter((role) => role instanceof Toplevel);
  }

  /** The menus and tooltips, including those that open on a panel. */
  get popups(): Role[] {
    return [...this.roles.values()].filter(
      (role) => role instanceof Popup || (role instanceof Panel && role.kind !== 'panel'),
    );
  }

  roleOf(surface: WlObject | undefined): Role | undefined {
    const panel = surface && this.panes.get(surface)?.panel;
    return surface && this.roles.get(panel?.surface.object ?? surface);
  }

  /** Whether the window goes where its app puts it. */
  wantsToPopUp(window: XWindow): boolean {
    const { atoms } = this.desk.x;
    const { overrideRedirect, mapping, client } = window;
    if (overrideRedirect || !mapping?.hints) return overrideRedirect;
    if (mapping.kind) return mapping.kind !== 'toplevel';
    const { types, decorated, transientFor, protocols, takesInput } = mapping.hints;
    if (POPUP_TYPES.some((name) => types[0] === atoms[name])) return true;
    if (decorated || !transientFor || mapping.states.has(atoms._NET_WM_STATE_FULLSCREEN)) return false;
    if (types.includes(atoms._NET_WM_WINDOW_TYPE_SPLASH)) return false;
    const hasOwner = !!this.find(transientFor);
    // Java's windows without a frame have none of the marks of a dialog.
    if (hasOwner && !protocols.includes(atoms.WM_DELETE_WINDOW)) return true;
    if (takesInput) return this.isPanel(window);
    if (mapping.states.has(atoms._NET_WM_STATE_MODAL)) return false;
    // Java and Wine say of every window that it takes no input, and then take the focus by themselves.
    const mayTakeFocus = protocols.includes(atoms.WM_TAKE_FOCUS);
    if (hasOwner) return !mayTakeFocus || types[0] !== atoms._NET_WM_WINDOW_TYPE_DIALOG;
    // The owner is a hidden window that stands for the app.
    return (
      (!mayTakeFocus || this.isTool(window)) && this.toplevels.some((role) => role.window.client === client)
    );
  }

  /** The last button has been let go. */
  onReleased(): void {
    for (const task of this.afterRelease) task();
    this.afterRelease.clear();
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
    if (family ? !family.surface.shown : mapping.kind && mapping.kind !== 'toplevel')
      return void this.waiting.add(window);
    this.waiting.delete(window);
    if (!this.apps.house(window, family ?? this.find(mapping.hints.transientFor))) return;
    mapping.kind ??= family ? this.kindBeside(window, family) : 'toplevel';
    const role = !family
      ? new Toplevel(desk, this, window)
      : mapping.kind === 'panel'
        ? this.attach(window, family)
        : this.popUp(window, family);
    this.roles.set(mapping.surface.object, (mapping.role = role));
    this.tell(role, false);
  }

  hide(window: XWindow): void {
    const { mapping } = window;
    this.waiting.delete(window);
    if (this.icon === window) this.icon = undefined;
    if (!mapping?.role) return;
    const { role } = mapping;
    const children = [...this.roles.values()]
      .filter((other) => other !== role && (other instanceof Popup ? other.parent : other.family) === role)
      .reverse();
    for (const child of children) this.hide(child.window);
    mapping.role = undefined;
    this.roles.delete(role.surface.object);
    this.tell(role, true);
    // What its panels have left must go before it.
    if (role.family === role && !this.desk.seat.press) this.onReleased();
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

  hasPanels(family: Role): boolean {
    return [...this.roles.values()].some((role) => role instanceof Panel && role.family === family);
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

  private isTool({ mapping }: XWindow): boolean {
    return TOOL_TYPES.some((name) => mapping?.hints?.types[0] === this.desk.x.atoms[name]);
  }

  /**
   * A tool window that the app moves by itself, since it has no frame. One that an app restores at its start, far from
   * its owner, may be off the real screen, and is left to the desktop.
   */
  private isPanel(window: XWindow): boolean {
    const { seat, client } = this.desk;
    const hints = window.mapping?.hints;
    const owner = hints && this.find(hints.transientFor)?.family;
    if (!owner || hints.decorated || !hints.takesInput || !hints.isPlaced || !this.isTool(window))
      return false;
    const isDropped = !!seat.press || nowMs() - seat.clickedAt < DROPPING_MS;
    return (isDropped || touches(window.rect, owner.window.rect)) && allowsPanels(client);
  }

  /** A panel's menu is a popup only if it touches a window that can be its parent. */
  private kindBeside(window: Ready, family: Role): 'popup' | 'panel' {
    const near = [...this.roles.values()].filter(
      (role) => role.family === family && touches(role.window.rect, window.rect),
    );
    const isOnPanel = near.length > 0 && near.every((role) => role instanceof Panel);
    return isOnPanel || this.isPanel(window) ? 'panel' : 'popup';
  }

  private attach(window: Ready, family: Role): Panel {
    const isTooltip = window.mapping.hints.types.includes(this.desk.x.atoms._NET_WM_WINDOW_TYPE_TOOLTIP);
    return new Panel(
      this.desk,
      window,
      family,
      isTooltip ? 'tooltip' : this.isPanel(window) ? 'panel' : 'menu',
      {
        hasRoomFor: (size) => this.hasRoomFor(window, size),
        panes: this.panes,
        whenReleased: (task) => (this.desk.seat.press ? this.afterRelease.add(task) : task()),
      },
    );
  }

  /** The desktop moves panels with their toplevel, so X must too. One that has left the screen comes back. */
  private carryPanels(toplevel: XWindow, before: Point): void {
    const { desk } = this;
    for (const role of this.roles.values()) {
      if (!(role instanceof Panel) || role.family.window !== toplevel) continue;
      const { rect } = role.window;
      const moved = {
        ...rect,
        x: rect.x + toplevel.rect.x - before.x,
        y: rect.y + toplevel.rect.y - before.y,
      };
      const x = Math.max(Math.min(moved.x, desk.monitor.width - rect.width), 0);
      const y = Math.max(Math.min(moved.y, desk.monitor.height - rect.height), 0);
      desk.place(role.window, touches(moved, { ...desk.monitor, x: 0, y: 0 }) ? moved : { ...rect, x, y });
      role.update();
    }
  }

  /** mutter closes a popup that does not touch its parent, and sway draws a popup below its older siblings. */
  private popUp(window: Ready, family: Role): Popup {
    const menus = this.popups
      .filter((popup) => popup instanceof Popup)
      .filter((popup) => popup.family === family && popup.surface.shown)
      .reverse();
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
