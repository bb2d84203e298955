// Brings toplevels back. A compositor takes a window's picture only after its configure has been acknowledged,
// so the picture is withheld until the app has answered, or else until we acknowledge in its place.
import type { MaybeAsync } from '../../flow/maybe-async.ts';
import type { Message } from '../../peer/message.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import type { Hooks } from '../core/hooks.ts';
import { appSurface } from '../pictures/app-surface.ts';
import { framesOf } from '../pictures/frame-callbacks.ts';
import { surfaceOf, type Surface } from '../scene/surface.ts';
import type { Journal } from './journal.ts';
import type { Replayer } from './replayer.ts';
import { Screen, type Size } from './screen.ts';
import { CLIENT_SIDE } from './stand-in.ts';

/** How long an app has to draw for the new desktop before its old picture is shown. */
export const ANSWER_MS = 300;
/** The states for the four sides. */
const TILED = [5, 6, 7, 8];
const PARENT_POLL_MS = 20;
/** An app that has left so many unanswered will not answer the oldest. */
const MOST_CONFIGURES = 1000;

interface Window {
  readonly toplevel: WlObject;
  readonly xdgSurface: WlObject;
  readonly surface: Surface;
  decoration?: WlObject;
  /** The largest size that the present compositor recommends. */
  bounds?: Size;
  wasTiled?: boolean;
  /** While it is on its way back. */
  coming?: { acknowledged: boolean; timer?: NodeJS.Timeout };
}

/** As it is shown. */
function sizeOf({ geometry, committed: { settings } }: Surface): Size {
  const viewport = settings.get('wp_viewport.set_destination');
  if (viewport && !viewport.target.destroyed && viewport.number(0) > 0) return viewport.args as Size;
  const scale = settings.get('wl_surface.set_buffer_scale')?.number(0) ?? 1;
  return [Math.floor((geometry?.width ?? 0) / scale), Math.floor((geometry?.height ?? 0) / scale)];
}

export class Windows {
  private readonly all = new Map<Surface, Window>();
  /** For each xdg_surface, the present compositor's serials that may still be acknowledged. */
  private configures = new WeakMap<WlObject, number[]>();
  private readonly screen: Screen;

  constructor(
    private readonly connection: Connection,
    private readonly journal: Journal,
    private readonly replayer: Replayer,
  ) {
    this.screen = new Screen(connection);
    connection.onClose(() => this.detach());
  }

  get anyComing(): boolean {
    return [...this.all.values()].some(({ coming }) => coming);
  }

  isComing(surface: Surface): boolean {
    return this.all.get(surface)?.coming !== undefined;
  }

  detach(): void {
    this.configures = new WeakMap();
    for (const window of this.all.values()) {
      this.stopWaiting(window);
      window.bounds = undefined;
    }
  }

  toplevelOf(object: WlObject): WlObject | undefined {
    return this.of(object)?.toplevel;
  }

  /** The present compositor decorates nothing. `serial` is for the configure that must follow. */
  refuseDecoration(decoration: WlObject, serial: number): void {
    const window = this.of(decoration);
    this.connection.emit(decoration, 'configure', CLIENT_SIDE);
    if (window?.surface.hasContent) this.connection.emit(window.xdgSurface, 'configure', serial);
  }

  /** Marks the windows that need a configure before they can be shown. */
  expect(): void {
    for (const window of this.all.values())
      if (window.surface.configure.phase !== 'unasked' && window.toplevel.linkId !== 0)
        window.coming = { acknowledged: false };
    if (this.anyComing) this.screen.ask();
  }

