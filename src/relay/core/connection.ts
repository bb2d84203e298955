// One Wayland connection in one half. It is the same on both sides: one pump takes messages from the
// socket to the link, the other from the link to the socket, and each message passes the hooks.
import { closeSync } from 'node:fs';
import { Part } from '../../flow/faults.ts';
import { after, withCleanUp, type MaybeAsync } from '../../flow/maybe-async.ts';
import { LinkFormatError } from '../../link/bytes.ts';
import type { Channel } from '../../link/channel.ts';
import type { Block } from '../../link/compression.ts';
import { RecordStream } from '../../link/records.ts';
import { discard, sys } from '../../native/sys.ts';
import { watch } from '../../native/watch.ts';
import { HookTable } from '../../peer/hook-table.ts';
import { IdMap, type Place } from '../../peer/id-map.ts';
import { Message, type Arg } from '../../peer/message.ts';
import { Pump } from '../../peer/pump.ts';
import { WaylandSocket } from '../../peer/socket.ts';
import { displayError, ProtocolError } from '../../wayland/errors.ts';
import { isCompositorId, type WlObject } from '../../wayland/objects.ts';
import { signatureNamed, type Signature } from '../../wayland/signatures.ts';
import { fdsOf, type Value } from '../../wayland/wire.ts';
import { errorMessage } from './error-message.ts';
import type { Half } from './half.ts';
import type { Hooks, RequestGate } from './hooks.ts';
import {
  decodeRecord,
  encodeMessageRecord,
  encodeNote,
  LONGEST_RECORD,
  type Note,
  type NoteFields,
  type NoteType,
} from './records.ts';
import { SideChannels } from './side-channels.ts';

/** A pump waits while this much of what it wrote is still here. */
const PAUSE_BYTES = 1024 * 1024;
const PAUSE_FDS = 128;
/** A compositor drops a client that does not read, so its events are queued up to here instead. */
const MOST_QUEUED_EVENT_BYTES = 32 * 1024 * 1024;
const LAST_SYNC_MS = 2000;

export type Listener = (event: Message) => void;

/** How the fds of one message get to the other half. */
export interface Crossing {
  /** Called just before the message is sent on. */
  send(connection: Connection, message: Message): MaybeAsync<void>;
  /** Puts new fds into the message that has arrived. */
  receive(connection: Connection, message: Message): void;
}

export class Connection {
  readonly ids: IdMap;
  readonly sideChannels: SideChannels;
  /** Called when every message that has come from the socket has been handled, or the rest must wait. */
  onCaughtUp: (() => void) | undefined;
  /** Only in the app half. */
  gate: RequestGate | undefined;
  /** Takes the place of closing, once the channel has ended and all that came on it has been handled. */
  onChannelEnd: (() => void) | undefined;
  /** Its toplevels, as the app has named them. */
  readonly windows = new Map<WlObject, { title: string; appId: string }>();
  /** A fault in its timers or promises closes it, as one in a pump does. */
  readonly work = new Part("an app's connection", (error) => this.fail(error));
  private readonly socket: WaylandSocket;
  records: RecordStream;
  private readonly outbound: Pump;
  private readonly inbound: Pump;
  private hooks = new HookTable([]);
  private noteHooks: Partial<Record<NoteType, (note: Note) => MaybeAsync<void>>> = {};
  private readonly listeners = new WeakMap<WlObject, Listener>();
  private readonly closeHooks = new Set<() => void>();
  private whenDisposed: (() => void) | undefined;
  private state: 'open' | 'finishing' | 'closed' = 'open';
  private flushScheduled = false;
  private waits = 0;
  private readonly tasks: (() => MaybeAsync<void>)[] = [];
  /** Bytes of messages read since the channel's queue was last empty. A capture's do not count. */
  private eventBytes = 0;

  constructor(
    readonly half: Half,
    public channel: Channel,
    /** Counts from 1 within the session. */
    readonly number: number,
    /** 0, or the channel of the security context that the app came in through. */
    readonly route: number,
    /** The socket owns it. */
    readonly fd: number,
    private readonly crossings: ReadonlyMap<string, Crossing | 'hooked'>,
  ) {
    const fail = (error: unknown): void => this.fail(error);
    const rest = (): void => this.rest();
    this.ids = new IdMap(half.role, half.settings.protocols, half.budget.charge);
    this.sideChannels = new SideChannels(half.budget, fail);
    this.outbound = new Pump(() => this.stepOutbound(), rest, fail);
    this.inbound = new Pump(() => this.stepInbound(), rest, fail);
    this.socket = this.work.run(() => new WaylandSocket(fd, this.run, half.budget.charge));
    this.records = this.recordsOf(channel);
    this.ids.display.onDestroy(() => this.records.release());
  }

