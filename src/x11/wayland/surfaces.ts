// Follows Xwayland's surfaces, and pairs each with its X window. The two ends of a pairing come over different
// sockets, so either may be first. Xwayland 22.1 names the surface by its id, and from 23.1 on by a serial.
import { each, HANDLED, type Hook, type MessageHooks } from '../../peer/hooks.ts';
import type { Message } from '../../peer/message.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Bridge } from './bridge.ts';
import type { Buffers } from './buffers.ts';
import { modeHooks } from './modes.ts';
import { Surface } from './surface.ts';

export const byId = (id: number): string => `id ${id}`;
export const bySerial = (low: number, high: number): string => `serial ${low} ${high}`;

export class Surfaces {
  private readonly all = new Map<WlObject, Surface>();
  private readonly named = new Map<string, Surface>();
  private readonly awaited = new Map<string, (surface: Surface) => void>();
  /** The surface of each xwayland_surface_v1. */
  private readonly owners = new WeakMap<WlObject, Surface>();
  private readonly pendingNames = new WeakMap<Surface, string>();

  /** `catchUp` resolves once the X events that Xwayland has sent so far have been handled. */
  constructor(
    private readonly bridge: Bridge,
    private readonly buffers: Buffers,
    private readonly catchUp: () => Promise<unknown>,
  ) {}

  /** Calls back when the surface of that name is there. Returns a way to stop waiting. */
  claim(name: string, onFound: (surface: Surface) => void): () => void {
    const surface = this.named.get(name);
    if (surface) onFound(surface);
    else this.awaited.set(name, onFound);
    return () => void (this.awaited.get(name) === onFound && this.awaited.delete(name));
  }

  hooks(): MessageHooks {
    const { bridge, all, buffers } = this;
    const onSurface =
      (act: (surface: Surface, request: Message) => unknown): Hook =>
      (request) => (act(all.get(request.target) as Surface, request), HANDLED);
    return {
      requests: {
        'wl_buffer.destroy'({ target }) {
          // One that the app half has never had was never attached.
          if (target.id === 0) return buffers.forget(target);
          for (const surface of all.values()) surface.dropBuffer(target);
        },
        'wl_compositor.create_surface': (request) => {
          const surface = new Surface(bridge, request.object(0));
          all.set(surface.object, surface);
          // A role can be given only once the app half has the surface.
          bridge.client.write(request.target, request.signature, request.args);
          this.name(surface, byId(surface.object.linkId));
          return HANDLED;
        },
        'xwayland_shell_v1.get_xwayland_surface': (request) =>
          void this.owners.set(request.object(0), all.get(request.object(1)) as Surface),
        'xwayland_surface_v1.set_serial': (request) =>
          void this.pendingNames.set(
            this.owners.get(request.target) as Surface,
            bySerial(request.number(0), request.number(1)),
          ),
        'wl_surface.attach': onSurface(({ pending }, request) => {
          const buffer = request.optionalObject(0);
          pending.picture = buffer ? buffers.pictureOf(buffer) : null;
          if (buffer && !pending.picture) bridge.emit(buffer, 'release');
        }),
        // Xwayland uses neither a scale nor a transform, so the two kinds of damage are the same.
        ...each(
          ['wl_surface.damage', 'wl_surface.damage_buffer'],
          onSurface(({ pending }, { args }) => pending.damage.push(args as number[])),
        ),
        // Only newer Xwaylands send one, and in X's pixels. The window manager reads the shape itself.
        'wl_surface.set_input_region': () => HANDLED,
        ...modeHooks((object) => all.get(object)),
        'wl_surface.frame': onSurface(({ pending }, request) => pending.frames.push(request.object(0))),
        'wl_surface.commit': onSurface((surface) => {
          const name = this.pendingNames.get(surface);
          if (name && this.pendingNames.delete(surface)) this.name(surface, name);
          surface.commit();
        }),
        'wl_surface.destroy'({ target }) {
          all.get(target)?.destroy();
          all.delete(target);
        },
        'wl_pointer.set_cursor'(request) {
          const surface = all.get(request.object(1));
          if (!surface || surface.onCommit) return;
          surface.onCommit = () => surface.present(1);
          if (surface.held) surface.present(1);
        },
      },
      events: {
        // An X event that names the id may still be on its way, and must not find a new surface under it.
        'wl_display.delete_id': (event) => {
          const object = bridge.client.ids.find('socket', event.number(0));
          if (object?.type.name !== 'wl_surface') return;
          void this.catchUp().then(() => bridge.free(object));
          return HANDLED;
        },
      },
    };
  }

  private name(surface: Surface, name: string): void {
    this.named.set(name, surface);
    surface.object.onDestroy(() => this.named.delete(name));
    const onFound = this.awaited.get(name);
    this.awaited.delete(name);
    onFound?.(surface);
  }
}
