// For each live object of a connection, the request that made it and the latest of each request that sets its
// state. Its memory follows the live objects, and never the session's age. What a commit applies is in the scene.
import type { MaybeAsync } from '../../flow/maybe-async.ts';
import { pixels } from '../../native/pixels.ts';
import type { Arg, Message } from '../../peer/message.ts';
import type { Geometry } from '../../picture/formats.ts';
import { displayError } from '../../wayland/errors.ts';
import { WlObject } from '../../wayland/objects.ts';
import type { Signature } from '../../wayland/signatures.ts';
import { LIMITS } from '../core/limits.ts';
import { pixelsOf } from '../scene/buffer-pixels.ts';
import { SETTINGS } from '../scene/scene.ts';
import { surfaceOf, type Surface } from '../scene/surface.ts';
import { ENDED, STATE, VALUES } from './table.ts';

const MOST_ICON_SIZES = 32;
/** An icon or a shadow that is larger is not replayed. */
const LARGEST_IMAGE_BYTES = 1024 * 1024;

export interface Saved {
  readonly target: WlObject;
  readonly signature: Signature;
  readonly args: readonly Arg[];
}

/** The pixels of a buffer that was not committed, but handed over as an icon or a shadow. */
export interface Image {
  readonly geometry: Geometry;
  readonly bytes: Buffer;
  readonly stride: number;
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
  /** What the region or icon that a request names held at the time. */
  readonly values = new WeakMap<Saved, Entry>();
  readonly images = new WeakMap<Saved, Image>();

  get surfaces(): Surface[] {
    return [...this.objects.keys()].filter(({ type }) => type.name === 'wl_surface').map(surfaceOf);
  }

  noteBound(object: WlObject): void {
    this.add(object, { state: new Map() });
  }

  note(request: Message): MaybeAsync<void> {
    const { target, signature } = request;
    const entry = this.objects.get(target);
    if (!entry || signature.destructor) return;
    const name = signature.fullName;
    if (signature.newArgs.length > 0) {
      const object = request.object(signature.newArgs[0]);
      if (!ENDED.has(object.type.name) && object.type.name !== 'wp_image_description_v1')
        this.add(object, { madeBy: save(request), state: new Map() });
    } else if (SETTINGS.has(name)) {
      this.keepValue(request);
    } else if (STATE.has(name)) {
      // A manager's request is about the object that it names first.
      const owner = entry.madeBy ? entry : this.objects.get(request.object(0));
      return owner && this.setState(owner, STATE.get(name) as string, save(request));
    } else if (name === 'xdg_toplevel_icon_v1.add_buffer') {
      const key = `${pixelsOf(request.object(0))?.geometry.width} at ${request.number(1)}`;
      if (entry.state.size < MOST_ICON_SIZES) return this.setState(entry, key, save(request));
    } else if (target.type.name === 'wl_region') {
      if (entry.state.size >= LIMITS.regionSteps)
        throw displayError('noMemory', `over the limit of ${LIMITS.regionSteps} rectangles in one region`);
      entry.state.set(entry.state.size, save(request));
    }
  }

  /** The latest goes last, since some protocols have a `commit` of their own. */
  private setState({ state }: Entry, key: string, saved: Saved): MaybeAsync<void> {
    state.delete(key);
    state.set(key, saved);
    this.keepValue(saved);
    const buffer = saved.args[0] instanceof WlObject ? pixelsOf(saved.args[0]) : undefined;
    if (!buffer || buffer.stride * buffer.geometry.height > LARGEST_IMAGE_BYTES) return;
    const { geometry } = buffer;
    return buffer.read((source) => {
      const { rowBytes, rows } = source;
      const stride = 4 * Math.ceil(rowBytes / 4);
      const bytes = Buffer.alloc(stride * rows);
      this.images.set(saved, { geometry, bytes, stride });
      return pixels().copy(false, { memory: bytes, offset: 0, stride, rowBytes, rows }, source, false);
    });
  }

  private keepValue(saved: Saved): void {
    const value = saved.args.find((arg) => arg instanceof WlObject && VALUES.includes(arg.type.name));
    const entry = value && this.objects.get(value as WlObject);
    if (entry) this.values.set(saved, { ...entry, state: new Map(entry.state) });
  }

  private add(object: WlObject, entry: Entry): void {
    this.objects.set(object, entry);
    object.onDestroy(() => this.objects.delete(object));
  }
}