  get closed(): boolean {
    return this.state === 'closed';
  }

  start(hooks: readonly Hooks[], whenDisposed: () => void): void {
    this.hooks = new HookTable(hooks);
    this.noteHooks = Object.assign({}, ...hooks.map(({ notes }) => notes));
    this.whenDisposed = whenDisposed;
  }

  /** Goes on over another channel, after `onChannelEnd`. */
  moveTo(channel: Channel): void {
    this.records.release();
    this.sideChannels.closeAll();
    this.channel = channel;
    this.records = this.recordsOf(channel);
    this.state = 'open';
  }

  debug(text: string): void {
    this.half.settings.log.debug(`connection ${this.number}: ${text}`);
  }

  /**
   * For ending waits and timers. Memory and fds belong in an object's `onDestroy`, which comes only
   * after work on other threads has stopped. Returns a function that takes the hook back.
   */
  onClose(hook: () => void): () => void {
    if (this.closed) queueMicrotask(hook);
    else this.closeHooks.add(hook);
    return () => this.closeHooks.delete(hook);
  }

  /** Sends a message of this half's own to its socket: an event to the app, or a request to the compositor. */
  emit(target: WlObject, name: string, ...args: Arg[]): void {
    const signature = signatureNamed(
      this.half.role === 'app' ? target.type.events : target.type.requests,
      name,
    );
    this.writeToSocket(target, signature, args);
    if (signature.destructor) this.retire(target);
  }

  /** Sends a message of this half's own to the other half, as if it had come from the socket. */
  send(target: WlObject, name: string, ...args: Arg[]): void {
    const signature = signatureNamed(
      this.half.role === 'app' ? target.type.requests : target.type.events,
      name,
    );
    this.records.write(encodeMessageRecord(this.ids.write('link', target, signature, args)));
  }

  /** In the app half: makes up an event, which the handlers see as if the compositor had sent it. */
  inject(target: WlObject, name: string, ...args: Arg[]): void {
    void this.dispatch('link', new Message(target, signatureNamed(target.type.events, name), args));
  }

  note<T extends NoteType>(type: T, fields: NoteFields<T>, blocks: readonly Block[] = []): void {
    this.records.write(encodeNote(type, fields, blocks));
  }

  /** Deals with a note from the other half. */
  takeNote(note: Note): MaybeAsync<void> {
    const hook = this.noteHooks[note.type];
    if (!hook) throw new LinkFormatError(`a ${note.type} note in the wrong direction`);
    return hook(note);
  }

  /** A new object of this half's own, for `emit` to introduce. */
  create(interfaceName: string, version: number, listener?: Listener): WlObject {
    const object = this.ids.create(interfaceName, version);
    if (listener) this.listen(object, listener);
    return object;
  }

  /** Does the task in turn with the socket's messages, so that it may use what they use. */
  schedule(task: () => MaybeAsync<void>): void {
    this.tasks.push(task);
    this.resume();
  }

  /** The gate has requests that may go on. */
  resume(): void {
    this.work.attempt(() => this.outbound.run());
  }

  /** The object's events end here. */
  listen(object: WlObject, listener: Listener): void {
    this.listeners.set(object, listener);
  }

  /**
   * A wait that a pump can make, since it rejects if the connection closes or its peer hangs up.
   * `start` may return a function that undoes it, which is called in every case.
   */
  wait<T>(start: (resolve: (value: T) => void) => (() => void) | void): Promise<T> {
    let undo: (() => void) | void;
    let forget: () => void;
    this.waits++;
    return new Promise<T>((resolve, reject) => {
      forget = this.onClose(() => reject(new Error('the connection has closed')));
      undo = start(resolve);
      if (this.socket.ended) this.close();
    }).finally(() => {
      this.waits--;
      forget();
      undo?.();
    });
  }

  /** The fd stays the caller's. */
  readonly awaitFd = (fd: number, events: number): MaybeAsync<void> => {
    if (sys().isReady(fd, events)) return;
    // The fence may itself be waiting for a release.
    this.onCaughtUp?.();
    return this.wait((resolve) => {
      const copy = sys().duplicate(fd);
      const watcher = watch(copy, events, () => resolve());
      return () => {
        watcher.want(0);
        closeSync(copy);
      };
    });
  };

