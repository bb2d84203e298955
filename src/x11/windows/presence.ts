// Minimizing a toplevel, bringing it back, and drawing the user's attention to it. Wayland never says that a window is
// minimized, so one counts as such from when it has asked for that and is not active, until it is active again.
//
// The X window stays mapped, or Xwayland would destroy its surface, and the desktop would no longer list it. Its app is
// sent the events of an unmapped window all the same, since the toolkits go by those.
import { makeGtkSurface } from '../wayland/drawing.ts';
import { CURRENT_TIME, EventMask } from '../x/connection.ts';
import type { Hints } from '../x/hints.ts';
import type { Desk } from './desk.ts';
import type { Role } from './window.ts';

export const WmState = { withdrawn: 0, normal: 1, iconic: 3 } as const;
/** How long the compositor has to act after it has heard a request. It may also ignore it. */
const ACTING_MS = 500;

interface Toplevel extends Role {
  readonly activated: boolean;
  readonly hints: Hints;
  ask(name: string): void;
  publishStates(): void;
}

export class Presence {
  isMinimized = false;
  private wish: 'minimize' | 'return' | undefined;
  private timer: NodeJS.Timeout | undefined;
  private wasActive = false;
  private wasUrgent = false;

  /** `reopen` gives the window a new toplevel. */
  constructor(
    private readonly desk: Desk,
    private readonly toplevel: Toplevel,
    private readonly reopen: () => void,
  ) {}

  minimize(): void {
    const { toplevel } = this;
    if (this.isMinimized) return;
    toplevel.ask('set_minimized');
    this.expect('minimize', () => {});
    this.desk.client.sync(() => this.follow());
  }

  /** Asks for the focus. A desktop may refuse, but it always shows a new window. */
  activate(): void {
    const { client, seat } = this.desk;
    const isAway = this.isMinimized || this.wish === 'minimize';
    if (!isAway) return seat.focused?.family === this.toplevel ? undefined : this.useToken(true);
    this.expect('return', () => {
      if (this.toplevel.activated) return;
      this.setMinimized(false);
      this.reopen();
    });
    const extension = makeGtkSurface(client, this.toplevel.surface.object);
    if (!extension) return this.useToken(true);
    client.request(extension, 'present', CURRENT_TIME);
    client.request(extension, 'release');
  }

  /** Mapping a window that is mapped does nothing, so the other things that apps do with it are taken as their wish. */
  bringBack(): void {
    if (this.isMinimized && this.wish !== 'return') this.activate();
  }

  /** The toplevel's states or hints may have changed. */
  follow(): void {
    const { activated, xdgSurface, surface, hints, window } = this.toplevel;
    if (xdgSurface.destroyed) return;
    const { states } = window.mapping ?? {};
    const attention = this.desk.x.atoms._NET_WM_STATE_DEMANDS_ATTENTION;
    if (activated) states?.delete(attention);
    if (activated && !this.wasActive) this.setMinimized(false);
    if (!activated && this.wish === 'minimize') this.setMinimized(true);
    this.wasActive = activated;
    const isUrgent = !!surface.shown && (hints.isUrgent || !!states?.has(attention));
    if (isUrgent && !this.wasUrgent && !activated) this.useToken(false);
    this.wasUrgent = isUrgent;
  }

  destroy(): void {
    clearTimeout(this.timer);
    this.isMinimized = false;
  }

  private expect(wish: 'minimize' | 'return', atLast: () => void): void {
    this.wish = wish;
    clearTimeout(this.timer);
    this.desk.client.sync(() => {
      if (this.wish !== wish || this.toplevel.xdgSurface.destroyed) return;
      clearTimeout(this.timer);
      this.timer = setTimeout(() => ((this.wish = undefined), atLast()), ACTING_MS).unref();
    });
  }

  private setMinimized(isMinimized: boolean): void {
    const { x } = this.desk;
    const { id, rect } = this.toplevel.window;
    if (isMinimized === this.isMinimized) return;
    this.isMinimized = isMinimized;
    this.wish = undefined;
    clearTimeout(this.timer);
    x.set(id, x.atoms.WM_STATE, x.atoms.WM_STATE, [isMinimized ? WmState.iconic : WmState.normal, 0]);
    this.toplevel.publishStates();
    const name = isMinimized ? 'UnmapNotify' : 'MapNotify';
    x.client.SendEvent(id, 0, EventMask.structure, { name, event: id, wid: id });
    if (!isMinimized)
      x.client.SendEvent(id, 0, EventMask.exposure, { ...rect, name: 'Expose', wid: id, x: 0, y: 0 });
  }

  /** For a token with no input behind it, a desktop only marks the window. */
  private useToken(wantsFocus: boolean): void {
    const { client, seat } = this.desk;
    const { xdgSurface, surface } = this.toplevel;
    const activation = client.bind('xdg_activation_v1');
    if (!activation) return;
    const token = client.make(activation, 'get_activation_token');
    if (wantsFocus && seat.object) client.request(token, 'set_serial', seat.serial, seat.object);
    if (wantsFocus && seat.focused) client.request(token, 'set_surface', seat.focused.surface.object);
    client.request(token, 'commit');
    client.listen(token, {
      done(event) {
        client.request(token, 'destroy');
        if (!xdgSurface.destroyed) client.request(activation, 'activate', event.string(0), surface.object);
      },
    });
  }
}