  askForConfigures(): void {
    const { connection } = this;
    for (const { toplevel, surface, decoration, coming } of this.all.values()) {
      if (toplevel.linkId === 0) continue;
      if (surface.configure.maximized) connection.send(toplevel, 'set_maximized');
      if (surface.configure.fullscreen) connection.send(toplevel, 'set_fullscreen', null);
      if (decoration?.linkId === 0 && !decoration.destroyed)
        connection.inject(decoration, 'configure', CLIENT_SIDE);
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
  committed(surface: Surface): MaybeAsync<void> {
    const window = this.all.get(surface);
    if (window?.coming?.acknowledged) return this.show(window);
  }

  /** Its hooks for events must run before serials are translated. */
  hooks(): Hooks {
    return {
      requests: {
        'xdg_surface.get_toplevel': (request) => this.add(request.object(0), request.target),
        'zxdg_decoration_manager_v1.get_toplevel_decoration': (request) => {
          const window = this.of(request.object(1));
          if (window) window.decoration = request.object(0);
        },
      },
      events: {
        'xdg_toplevel.configure': (event) => this.keepSize(event),
        'xdg_toplevel.configure_bounds': ({ target, args }) => {
          const window = this.of(target);
          if (window) window.bounds = args[0] ? (args as Size) : undefined;
        },
        'xdg_surface.configure': (event) => this.noteConfigure(event.target, event.number(0)),
      },
    };
  }

  private of(object: WlObject | null): Window | undefined {
    return object && !object.destroyed ? this.all.get(surfaceOf(object)) : undefined;
  }

  private add(toplevel: WlObject, xdgSurface: WlObject): void {
    const { connection } = this;
    const surface = surfaceOf(xdgSurface);
    const window: Window = { toplevel, xdgSurface, surface };
    this.all.set(surface, window);
    toplevel.onDestroy(() => {
      this.all.delete(surface);
      if (!window.coming) return;
      this.stopWaiting(window);
      // The compositor would take neither a picture nor a commit now, but the surface may get a new role.
      const { object, committed, pending } = surface;
      if (object.destroyed) return;
      appSurface(connection, object).forgetPicture();
      void appSurface(connection, object).reveal();
      for (const saved of [...committed.settings.values(), ...pending.settings.values()])
        if (saved.target !== xdgSurface) this.replayer.send(saved);
    });
  }

  /**
   * Where the compositor leaves the size to the app, that would go back to the one that it started with. It keeps its
   * size instead, as far as the screen has room.
   */
  private keepSize(event: Message): void {
    const window = this.of(event.target);
    if (window && !window.coming) {
      const states = event.args[2] as Buffer;
      window.wasTiled = TILED.some((state) => states.some((byte, at) => at % 4 === 0 && byte === state));
    }
    if (!window?.coming || event.number(0) !== 0 || event.number(1) !== 0) return;
    const { settings } = window.surface.committed;
    const geometry = settings.get('xdg_surface.set_window_geometry');
    const stated = geometry?.target === window.xdgSurface ? (geometry.args.slice(2) as Size) : undefined;
    const size = stated ?? sizeOf(window.surface);
    const least = (settings.get('xdg_toplevel.set_min_size')?.args ?? [0, 0]) as Size;
    // A tiling desktop gives no size at first either, and the window would be drawn twice more for nothing.
    const staysAsItIs = window.wasTiled && size.every((side, axis) => side <= this.screen.size[axis]);
    const room = (staysAsItIs ? size : this.screen.room).map((side, axis) =>
      Math.min(side, window.bounds?.[axis] ?? Infinity),
    );
    const fitting = size.map((side, axis) => Math.min(side, Math.max(room[axis], least[axis])));
    if (stated || fitting.some((side, axis) => side < size[axis])) event.args.splice(0, 2, ...fitting);
  }

  private noteConfigure(xdgSurface: WlObject, serial: number): void {
    const open = this.configures.get(xdgSurface) ?? [];
    this.configures.set(xdgSurface, open);
    if (open.push(serial) > MOST_CONFIGURES) open.shift();
    const window = this.of(xdgSurface);
    if (!window?.coming || window.coming.timer) return;
    this.showAfter(window, ANSWER_MS);
    // The app may be waiting for a frame callback, which only a window that is shown would get.
    queueMicrotask(
      () => window.coming && framesOf(this.connection).of(window.surface.object).pacer.restart(),
    );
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
    if (setParent && this.of(setParent.args[0] as WlObject | null)?.coming)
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