  /** In the display half: resolves once the compositor has answered all that it has been sent. */
  roundTrip(): Promise<void> {
    return this.wait((resolve) =>
      this.emit(
        this.ids.display,
        'sync',
        this.create('wl_callback', 1, () => resolve()),
      ),
    );
  }

  /** The live object that a note names. */
  linked(linkId: number, interfaceName: string): WlObject | undefined {
    const object = this.ids.find('link', linkId);
    return object?.type.name === interfaceName && !object.destroyed ? object : undefined;
  }

  /** Ends an object's life. For one that the compositor never knew, the half that stopped it frees the id. */
  retire(object: WlObject): void {
    const isApp = this.half.role === 'app';
    const [id, onward] = isApp ? [object.id, object.linkId] : [object.linkId, object.id];
    if (onward !== 0 || isCompositorId(id)) return this.ids.destroy(object);
    this.ids.forget(object);
    if (id !== 0) this[isApp ? 'emit' : 'send'](this.ids.display, 'delete_id', id);
  }

  /** Tells the app why, and closes. */
  fail(cause: unknown): void {
    if (this.closed) return;
    const known = cause instanceof ProtocolError;
    const error = known ? cause : displayError('implementation', `wlproxy: ${(cause as Error).message}`);
    this.half.settings.log.warn(`closing an app's connection: ${(cause as Error).message}`);
    if (!known) this.debug((cause as Error).stack ?? '');
    this.refuse(error);
  }

  /** Closes the connection, and tells the app why. */
  refuse(error: ProtocolError): void {
    const { protocols } = this.half.settings;
    if (this.half.role === 'app') {
      this.socket.write(errorMessage(protocols, error), []);
    } else {
      const blamed = this.ids.find('socket', error.objectId)?.linkId ?? 0;
      this.records.write(
        encodeMessageRecord(errorMessage(protocols, new ProtocolError(blamed, error.code, error.message))),
      );
    }
    this.close();
  }

  close(): void {
    if (this.closed) return;
    this.state = 'closed';
    this.debug('closed');
    for (const hook of this.closeHooks) this.work.attempt(hook);
    this.socket.close();
    this.channel.close();
    this.sideChannels.closeAll();
    this.rest();
  }

  private readonly run = (): void => void this.work.attempt(this.pump);

  private readonly pump = (): void => {
    this.inbound.run();
    this.outbound.run();
    if (this.waits === 0) return;
    if (this.socket.ended || (this.half.role === 'app' && !this.channel.isOpen && !this.onChannelEnd))
      this.close();
  };

  private recordsOf(channel: Channel): RecordStream {
    const fail = (error: unknown): void => this.fail(error);
    return new RecordStream(channel, LONGEST_RECORD, this.run, fail, this.half.budget.charge);
  }

  private get socketIsFull(): boolean {
    return this.socket.unsentBytes > PAUSE_BYTES || this.socket.unsentFds > PAUSE_FDS;
  }

  private stepOutbound(): false | MaybeAsync<void> {
    if (this.closed) return false;
    if (this.half.role === 'app') {
      if (this.channel.queued > PAUSE_BYTES || this.socket.unsentBytes > 2 * PAUSE_BYTES) return false;
    } else if (Math.min(this.channel.queued, this.eventBytes) > MOST_QUEUED_EVENT_BYTES) {
      throw displayError(
        'noMemory',
        `over the limit of ${MOST_QUEUED_EVENT_BYTES} bytes of events that the app has not read`,
      );
    }
    const resumed = this.gate?.next();
    if (resumed) return this.dispatchWithFds('socket', resumed);
    const bytes = this.gate?.isFull ? undefined : this.socket.next();
    if (!bytes) {
      if (this.tasks.length > 0) return this.tasks.shift()?.();
      this.onCaughtUp?.();
      if (this.gate?.isSending) return this.gate.work();
      if (this.socket.ended) this.close();
      return false;
    }
    this.eventBytes = this.channel.queued === 0 ? 0 : this.eventBytes + bytes.length;
    return this.relay('socket', this.ids.read('socket', bytes));
  }

  private stepInbound(): false | MaybeAsync<void> {
    if (this.state !== 'open') return false;
    if (this.socketIsFull && this.channel.isOpen) return false;
    const bytes = this.records.take();
    if (this.closed) return false;
    if (!bytes) {
      if (this.records.finished) this.finish();
      return false;
    }
    const record = decodeRecord(bytes);
    if (record.type === 'message') return this.relay('link', this.ids.read('link', record.bytes));
    return after(this.takeNote(record), () => discard(bytes));
  }

