// wlproxy as an ordinary client of the compositor, on a connection that belongs to no app.
import type { WlObject } from '../wayland/objects.ts';
import { signatureNamed, type Protocols } from '../wayland/signatures.ts';
import { fdsOf, type Value } from '../wayland/wire.ts';
import { IdMap } from './id-map.ts';
import type { Arg, Message } from './message.ts';
import { WaylandSocket } from './socket.ts';

const ANSWER_MS = 5000;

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

export class OwnClient {
  /** By name. They are all here after the first round trip. */
  readonly globals = new Map<number, Global>();
  readonly registry: WlObject;
  onEvent: ((event: Message) => void) | undefined;
  /** The compositor has ended the connection. */
  onLost: (() => void) | undefined;
  private readonly ids: IdMap;
  private readonly socket: WaylandSocket;
  private settle: ((error?: Error) => void) | undefined;

  /** Takes over the fd. */
  constructor(fd: number, protocols: Protocols) {
    this.ids = new IdMap('display', protocols);
    this.socket = new WaylandSocket(fd, () => this.read());
    this.registry = this.create('wl_registry');
    this.request(this.ids.display, 'get_registry', this.registry);
  }

  create(interfaceName: string): WlObject {
    return this.ids.create(interfaceName, 1);
  }

  /** Version 1 of the first such global. */
  bind(wanted: string): WlObject | undefined {
    const global = [...this.globals.values()].find(({ interfaceName }) => interfaceName === wanted);
    if (!global) return undefined;
    const object = this.create(wanted);
    this.request(this.registry, 'bind', global.name, wanted, 1, object);
    return object;
  }

  /** It leaves with the next round trip. */
  request(target: WlObject, name: string, ...args: Arg[]): void {
    const signature = signatureNamed(target.type.requests, name);
    this.socket.write(this.ids.write('socket', target, signature, args), fdsOf(signature, args as Value[]));
  }

  /** One at a time. */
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
      this.request(this.ids.display, 'sync', this.create('wl_callback'));
      this.socket.flush();
    });
  }

  close(): void {
    this.settle?.(new Error('the connection to the compositor has closed'));
    this.socket.close();
  }

  private read(): void {
    try {
      for (let bytes; (bytes = this.socket.next());) this.receive(this.ids.read('socket', bytes));
      if (this.socket.ended) this.lose('the compositor hung up');
    } catch (error) {
      this.lose(`the compositor's socket does not speak Wayland: ${(error as Error).message}`);
    }
  }

  private receive(event: Message): void {
    const name = event.signature.fullName;
    if (name === 'wl_callback.done') this.settle?.();
    if (name === 'wl_display.error') return this.lose(`the compositor refused: ${event.string(2)}`);
    if (name === 'wl_registry.global') this.globals.set(event.number(0), globalOf(event));
    if (name === 'wl_registry.global_remove') this.globals.delete(event.number(0));
    this.onEvent?.(event);
  }

  private lose(reason: string): void {
    this.settle?.(new Error(reason));
    this.close();
    this.onLost?.();
  }
}
