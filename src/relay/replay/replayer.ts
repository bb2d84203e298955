// Makes a journal's objects again at the present compositor, each after those that it needs.
import { after, type MaybeAsync } from '../../flow/maybe-async.ts';
import { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import { appSurface } from '../pictures/app-surface.ts';
import { registryOf } from '../registry/app-registry.ts';
import type { Surface } from '../scene/surface.ts';
import type { Input } from './input.ts';
import type { Journal, Saved } from './journal.ts';
import { DEVICES } from './table.ts';

const isLinked = ({ linkId, destroyed }: WlObject): boolean => linkId !== 0 && !destroyed;

export class Replayer {
  /** Our own bindings of globals whose objects the app has destroyed, while keeping what it made with them. */
  private readonly substitutes = new Map<WlObject, WlObject>();
  /** Those that have been made again, and have yet to be given their state. */
  private stateless: WlObject[] = [];

  constructor(
    private readonly connection: Connection,
    private readonly journal: Journal,
    private readonly input: Input,
  ) {}

  detach(): void {
    this.substitutes.clear();
  }

  /** Makes all that can be made now. An xdg_surface waits for its role, since one without may not be committed. */
  makeAll(): void {
    for (const object of this.journal.objects.keys())
      if (object.type.name !== 'xdg_surface') this.make(object);
    // State may name objects that were made later.
    for (const object of this.stateless.splice(0))
      for (const saved of this.journal.objects.get(object)?.state.values() ?? []) this.send(saved);
  }

  /** Returns whether the compositor has the object now. */
  make(object: WlObject): boolean {
    if (object.linkId !== 0) return !object.destroyed;
    const entry = this.journal.objects.get(object);
    if (!entry) return false;
    if (!entry.madeBy) return registryOf(this.connection)?.cross(object) ?? false;
    const { target, signature, args } = entry.madeBy;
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
  send(saved: Saved): boolean {
    const { connection } = this;
    const { target, signature, args } = saved;
    if (!isLinked(target) || signature.since > target.linkVersion) return false;
    const shape = this.journal.shapes.get(saved);
    const region = shape && this.regionFor(target, shape);
    const present = args.map((arg, index) =>
      arg instanceof WlObject && signature.args[index].type === 'o' && !isLinked(arg) ? null : arg,
    );
    connection.send(target, signature.name, ...(region ? [region] : present));
    if (region) {
      connection.send(region, 'destroy');
      connection.retire(region);
    }
    return true;
  }

  private regionFor(surface: WlObject, shape: readonly Saved[]): WlObject {
    const { connection } = this;
    const compositor = this.makerFor(
      this.journal.objects.get(surface)?.madeBy?.target as WlObject,
    ) as WlObject;
    const region = connection.create('wl_region', 1);
    connection.send(compositor, 'create_region', region);
    for (const { signature, args } of shape) connection.send(region, signature.name, ...args);
    return region;
  }

  private makerFor(target: WlObject): WlObject | undefined {
    if (!target.destroyed) return this.make(target) ? target : undefined;
    if (this.substitutes.has(target)) return this.substitutes.get(target);
    const substitute = this.connection.create(target.type.name, target.version, () => {});
    if (!registryOf(this.connection)?.cross(target, substitute)) return undefined;
    this.substitutes.set(target, substitute);
    return substitute;
  }
}