  /** libwayland does not read what a client sent just before it hung up, so the compositor is waited for. */
  private finish(): void {
    this.state = 'finishing';
    if (this.half.role === 'app') return this.onChannelEnd ? this.onChannelEnd() : this.close();
    const timer = setTimeout(() => this.close(), LAST_SYNC_MS);
    this.onClose(() => clearTimeout(timer));
    const close = (): void => this.close();
    this.roundTrip().then(close, close);
  }

  private relay(from: Place, message: Message): MaybeAsync<void> {
    try {
      if (message.signature.fdCount > 0) this.supplyFds(from, message);
    } catch (error) {
      message.closeFds();
      throw error;
    }
    if (from === 'socket' && this.gate?.admit(message) === false) return;
    return this.dispatchWithFds(from, message);
  }

  private dispatchWithFds(from: Place, message: Message): MaybeAsync<void> {
    if (message.signature.fdCount === 0) return this.dispatch(from, message);
    return withCleanUp(
      () => this.dispatch(from, message),
      () => message.closeFds(),
    );
  }

  private supplyFds(from: Place, message: Message): void {
    if (from === 'socket') return this.socket.supplyFds(message);
    const { fullName } = message.signature;
    const crossing = this.crossings.get(fullName);
    if (typeof crossing !== 'object') throw new LinkFormatError(`${fullName}, whose fd cannot cross`);
    crossing.receive(this, message);
  }

  private dispatch(from: Place, message: Message): MaybeAsync<void> {
    const { target, signature } = message;
    const isRequest = this.ids.carriesRequests(from);
    if (!isRequest && target.destroyed) return this.abandon(message);
    const listener = this.listeners.get(target);
    if (listener && !isRequest) return void listener(message);
    const forwarded = after(this.hooks.run(isRequest ? 'requests' : 'events', message), (handled) =>
      handled || this.closed ? undefined : this.forward(from === 'socket' ? 'link' : 'socket', message),
    );
    return isRequest && signature.destructor ? after(forwarded, () => this.retire(target)) : forwarded;
  }

  private forward(to: Place, message: Message): MaybeAsync<void> {
    const { target, signature, args } = message;
    if (!this.ids.canWrite(to, message)) return this.abandon(message);
    if (to === 'socket') {
      const fdsTaken =
        signature.fdCount === 0
          ? args
          : args.map((arg, i) => (signature.args[i].type === 'h' ? message.takeFd(i) : arg));
      return this.writeToSocket(target, signature, fdsTaken);
    }
    const write = (): void =>
      this.records.write(encodeMessageRecord(this.ids.write('link', target, signature, args)));
    if (signature.fdCount === 0) return this.gate?.putsOff(message, write) ? undefined : write();
    const crossing = this.crossings.get(signature.fullName);
    if (typeof crossing !== 'object') throw new Error(`the fd of ${signature.fullName} cannot cross`);
    return after(crossing.send(this, message), write);
  }

  /** Drops a message about an object that the receiver does not have. What an event makes is born a zombie. */
  private abandon({ target, signature, args }: Message): void {
    if (target.type.requests[signature.opcode] === signature) return;
    for (const index of signature.newArgs) (args[index] as WlObject).destroy();
  }

  /** Takes over the fds, whatever happens. */
  private writeToSocket(target: WlObject, signature: Signature, args: readonly Arg[]): void {
    const fds = fdsOf(signature, args as Value[]);
    try {
      this.socket.write(this.ids.write('socket', target, signature, args), fds);
    } catch (error) {
      for (const fd of fds) closeSync(fd);
      throw error;
    }
    if (this.flushScheduled) return;
    this.flushScheduled = true;
    process.nextTick(() => this.work.attempt(() => this.flush()));
  }

  private flush(): void {
    this.flushScheduled = false;
    const wasFull = this.socketIsFull;
    this.socket.flush();
    if (!wasFull && !this.socket.ended) return;
    this.inbound.run();
    this.outbound.run();
  }

  private rest(): void {
    if (!this.closed || this.inbound.busy || this.outbound.busy) return;
    const { whenDisposed } = this;
    this.whenDisposed = undefined;
    if (!whenDisposed) return;
    this.work.attempt(() => this.ids.destroyAll());
    whenDisposed();
  }
}
