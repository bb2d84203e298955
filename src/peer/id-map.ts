// Translates between the ids on a half's socket and those on the link.
//
// An object crosses the link under the id that its creator gave it, and the other half picks the id
// on its own socket. So either half can add objects, or keep some to itself, and leave no gaps.
import { Meter, type Charge } from '../flow/meter.ts';
import type { Role } from '../link/link.ts';
import { DISPLAY_ID, displayError, DisplayError, ProtocolError } from '../wayland/errors.ts';
import {
  FIRST_COMPOSITOR_ID,
  IdAllocator,
  isCompositorId,
  NewIdChecker,
  WlObject,
} from '../wayland/objects.ts';
import type { Interface, Protocols, Signature } from '../wayland/signatures.ts';
import { decodeArgs, encodeMessage, objectIdOf, opcodeOf, type Value } from '../wayland/wire.ts';
import { Message, type Arg } from './message.ts';

/** In one connection. */
export const MOST_OBJECTS = 200_000;

export type Place = 'socket' | 'link';

/** The app half's own objects have no id on the socket to cross under. No app gets near these. */
const FIRST_OWN_LINK_ID = 0xfd000000;

/** For each id: it stands for the object, what handlers keep about it, and the scarcity of the heap. */
const ID_BYTES = 1024;

const KEYS = { socket: 'id', link: 'linkId' } as const;

export class IdMap {
  readonly display: WlObject;
  private readonly objects = { socket: new Map<number, WlObject>(), link: new Map<number, WlObject>() };
  private readonly ownIds: IdAllocator;
  private lastOwnLinkId = FIRST_OWN_LINK_ID;
  private readonly newIds = new NewIdChecker();
  private readonly meter: Meter;

  constructor(
    private readonly role: Role,
    private readonly protocols: Protocols,
    charge?: Charge,
  ) {
    this.meter = new Meter(charge);
    this.ownIds = new IdAllocator(role === 'app' ? FIRST_COMPOSITOR_ID : DISPLAY_ID + 1);
    this.display = this.create('wl_display', 1);
    this.place('socket', this.display, DISPLAY_ID);
    this.place('link', this.display, DISPLAY_ID);
  }

  /** An object that gets its ids when a message that introduces it is written. */
  create(interfaceName: string, version: number): WlObject {
    return new WlObject(this.protocols(interfaceName) as Interface, version);
  }

  find(place: Place, id: number): WlObject | undefined {
    return this.objects[place].get(id);
  }

  /** Requests come from the app's socket, and events from the compositor's. */
  carriesRequests(from: Place): boolean {
    return (from === 'socket') === (this.role === 'app');
  }

  /** Parses and checks a message, and enters the objects that it makes. Its fds are left at -1. */
  read(from: Place, bytes: Buffer): Message {
    const isRequest = this.carriesRequests(from);
    const target = this.find(from, objectIdOf(bytes));
    if (!target || (isRequest && target.destroyed))
      throw displayError('invalidObject', `invalid object ${objectIdOf(bytes)}`);
    const signature = (isRequest ? target.type.requests : target.type.events).at(opcodeOf(bytes));
    if (!signature || (isRequest && signature.since > target.version)) {
      throw displayError(
        'invalidMethod',
        `invalid method ${opcodeOf(bytes)} for version ${target.version} of ${String(target)}`,
      );
    }
    const message = new Message(target, signature, decodeArgs(signature, bytes));
    for (let index = 0; index < signature.args.length; index++) {
      const arg = signature.args[index];
      if (arg.type === 'n') message.args[index] = this.enter(from, message, index);
      if (arg.type !== 'o') continue;
      const id = message.number(index);
      const object = this.find(from, id);
      const fits = object && (!arg.interface || arg.interface === object.type.name);
      if (isRequest && id !== 0 && (!fits || object.destroyed)) {
        throw displayError(
          'invalidMethod',
          `${signature.fullName} names object ${id}, which is no ${arg.interface ?? 'object'}`,
        );
      }
      message.args[index] = fits ? object : null;
    }
    return message;
  }

  /** Whether the target and every object that must not be null exist in that place. */
  canWrite(to: Place, { target, signature, args }: Message): boolean {
    const key = KEYS[to];
    if (signature.objectArgs.length === 0) return target[key] !== 0;
    const exists = (index: number): unknown =>
      signature.args[index].nullable || (args[index] as WlObject | null)?.[key];
    return target[key] !== 0 && signature.objectArgs.every(exists);
  }

