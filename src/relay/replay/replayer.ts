// Makes a journal's objects again at the present compositor, each after those that it needs.
import { after, mapLimited, withCleanUp, type MaybeAsync } from '../../flow/maybe-async.ts';
import { pixels } from '../../native/pixels.ts';
import { keptBuffer } from '../../picture/buffers/kept.ts';
import { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import { appSurface } from '../pictures/app-surface.ts';
import { mirror, sendContent } from '../pictures/mirrored-buffers.ts';
import { registryOf } from '../registry/app-registry.ts';
import { adoptBuffer } from '../scene/buffer-pixels.ts';
import type { Surface } from '../scene/surface.ts';
import type { Foreign } from './foreign.ts';
import type { Input } from './input.ts';
import type { Entry, Journal, Saved } from './journal.ts';
import { DEVICES, VALUES } from './table.ts';

const isLinked = ({ linkId, destroyed }: WlObject): boolean => linkId !== 0 && !destroyed;

const NO_BUFFERS: ReadonlyMap<Saved, WlObject> = new Map();

export class Replayer {
  /** Our own, with the icons and shadows of an object. */
  private readonly buffers = new WeakMap<WlObject, WlObject[]>();
  /** Our own bindings of globals whose objects the app has destroyed, while keeping what it made with them. */
  private readonly substitutes = new Map<WlObject, WlObject>();
  /** Those that have been made again, and have yet to be given their state. */
  private stateless: WlObject[] = [];

  constructor(
    private readonly connection: Connection,
    private readonly journal: Journal,
    private readonly input: Input,
    private readonly foreign: Foreign,
  ) {}

  detach(): void {
    this.substitutes.clear();
    this.stateless = [];
  }

  /** Makes all that can be made now. An xdg_surface waits for its role, since one without may not be committed. */
  makeAll(): MaybeAsync<void> {
    for (const object of this.journal.objects.keys())
      if (object.type.name !== 'xdg_surface') this.make(object);
    // State may name objects that were made later.
    const state = this.stateless
      .splice(0)
      .flatMap((object) => [...(this.journal.objects.get(object)?.state.values() ?? [])]);
    return after(
      mapLimited(state, 1, (saved) => this.sendWithImages(saved)),
      () => undefined,
    );
  }

  /** Returns whether the compositor has the object now. */
  make(object: WlObject): boolean {
    if (object.linkId !== 0) return !object.destroyed;
    const entry = this.journal.objects.get(object);
    if (!entry) return false;
    if (!entry.madeBy) return registryOf(this.connection)?.cross(object) ?? false;
    const { target, signature } = entry.madeBy;
    const args = this.foreign.fit(signature, entry.madeBy.args);
    if (!args) return false;
    const needed = signature.objectArgs.filter((index) => !signature.args[index].nullable);
    const maker = this.makerFor(target);
    if (
      !maker ||
      !this.mayMake(target, object) ||
      !needed.every((index) => this.make(args[index] as WlObject))
    )
      return false;
    object.linkVersion = maker.linkVersion;
    if (!this.send({ target: maker, signature, args })) return false;
    if (entry.state.size > 0) this.stateless.push(object);
    return true;
  }

  /** A device must wait until its seat has said that it has one. */
  mayMake(maker: WlObject, object: WlObject): boolean {
    const capability = DEVICES.get(object.type.name);
    return capability === undefined || this.input.has(maker, capability);
  }

  /** New subsurfaces are on top of their parent, in the order of their making. */
  restack(parent: Surface): void {
    const stack = parent.stack.filter(
      (each) => each === parent || (!each.object.destroyed && each.subsurface?.object.linkId),
    );
    const place = (index: number, name: string, sibling: number): void =>
      this.connection.send(stack[index].subsurface?.object as WlObject, name, stack[sibling].object);
    const own = stack.indexOf(parent);
    for (let index = own + 1; index < stack.length; index++) place(index, 'place_above', index - 1);
    for (let index = own - 1; index >= 0; index--) place(index, 'place_below', index + 1);
  }

  /** Commits the surface's state without its picture. */
  commitEmpty({ object, committed }: Surface): void {
    for (const saved of committed.settings.values()) this.send(saved);
    this.connection.send(object, 'commit');
  }

  /** Brings the surface up to date. From then on its requests cross as they come. */
  reveal(surface: Surface): MaybeAsync<void> {
    const { object, committed, pending } = surface;
    if (!isLinked(object)) return;
    for (const saved of committed.settings.values()) this.send(saved);
    return after(appSurface(this.connection, object).reveal(), () => {
      if (surface.hasCommitted) this.connection.send(object, 'commit');
      for (const saved of pending.settings.values()) this.send(saved);
    });
  }

  /** Returns false if the compositor lacks the target or the request. Other objects that it lacks become null. */
  send(
    saved: Saved,
    buffers: ReadonlyMap<Saved, WlObject> = NO_BUFFERS,
    to: WlObject = saved.target,
  ): boolean {
    const { signature, args } = saved;
    // The app may have destroyed a manager, and kept what it did with it.
    const target = to.destroyed ? this.makerFor(to) : to;
    if (!target || !isLinked(target) || signature.since > target.linkVersion) return false;
    const value = this.journal.values.get(saved);
    const copy = value && this.copyOf(value, buffers);
    const present = args.map((arg, index) => {
      if (!(arg instanceof WlObject) || signature.args[index].type !== 'o') return arg;
      if (VALUES.includes(arg.type.name)) return copy ?? null;
      return arg.type.name === 'wl_buffer' ? (buffers.get(saved) ?? null) : isLinked(arg) ? arg : null;
    });
    const isWhole = signature.objectArgs.every((index) => present[index] || signature.args[index].nullable);
    if (isWhole) this.connection.send(target, signature.name, ...present);
    if (copy) this.destroy(copy);
    return isWhole;
  }

  /** The global itself, or a binding of our own if the app has destroyed its. */
  makerFor(target: WlObject): WlObject | undefined {
    if (!target.destroyed) return this.make(target) ? target : undefined;
    if (this.substitutes.has(target)) return this.substitutes.get(target);
    const substitute = this.connection.create(target.type.name, target.version, () => {});
    if (!registryOf(this.connection)?.cross(target, substitute)) return undefined;
    this.substitutes.set(target, substitute);
    return substitute;
  }

  /** Its buffers last as long as the object whose state they are. */
  private sendWithImages(saved: Saved): MaybeAsync<unknown> {
    const { connection, journal } = this;
    if (!this.makerFor(saved.target)) return;
    const buffers = new Map<Saved, WlObject>();
    const sent = mapLimited([saved, ...(journal.values.get(saved)?.state.values() ?? [])], 1, (each) => {
      const image = journal.images.get(each);
      if (!image) return;
      const object = connection.create('wl_buffer', 1, () => {});
      const buffer = keptBuffer(image.geometry, connection.half.budget.reserve);
      adoptBuffer(object, buffer);
      buffers.set(each, object);
      const filled = buffer.write((view) =>
        pixels().copy(false, view, { ...view, memory: image.bytes, stride: image.stride }, false),
      );
      return after(filled, () => (mirror(connection, object), sendContent(connection, object)));
    });
    const owner = journal.values.has(saved) ? (saved.args[0] as WlObject) : saved.target;
    return withCleanUp(
      () => after(sent, () => this.send(saved, buffers)),
      () => this.keepFor(owner, [...buffers.values()]),
    );
  }

  private keepFor(owner: WlObject, buffers: readonly WlObject[]): void {
    if (buffers.length === 0) return;
    if (!this.buffers.has(owner))
      owner.onDestroy(() => {
        const { connection } = this;
        const drop = (): void =>
          this.buffers.get(owner)?.forEach((each) => isLinked(each) && this.destroy(each));
        if (!connection.closed) connection.schedule(drop);
      });
    this.buffers.set(owner, [...(this.buffers.get(owner) ?? []).filter(isLinked), ...buffers]);
  }

  /** A new region or icon with what the app's held. */
  private copyOf({ madeBy, state }: Entry, buffers: ReadonlyMap<Saved, WlObject>): WlObject | undefined {
    const maker = madeBy && this.makerFor(madeBy.target);
    if (!maker) return undefined;
    const copy = this.connection.create((madeBy.args[0] as WlObject).type.name, 1);
    this.connection.send(maker, madeBy.signature.name, copy);
    for (const saved of state.values()) this.send(saved, buffers, copy);
    return copy;
  }

  private destroy(object: WlObject): void {
    this.connection.send(object, 'destroy');
    this.connection.retire(object);
  }
}
