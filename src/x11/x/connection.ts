// The window manager's connection to Xwayland. Any window may vanish at any moment, so an X error is no fault here: a
// request that fails does nothing, and a question that fails has no answer.
import { Socket } from 'node:net';
import x11, {
  type Callback,
  type Client,
  type Display,
  type Event,
  type Extensions,
  type Property,
} from 'x11';
import { ATOM_NAMES, type AtomName, type Atoms } from './atoms.ts';

export const NONE = 0;
export const CURRENT_TIME = 0;
export const EventMask = {
  exposure: 0x8000,
  structure: 0x2_0000,
  substructure: 0x8_0000,
  redirect: 0x10_0000,
  focus: 0x20_0000,
  property: 0x40_0000,
} as const;
/** A client has one mask for each window, so every part of the window manager asks for the same on others' windows. */
export const FOREIGN_EVENTS = EventMask.property | EventMask.focus;
export const PropertyState = { changed: 0, deleted: 1 } as const;

const [REPLACE, APPEND] = [0, 2];
const INPUT_ONLY = 2;
const ANY_TYPE = 0;
const SENT_BY_CLIENT = 0x80;
const BUSY_EVENTS = 32;
const EXTENSIONS = ['composite', 'damage', 'fixes', 'res', 'shape'] as const;

export const isSynthetic = (event: Event): boolean => (event.rawData[0] & SENT_BY_CLIENT) !== 0;

export const wordsOf = (property: Property | undefined): number[] =>
  property?.format === 32
    ? Array.from({ length: property.data.length >> 2 }, (_, index) => property.data.readUInt32LE(4 * index))
    : [];

type Listener = (event: Event) => unknown;

export class XConnection {
  readonly client: Client;
  readonly root: number;
  /** It is never mapped. It owns selections, and names the window manager. */
  readonly own: number;
  readonly atoms = {} as Atoms;
  readonly extensions = {} as Extensions;
  closed = false;
  /** Called now and then between events, since a flood of them keeps Node.js from looking at other sockets. */
  onBusy = (): void => {};
  private eventCount = 0;
  private readonly resourceMask: number;
  private readonly listeners = new Map<string, Set<Listener>>();
  private readonly waiting = new Set<() => void>();

  /** Takes over the fd, and closes it once `ended` resolves. Resolves with nothing if Xwayland ends first. */
  static async open(
    fd: number,
    ended: Promise<unknown>,
    onFault: (error: unknown) => void,
  ): Promise<XConnection | undefined> {
    const stream = new Socket({ fd });
    void ended.then(() => stream.destroy());
    const display = await new Promise<Display | undefined>((resolve) => {
      const options = { stream, display: ':0', disableBigRequests: true };
      x11.createClient(options, (_, made) => resolve(made)).on('error', () => {});
    });
    if (!display) return undefined;
    const x = new XConnection(display, onFault);
    void ended.then(() => x.close());
    const { client } = x;
    // The library shares its cache of atoms among all connections, and the next Xwayland has other numbers.
    client.atoms = Object.create(null);
    client.atom_names = Object.create(null);
    const load = async (name: (typeof EXTENSIONS)[number]): Promise<unknown> =>
      Object.assign(x.extensions, { [name]: await x.ask((done) => client.require(name, done)) });
    const intern = async (name: AtomName): Promise<unknown> =>
      Object.assign(x.atoms, { [name]: await x.intern(name) });
    await Promise.all([...EXTENSIONS.map(load), ...ATOM_NAMES.map(intern)]);
    if (x.closed) return undefined;
    const lacking = EXTENSIONS.find((name) => !x.extensions[name]);
    if (lacking) throw new Error(`it lacks the extension ${lacking}`);
    return x;
  }

  private constructor(
    { client, screen, resource_mask }: Display,
    /** For an error in the window manager itself. */
    readonly onFault: (error: unknown) => void,
  ) {
    this.client = client;
    this.root = screen[0].root;
    this.resourceMask = resource_mask;
    this.own = this.makeWindow(this.root);
    client.on('event', (event: Event) => this.dispatch(event));
  }

  /** The same number for all that one X client has made. */
  clientOf(resource: number): number {
    return resource & ~this.resourceMask;
  }

  isOurs(resource: number): boolean {
    return this.clientOf(resource) === this.clientOf(this.own);
  }

