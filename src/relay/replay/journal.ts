// For each live object of a connection, the request that made it and the latest of each request that sets its
// state. Its memory follows the live objects, and never the session's age.
import type { Arg, Message } from '../../peer/message.ts';
import { displayError } from '../../wayland/errors.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Signature } from '../../wayland/signatures.ts';
import { LIMITS } from '../core/limits.ts';
import { ENDED, STATE, SURFACE_STATE } from './table.ts';

export interface Saved {
  readonly target: WlObject;
  readonly signature: Signature;
  readonly args: readonly Arg[];
  /** What its region held at the time. The app may change or destroy that straight away. */
  readonly shape?: readonly Saved[];
}

export interface Entry {
  /** Nothing for a bound global. */
  readonly madeBy?: Saved;
  /** The surface that it is, or extends. */
  readonly surface?: WlObject;
  readonly state: Map<string | number, Saved>;
}

export interface SurfaceEntry {
  readonly pending: Map<string, Saved>;
  readonly committed: Map<string, Saved>;
  hasCommitted: boolean;
  /** Itself and its subsurfaces' surfaces, from the bottom up. */
  stack: WlObject[];
  subsurface?: { object: WlObject; parent: WlObject };
}

export class Journal {
  /** In the order of their making, so each comes after those that it needs. */
  readonly objects = new Map<WlObject, Entry>();
  readonly surfaces = new Map<WlObject, SurfaceEntry>();

  surfaceOf(object: WlObject): WlObject | undefined {
    return this.objects.get(object)?.surface;
  }

  noteBound(object: WlObject): void {
    this.add(object, { state: new Map() });
  }

  note(request: Message): void {
    const { target, signature } = request;
    const entry = this.objects.get(target);
    if (!entry || signature.destructor) return;
    const name = signature.fullName;
    const surface = entry.surface && this.surfaces.get(entry.surface);
    if (signature.newArgs.length > 0) {
      this.noteNew(request, entry);
    } else if (SURFACE_STATE.has(name)) {
      surface?.pending.set(name, this.save(request));
    } else if (STATE.has(name)) {
      entry.state.set(STATE.get(name) as string, this.save(request));
    } else if (target.type.name === 'wl_region') {
      if (entry.state.size >= LIMITS.regionSteps)
        throw displayError('noMemory', `over the limit of ${LIMITS.regionSteps} rectangles in one region`);
      entry.state.set(entry.state.size, this.save(request));
    } else if (surface && name === 'wl_surface.commit') {
      for (const [key, saved] of surface.pending) surface.committed.set(key, saved);
      surface.pending.clear();
      surface.hasCommitted = true;
    } else if (surface?.subsurface && name.startsWith('wl_subsurface.place_')) {
      const above = signature.name === 'place_above';
      this.restack(surface.subsurface.parent, entry.surface as WlObject, request.object(0), above);
    }
  }

  private save({ target, signature, args }: Message): Saved {
    const region = signature.name.endsWith('_region') ? this.objects.get(args[0] as WlObject) : undefined;
    const shape = signature.newArgs.length === 0 && region ? [...region.state.values()] : undefined;
    return { target, signature, args: [...args], shape };
  }

  private add(object: WlObject, entry: Entry): void {
    this.objects.set(object, entry);
    object.onDestroy(() => this.objects.delete(object));
  }

  private noteNew(request: Message, maker: Entry): void {
    const { signature } = request;
    const object = request.object(signature.newArgs[0]);
    if (ENDED.has(object.type.name)) return;
    const named = signature.objectArgs.map((index) => this.surfaceOf(request.object(index)));
    const surface = object.type.name === 'wl_surface' ? object : (maker.surface ?? named.find(Boolean));
    this.add(object, { madeBy: this.save(request), surface, state: new Map() });
    if (surface === object) {
      this.surfaces.set(object, {
        pending: new Map(),
        committed: new Map(),
        hasCommitted: false,
        stack: [object],
      });
      object.onDestroy(() => this.surfaces.delete(object));
    } else if (object.type.name === 'wl_subsurface') {
      this.noteSubsurface(object, request.object(1), request.object(2));
    }
  }

  private noteSubsurface(object: WlObject, surface: WlObject, parent: WlObject): void {
    const [own, parents] = [this.surfaces.get(surface), this.surfaces.get(parent)];
    if (!own || !parents) return;
    own.subsurface = { object, parent };
    parents.stack.push(surface);
    object.onDestroy(() => {
      own.subsurface = undefined;
      parents.stack = parents.stack.filter((each) => each !== surface);
    });
  }

  private restack(parent: WlObject, surface: WlObject, sibling: WlObject, above: boolean): void {
    const entry = this.surfaces.get(parent);
    if (!entry?.stack.includes(sibling) || sibling === surface) return;
    entry.stack = entry.stack.filter((each) => each !== surface);
    entry.stack.splice(entry.stack.indexOf(sibling) + Number(above), 0, surface);
  }
}
