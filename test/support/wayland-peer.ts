// One end of a Wayland connection that a test can script. It is as strict as libwayland about ids,
// and shares only the tables and the wire format with the code under test.
import { EventEmitter } from 'node:events';
import { closeSync } from 'node:fs';
import { READABLE } from '../../src/native/watch.ts';
import { WaylandSocket } from '../../src/peer/socket.ts';
import { builtinProtocols } from '../../src/wayland/builtin.ts';
import { decodeArgs, encodeMessage, fdsOf, objectIdOf, opcodeOf } from '../../src/wayland/wire.ts';
import { within } from './processes.ts';

const FIRST_COMPOSITOR_ID = 0xff000000;

export class Thing extends EventEmitter {
  dead = false;
  /** Every message that it has had, as its name and then its arguments. */
  heard = [];

  constructor(peer, type, version, id) {
    super();
    Object.assign(this, { peer, type, version, id });
  }

  /** Leave out a new id: the object is returned. Fds are taken over. */
  send(name, ...args) {
    return this.peer.send(this, name, args);
  }

  /** The arguments of the next such message. */
  next(name) {
    return within(
      `${this.type.name}.${name}`,
      new Promise((resolve) => this.once(name, (...args) => resolve(args))),
    );
  }

  /** The arguments of the first such message, even if it has come already. */
  async first(name) {
    return this.all(name)[0] ?? this.next(name);
  }

  all(name) {
    return this.heard.filter(([heard]) => heard === name).map(([, ...args]) => args);
  }
}

/** Emits `interface.message` with the target and the arguments. */
export class Peer extends EventEmitter {
  objects = new Map();
  remember = true;
  #free = [];
  #highestTheirs;
  #next;

  constructor(fd, isApp, protocols = builtinProtocols()) {
    super();
    Object.assign(this, { isApp, protocols });
    this.#next = isApp ? 2 : FIRST_COMPOSITOR_ID;
    this.#highestTheirs = isApp ? FIRST_COMPOSITOR_ID - 1 : 1;
    this.display = this.#add('wl_display', 1, 1);
    this.closed = new Promise((resolve) => this.once('closed', resolve));
    this.socket = new WaylandSocket(fd, () => this.read());
  }

  read() {
    for (let bytes; !this.isClosed && (bytes = this.socket.next());) this.#dispatch(bytes);
    if (this.socket.ended) this.close();
  }

  /** From now on the socket is left to fill up. */
  stopReading() {
    const { watcher } = this.socket;
    const want = watcher.want;
    watcher.want = (events) => want(events & ~READABLE);
    watcher.want(0);
  }

  close() {
    if (this.isClosed) return;
    this.isClosed = true;
    this.socket.close();
    this.emit('closed');
  }

  send(target, name, args) {
    const signature = target.type[this.isApp ? 'requests' : 'events'].find(
      (message) => message.name === name,
    );
    if (!signature) throw new Error(`${target.type.name} has no ${name}`);
    const values = args.map((arg) => (arg instanceof Thing ? arg.id : arg));
    const at = signature.args.findIndex(({ type }) => type === 'n');
    let made;
    if (at >= 0) {
      const fixed = signature.args[at].interface;
      made = this.#add(
        fixed ?? values[at - 2],
        fixed ? target.version : values[at - 1],
        this.#free.pop() ?? this.#next++,
      );
      values.splice(at, 0, made.id);
    }
    if (values.length !== signature.args.length)
      throw new Error(`${signature.fullName} takes ${signature.args.length} arguments`);
    this.write(encodeMessage(target.id, signature, values), fdsOf(signature, values));
    if (signature.destructor) this.destroy(target);
    return made;
  }

  write(bytes, fds = []) {
    this.socket.write(bytes, fds);
    if (!this.flushing) queueMicrotask(() => ((this.flushing = false), this.socket.flush()));
    this.flushing = true;
  }

  destroy(thing) {
    thing.dead = true;
    thing.emit('destroyed');
    if (this.isApp) return;
    if (thing.id < FIRST_COMPOSITOR_ID) this.display.send('delete_id', thing.id);
    this.forget(thing.id);
  }

  forget(id) {
    if (!this.objects.delete(id)) throw new Error(`delete_id for the unknown object ${id}`);
    if (id < FIRST_COMPOSITOR_ID === this.isApp) this.#free.push(id);
  }

  #add(name, version, id) {
    const thing = new Thing(this, this.protocols(name), version, id);
    this.objects.set(id, thing);
    return thing;
  }

  #dispatch(bytes) {
    const target = this.objects.get(objectIdOf(bytes));
    if (!target) throw new Error(`a message for the unknown object ${objectIdOf(bytes)}`);
    const signature = target.type[this.isApp ? 'events' : 'requests'][opcodeOf(bytes)];
    if (signature.since > target.version)
      throw new Error(`${signature.fullName} is too new for version ${target.version}`);
    const values = decodeArgs(signature, bytes);
    const args = values.map((value, index) => {
      const arg = signature.args[index];
      if (arg.type === 'h') return this.socket.takeFd();
      if (arg.type === 'o' && value && !this.isApp && !this.objects.has(value))
        throw new Error(`${signature.fullName} names the unknown ${value}`);
      if (arg.type === 'o') return this.objects.get(value) ?? null;
      if (arg.type !== 'n') return value;
      if (value > this.#highestTheirs + 1 || this.objects.get(value)?.dead === false)
        throw new Error(`${signature.fullName} has the bad new id ${value}`);
      this.#highestTheirs = Math.max(this.#highestTheirs, value);
      return this.#add(
        arg.interface ?? values[index - 2],
        arg.interface ? target.version : values[index - 1],
        value,
      );
    });
    if (target.dead) return fdsOf(signature, args).forEach((fd) => closeSync(fd));
    if (this.remember) target.heard.push([signature.name, ...args]);
    this.emit('message', signature.fullName, target, ...args);
    if (signature.name !== 'error') target.emit(signature.name, ...args);
    if (signature.destructor && !target.dead) this.destroy(target);
  }
}
