// For each live object of a connection, the request that made it and the latest of each request that sets its
// state. Its memory follows the live objects, and never the session's age. What a commit applies is in the scene.
import type { Arg, Message } from '../../peer/message.ts';
import { displayError } from '../../wayland/errors.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Signature } from '../../wayland/signatures.ts';
import { LIMITS } from '../core/limits.ts';
import { SETTINGS } from '../scene/scene.ts';
import { surfaceOf, type Surface } from '../scene/surface.ts';
import { ENDED, STATE } from './table.ts';

export interface Saved {
  readonly target: WlObject;
  readonly signature: Signature;
  readonly args: readonly Arg[];
}

export interface Entry {
  /** Nothing for a bound global. */
  readonly madeBy?: Saved;
  readonly state: Map<string | number, Saved>;
}

/** The arguments may yet be fitted to the present compositor. */
const save = ({ target, signature, args }: Message): Saved => ({ target, signature, args: [...args] });

export class Journal {
  /** In the order of their making, so each comes after those that it needs. */
  readonly objects = new Map<WlObject, Entry>();
  /** What the region of a surface's setting held at the time. The app may change or destroy that straight away. */
  readonly shapes = new WeakMap<Saved, readonly Saved[]>();

  get surfaces(): Surface[] {
    return [...this.objects.keys()].filter(({ type }) => type.name === 'wl_surface').map(surfaceOf);
  }

  noteBound(object: WlObject): void {
    this.add(object, { state: new Map() });
  }

  note(request: Message): void {
    const { target, signature } = request;
    const entry = this.objects.get(target);
    if (!entry || signature.destructor) return;
    const name = signature.fullName;
    if (signature.newArgs.length > 0) {
      const object = request.object(signature.newArgs[0]);
      if (!ENDED.has(object.type.name)) this.add(object, { madeBy: save(request), state: new Map() });
    } else if (SETTINGS.has(name)) {
      const region = name.endsWith('_region') && this.objects.get(request.object(0));
      if (region) this.shapes.set(request, [...region.state.values()]);
    } else if (STATE.has(name)) {
      entry.state.set(STATE.get(name) as string, save(request));
    } else if (target.type.name === 'wl_region') {
      if (entry.state.size >= LIMITS.regionSteps)
        throw displayError('noMemory', `over the limit of ${LIMITS.regionSteps} rectangles in one region`);
      entry.state.set(entry.state.size, save(request));
    }
  }

  private add(object: WlObject, entry: Entry): void {
    this.objects.set(object, entry);
    object.onDestroy(() => this.objects.delete(object));
  }
}