  /** Encodes a message, and gives the objects that it makes their ids in that place. */
  write(to: Place, target: WlObject, signature: Signature, args: readonly Arg[]): Buffer {
    const key = KEYS[to];
    if (signature.objectArgs.length + signature.newArgs.length === 0)
      return encodeMessage(target[key], signature, args as Value[]);
    const values = args.map((arg, index): Value => {
      if (!(arg instanceof WlObject)) return arg;
      if (signature.args[index].type === 'n')
        this.place(to, arg, to === 'link' ? this.linkIdFor(arg) : this.ownIds.take());
      return arg[key];
    });
    return encodeMessage(target[key], signature, values);
  }

  /** Makes an object known to the other half without a message that introduces it. */
  link(object: WlObject, linkId: number = this.linkIdFor(object)): void {
    if (this.find('link', linkId)) throw displayError('invalidObject', `object ${linkId} already exists`);
    this.place('link', object, linkId);
  }

  /**
   * A request has destroyed the object. One that the app named lasts until `forget`. One that the
   * compositor named has no delete_id, so it stays a zombie, where events come from, until replaced.
   */
  destroy(object: WlObject): void {
    object.destroy();
    if (isCompositorId(object.id)) this.remove(this.role === 'app' ? 'socket' : 'link', object);
  }

  forget(object: WlObject): void {
    object.destroy();
    this.remove('socket', object);
    this.remove('link', object);
  }

  /** The app has destroyed an object that has to stay on the link, where it is a zombie from now on. */
  orphan(object: WlObject): void {
    object.destroy();
    this.remove('socket', object);
  }

  /** The other half has gone. Returns the objects that it knew, the oldest first. */
  unlinkAll(): WlObject[] {
    const linked = [...this.objects.link.values()].filter((object) => object !== this.display);
    for (const object of linked) this.remove('link', object);
    this.lastOwnLinkId = FIRST_OWN_LINK_ID;
    return linked;
  }

  destroyAll(): void {
    for (const object of [...this.objects.socket.values(), ...this.objects.link.values()]) object.destroy();
    this.meter.close();
  }

  /** An orphan may still have the id on the link. */
  private linkIdFor({ id }: WlObject): number {
    return id !== 0 && !this.objects.link.has(id) ? id : ++this.lastOwnLinkId;
  }

  private enter(from: Place, message: Message, index: number): WlObject {
    const id = message.number(index);
    const fixed = message.signature.args[index].interface;
    const type = this.protocols(fixed ?? message.string(index - 2));
    if (!type) {
      const text = `invalid interface ${fixed ?? message.string(index - 2)}`;
      throw new ProtocolError(message.target.id, DisplayError.invalidObject, text);
    }
    const isRequest = this.carriesRequests(from);
    const previous = this.find(from, id);
    if (isRequest && from === 'socket') this.newIds.check(id, previous !== undefined);
    if (isCompositorId(id) === isRequest || (isRequest && previous)) {
      throw displayError('invalidMethod', `${message.signature.fullName} has the invalid new id ${id}`);
    }
    // The compositor has dropped the old object by itself. The app may not know yet, and keeps its id.
    if (previous) this.remove(from, previous);
    const object = new WlObject(type, fixed ? message.target.version : message.number(index - 1));
    this.place(from, object, id);
    return object;
  }

  private place(place: Place, object: WlObject, id: number): void {
    if (this.objects[place].size >= MOST_OBJECTS)
      throw displayError('noMemory', `over the limit of ${MOST_OBJECTS} objects in one connection`);
    this.account(1);
    object[KEYS[place]] = id;
    this.objects[place].set(id, object);
  }

  private account(coming: number): void {
    this.meter.set(ID_BYTES * (this.objects.socket.size + this.objects.link.size + coming));
  }

  private remove(place: Place, object: WlObject): void {
    const id = object[KEYS[place]];
    if (id === 0) return;
    if (this.find(place, id) === object) this.objects[place].delete(id);
    object[KEYS[place]] = 0;
    this.account(0);
    if (place === 'socket' && isCompositorId(id) === (this.role === 'app')) this.ownIds.free(id);
  }
}