  /** The XFIXES event about a selection is called `SelectionOwner` here. Returns a way to stop listening. */
  on(name: string, listener: Listener): () => void {
    const listeners = this.listeners.get(name) ?? new Set();
    this.listeners.set(name, listeners.add(listener));
    return () => void listeners.delete(listener);
  }

  /** Only for the messages of that type with 32-bit data. */
  onMessage(type: AtomName, listener: Listener): () => void {
    return this.on(
      'ClientMessage',
      (event) => event.message_type === this.atoms[type] && event.format === 32 && listener(event),
    );
  }

  /** The next such event, or nothing after `ms`. */
  next(name: string, matches: (event: Event) => boolean, ms: number): Promise<Event | undefined> {
    return this.wait<Event>((resolve) => {
      const timer = setTimeout(resolve, ms).unref();
      const stop = this.on(name, (event) => matches(event) && resolve(event));
      return () => (stop(), clearTimeout(timer));
    });
  }

  ask<T>(request: (done: Callback<T>) => void): Promise<T | undefined> {
    return this.wait<T>(
      (resolve) => void request((error, reply) => (resolve(error ? undefined : reply), true)),
    );
  }

  /** Resolves once Xwayland has done all that it has been sent, and its events so far have been handled. */
  sync(): Promise<unknown> {
    return this.ask((done) => this.client.GetInputFocus(done));
  }

  /** The server's present time. */
  async time(): Promise<number> {
    const { own, atoms } = this;
    const changed = this.next('PropertyNotify', ({ wid }) => wid === own, 1000);
    this.client.ChangeProperty(APPEND, own, atoms._WLPROXY_DATA, atoms.CARDINAL, 32, []);
    return (await changed)?.time ?? CURRENT_TIME;
  }

  intern(name: string): Promise<number | undefined> {
    return this.ask((done) => this.client.InternAtom(false, name, done));
  }

  nameOf(atom: number): Promise<string | undefined> {
    return this.ask((done) => this.client.GetAtomName(atom, done));
  }

  /** At most `mostBytes` of it, from `offset`. Both are multiples of four. */
  async get(
    window: number,
    name: number,
    mostBytes: number,
    offset: number = 0,
  ): Promise<Property | undefined> {
    const property = await this.ask<Property>((done) =>
      this.client.GetProperty(0, window, name, ANY_TYPE, offset / 4, mostBytes / 4, done),
    );
    return property?.type === NONE ? undefined : property;
  }

  set(window: number, name: number, type: number, value: Buffer | readonly number[]): void {
    this.client.ChangeProperty(REPLACE, window, name, type, Buffer.isBuffer(value) ? 8 : 32, value);
  }

  /** A client message, to the client that has made `destination`. */
  send(
    destination: number,
    type: number,
    data: number[],
    about: number = destination,
    mask: number = 0,
  ): void {
    this.client.SendEvent(destination, 0, mask, {
      name: 'ClientMessage',
      format: 32,
      wid: about,
      message_type: type,
      data,
    });
  }

  /** An invisible window that reports changes of its properties. */
  makeWindow(parent: number, side: number = 1, at: number = -1): number {
    const window = this.client.AllocID();
    const attributes = { overrideRedirect: 1, eventMask: EventMask.property };
    this.client.CreateWindow(window, parent, at, at, side, side, 0, 0, INPUT_ONLY, 0, attributes);
    return window;
  }

  raise(window: number): void {
    this.client.ConfigureWindow(window, { stackMode: 0 });
  }

  /** It resolves with nothing if the connection closes. `start` may return a function that undoes it. */
  private wait<T>(start: (resolve: (value?: T) => void) => (() => void) | void): Promise<T | undefined> {
    return new Promise((resolve) => {
      if (this.closed) return resolve(undefined);
      const settle = (value?: T): void => {
        this.waiting.delete(settle);
        queueMicrotask(() => undo?.());
        resolve(value);
      };
      this.waiting.add(settle);
      const undo = start(settle);
    });
  }

  private dispatch(event: Event): void {
    if (++this.eventCount % BUSY_EVENTS === 0) this.onBusy();
    const name = event.selectionTimestamp === undefined ? event.name : 'SelectionOwner';
    for (const listener of this.listeners.get(name) ?? []) {
      try {
        const result = listener(event);
        if (result instanceof Promise) result.catch(this.onFault);
      } catch (error) {
        this.onFault(error);
      }
    }
  }

  private close(): void {
    this.closed = true;
    this.listeners.clear();
    for (const settle of this.waiting) settle();
  }
}
