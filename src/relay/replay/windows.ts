// Brings toplevels back. A compositor takes a window's picture only after its configure has been acknowledged,
// so the picture is withheld until the app has answered, or else until we acknowledge in its place.
import type { MaybeAsync } from '../../flow/maybe-async.ts';
import { each, type Hook } from '../../peer/hooks.ts';
import type { Message } from '../../peer/message.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import type { Hooks } from '../core/hooks.ts';
import { appSurface } from '../pictures/app-surface.ts';
import { framesOf } from '../pictures/frame-callbacks.ts';
import type { Journal } from './journal.ts';
import type { Replayer } from './replayer.ts';

/** How long an app has to draw for the new desktop before its old picture is shown. */
export const ANSWER_MS = 300;
const PARENT_POLL_MS = 20;
const [MAXIMIZED, FULLSCREEN] = [1, 2];
const CLIENT_SIDE = 1;
/** An app that has left so many unanswered will not answer the oldest. */
const MOST_CONFIGURES = 1000;

interface Window {
  readonly toplevel: WlObject;
  readonly xdgSurface: WlObject;
  readonly surface: WlObject;
  /** It has asked for a configure with a first commit, and has not been unmapped since. */
  started: boolean;
  hadContent: boolean;
  maximized: boolean;
  fullscreen: boolean;
  decoration?: WlObject;
  /** While it is on its way back. */
  coming?: { acknowledged: boolean; timer?: NodeJS.Timeout };
}

export class Windows {
  /** By surface. */
  private readonly all = new Map<WlObject, Window>();
  /** For each xdg_surface, the present compositor's serials that may still be acknowledged. */
  private configures = new WeakMap<WlObject, number[]>();

  constructor(
    private readonly connection: Connection,
    private readonly journal: Journal,
    private readonly replayer: Replayer,
  ) {
    connection.onClose(() => this.detach());
  }

  get anyComing(): boolean {
    return [...this.all.values()].some(({ coming }) => coming);
  }

  isComing(surface: WlObject): boolean {
    return this.all.get(surface)?.coming !== undefined;
  }

  detach(): void {
    this.configures = new WeakMap();
    for (const window of this.all.values()) this.stopWaiting(window);
  }

  /** Marks the windows that need a configure before they can be shown. */
  expect(): void {
    for (const window of this.all.values())
      if (window.started && window.toplevel.linkId !== 0) window.coming = { acknowledged: false };
  }

  askForConfigures(): void {
    const { connection } = this;
    for (const { toplevel, surface, maximized, fullscreen, decoration, coming } of this.all.values()) {
      if (toplevel.linkId === 0) continue;
      if (maximized) connection.send(toplevel, 'set_maximized');
      if (fullscreen) connection.send(toplevel, 'set_fullscreen', null);
      if (decoration?.linkId === 0) connection.inject(decoration, 'configure', CLIENT_SIDE);
      if (coming) this.replayer.commitEmpty(surface);
    }
  }

  /** Returns whether the present compositor is waiting for this serial, which is its own. */
  acknowledge(xdgSurface: WlObject, serial: number): boolean {
    const open = this.configures.get(xdgSurface) ?? [];
    if (open.splice(0, open.lastIndexOf(serial) + 1).length === 0) return false;
    const coming = this.of(xdgSurface)?.coming;
    if (coming) coming.acknowledged = true;
    return true;
  }

  /** Call this for each commit that is withheld. */
  committed(surface: WlObject): MaybeAsync<void> {
    const window = this.all.get(surface);
    if (window?.coming?.acknowledged) return this.show(window);
  }

  /** Its hooks for events must run before serials are translated. */
  hooks(): Hooks {
    const setState: Hook = ({ target, signature: { name } }) => {
      const window = this.of(target);
      if (window) window[name.endsWith('maximized') ? 'maximized' : 'fullscreen'] = name.startsWith('set');
    };
    return {
      requests: {
        'xdg_surface.get_toplevel': (request) => this.add(request.object(0), request.target),
        'zxdg_decoration_manager_v1.get_toplevel_decoration': (request) => {
          const window = this.of(request.object(1));
          if (window) window.decoration = request.object(0);
        },
        ...each(
          ['set_maximized', 'unset_maximized', 'set_fullscreen', 'unset_fullscreen'].map(
            (name) => `xdg_toplevel.${name}`,
          ),
          setState,
        ),
        'wl_surface.commit': ({ target }) => {
          const window = this.all.get(target);
          if (!window) return;
          const { attachment, hasContent } = appSurface(this.connection, target);
          const willHaveContent = attachment ? attachment.object !== undefined : hasContent;
          window.started = willHaveContent || !window.hadContent;
          window.hadContent = willHaveContent;
        },
      },
      events: {
        'xdg_toplevel.configure': (event) => this.noteShape(event),
        'xdg_surface.configure': (event) => this.noteConfigure(event.target, event.number(0)),
      },
    };
  }

