// wlproxy as an ordinary Wayland client, on a connection that belongs to no app.
import { withCleanUp, type MaybeAsync } from '../flow/maybe-async.ts';
import type { WlObject } from '../wayland/objects.ts';
import { signatureNamed, type Protocols, type Signature } from '../wayland/signatures.ts';
import { fdsOf, type Value } from '../wayland/wire.ts';
import { IdMap } from './id-map.ts';
import type { Arg, Message } from './message.ts';
import { Pump } from './pump.ts';
import { WaylandSocket } from './socket.ts';

const ANSWER_MS = 5000;
/** Begins the reason for a loss that the other end knows nothing of. */
export const NO_WAYLAND = "the compositor's socket does not speak Wayland";

export interface Global {
  readonly name: number;
  readonly interfaceName: string;
  readonly version: number;
}

export const globalOf = (event: Message): Global => ({
  name: event.number(0),
  interfaceName: event.string(1),
  version: event.number(2),
});

/** Later events wait for a promise. Fds that it has not taken are closed. */
export type EventListener = (event: Message) => unknown;
/** By the names of the events. */
export type EventListeners = Partial<Record<string, EventListener>>;

export class OwnClient {
  /** By name. They are all here after the first round trip. */
  readonly globals = new Map<number, Global>();
  readonly registry: WlObject;
  readonly ids: IdMap;
  /** Gets the events of the objects that have no listeners. */
  onEvent: EventListener | undefined;
  /** The compositor has ended the connection. */
  onLost: ((reason: string) => void) | undefined;
  /** There is more to read, or more room to write. */
  onActivity: (() => void) | undefined;
  private readonly socket: WaylandSocket | undefined;
  private readonly pump: Pump;
  private readonly listeners = new WeakMap<WlObject, EventListeners>();
  private readonly shared = new Map<string, WlObject>();
  private settle: ((error?: Error) => void) | undefined;
  protected closed = false;

  /** Takes over the fd. Without one, a subclass carries the messages. */
  constructor(fd: number | undefined, protocols: Protocols) {
    this.ids = new IdMap('display', protocols);
    const fail = (error: unknown): void => this.lose(`${NO_WAYLAND}: ${(error as Error).message}`);
    this.pump = new Pump(
      () => this.step(),
      () => this.onActivity?.(),
      fail,
    );
    this.socket = fd === undefined ? undefined : new WaylandSocket(fd, () => this.pump.run());
    this.registry = this.socket ? this.make(this.ids.display, 'get_registry') : this.create('wl_registry');
  }

  get unsentBytes(): number {
    return this.socket?.unsentBytes ?? 0;
  }

  create(interfaceName: string, version: number = 1): WlObject {
    return this.ids.create(interfaceName, version);
  }

  /** Sends a request whose first argument is a new object, and returns that. `args` are the others. */
  make(target: WlObject, name: string, ...args: Arg[]): WlObject {
    const [made] = signatureNamed(target.type.requests, name).args;
    const object = this.create(made.interface as string, target.version);
    this.request(target, name, object, ...args);
    return object;
  }

  listen(object: WlObject, listeners: EventListeners): WlObject {
    this.listeners.set(object, listeners);
    return object;
  }

  /** The first such global. It is bound once, at the version that the first caller knows. */
  bind(wanted: string, highest: number = 1): WlObject | undefined {
    if (this.shared.has(wanted)) return this.shared.get(wanted);
    const global = [...this.globals.values()].find(({ interfaceName }) => interfaceName === wanted);
    if (global) this.shared.set(wanted, this.bindGlobal(global, highest));
    return this.shared.get(wanted);
  }

  bindGlobal({ name, interfaceName, version }: Global, highest: number): WlObject {
    const object = this.create(interfaceName, Math.min(version, highest));
    this.request(this.registry, 'bind', name, interfaceName, object.version, object);
    return object;
  }

  /** Takes over its fds. */
  request(target: WlObject, name: string, ...args: Arg[]): void {
    this.write(target, signatureNamed(target.type.requests, name), args);
  }

  write(target: WlObject, signature: Signature, args: readonly Arg[]): void {
    this.socket?.write(this.ids.write('socket', target, signature, args), fdsOf(signature, args as Value[]));
    if (signature.destructor) this.ids.destroy(target);
    this.socket?.flushSoon();
  }

  /** Calls back, in turn with the events, once the compositor has answered all that it has been sent. */
  sync(done: () => void): void {
    this.listen(this.make(this.ids.display, 'sync'), { done });
  }

  /** One at a time. A compositor that takes too long counts as lost. */
  roundTrip(): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(
        () => this.lose(`the compositor did not answer within ${ANSWER_MS / 1000} s`),
        ANSWER_MS,
      );
      this.settle = (error) => {
        clearTimeout(timer);
        if (error) reject(error);
        else resolve();
      };
      this.sync(() => this.settle?.());
    });
  }

  close(): void {
    this.closed = true;
    this.settle?.(new Error('the connection to the compositor has closed'));
    this.socket?.close();
  }

  private step(): false | MaybeAsync<void> {
    if (this.closed || !this.socket) return false;
    const bytes = this.socket.next();
    if (!bytes) return this.socket.ended ? this.lose('the compositor hung up') : false;
    const event = this.ids.read('socket', bytes);
    this.socket.supplyFds(event);
    return withCleanUp<void>(
      () => {
        const result = this.receive(event);
        return result instanceof Promise ? result.then(() => {}) : undefined;
      },
      () => event.closeFds(),
    );
  }

  protected receive(event: Message): unknown {
    const { target, signature } = event;
    const name = signature.fullName;
    if (name === 'wl_display.error') return this.lose(`the compositor refused: ${event.string(2)}`);
    if (name === 'wl_registry.global') this.globals.set(event.number(0), globalOf(event));
    if (name === 'wl_registry.global_remove') this.globals.delete(event.number(0));
    const deleted = name === 'wl_display.delete_id' ? this.ids.find('socket', event.number(0)) : undefined;
    if (deleted?.linkId === 0) return this.ids.forget(deleted);
    if (target.destroyed) return;
    const listeners = this.listeners.get(target);
    return listeners ? listeners[signature.name]?.(event) : this.onEvent?.(event);
  }

  protected lose(reason: string): void {
    if (this.closed) return;
    this.settle?.(new Error(reason));
    this.close();
    this.onLost?.(reason);
  }
}