  private of(object: WlObject): Window | undefined {
    return this.all.get(this.journal.surfaceOf(object) as WlObject);
  }

  private add(toplevel: WlObject, xdgSurface: WlObject): void {
    const { connection } = this;
    const surface = this.journal.surfaceOf(xdgSurface);
    if (!surface) return;
    const flags = { started: false, hadContent: false, maximized: false, fullscreen: false };
    const window: Window = { toplevel, xdgSurface, surface, ...flags };
    this.all.set(surface, window);
    toplevel.onDestroy(() => {
      this.all.delete(surface);
      if (!window.coming) return;
      this.stopWaiting(window);
      // The compositor would take neither a picture nor a commit now, but the surface may get a new role.
      if (surface.destroyed) return;
      appSurface(connection, surface).forgetPicture();
      void appSurface(connection, surface).reveal();
      for (const saved of this.journal.surfaces.get(surface)?.committed.values() ?? [])
        if (saved.target !== xdgSurface) this.replayer.send(saved);
      for (const saved of this.journal.surfaces.get(surface)?.pending.values() ?? [])
        if (saved.target !== xdgSurface) this.replayer.send(saved);
    });
  }

  private noteShape(event: Message): void {
    const window = this.of(event.target);
    if (!window) return;
    const states = event.args[2] as Buffer;
    const has = (state: number): boolean => states.some((byte, at) => at % 4 === 0 && byte === state);
    window.maximized = has(MAXIMIZED);
    window.fullscreen = has(FULLSCREEN);
    // The compositor leaves the size to the app, which would go back to the one that it started with.
    const geometry = this.journal.surfaces
      .get(window.surface)
      ?.committed.get('xdg_surface.set_window_geometry');
    if (
      window.coming &&
      geometry?.target === window.xdgSurface &&
      event.number(0) === 0 &&
      event.number(1) === 0
    )
      event.args.splice(0, 2, ...geometry.args.slice(2));
  }

  private noteConfigure(xdgSurface: WlObject, serial: number): void {
    const open = this.configures.get(xdgSurface) ?? [];
    this.configures.set(xdgSurface, open);
    if (open.push(serial) > MOST_CONFIGURES) open.shift();
    const window = this.of(xdgSurface);
    if (!window?.coming || window.coming.timer) return;
    this.showAfter(window, ANSWER_MS);
    // The app may be waiting for a frame callback, which only a window that is shown would get.
    queueMicrotask(() => window.coming && framesOf(this.connection).of(window.surface).pacer.restart());
  }

  private showAfter(window: Window, ms: number): void {
    const { coming } = window;
    if (!coming) return;
    clearTimeout(coming.timer);
    const show = (): MaybeAsync<void> => (window.coming === coming ? this.show(window) : undefined);
    coming.timer = setTimeout(() => this.connection.schedule(show), ms);
  }

  private show(window: Window): MaybeAsync<void> {
    const { toplevel, xdgSurface, surface, coming } = window;
    // A parent that is not yet mapped counts as none, and compositors place a dialog as they map it.
    const setParent = this.journal.objects.get(toplevel)?.state.get('xdg_toplevel.set_parent');
    if (setParent && this.of(setParent.args[0] as WlObject)?.coming)
      return this.showAfter(window, PARENT_POLL_MS);
    if (setParent) this.replayer.send(setParent);
    const latest = this.configures.get(xdgSurface)?.at(-1);
    if (!coming?.acknowledged && latest !== undefined && this.acknowledge(xdgSurface, latest))
      this.connection.send(xdgSurface, 'ack_configure', latest);
    this.stopWaiting(window);
    return this.replayer.reveal(surface);
  }

  private stopWaiting(window: Window): void {
    clearTimeout(window.coming?.timer);
    window.coming = undefined;
  }
}
