// Stands between Xwayland and the switchboard, which leads to the app half. Xwayland's messages are forwarded unless a
// hook takes them, and the window manager adds its own requests.
import { after, withCleanUp, type MaybeAsync } from '../../flow/maybe-async.ts';
import { HookTable } from '../../peer/hook-table.ts';
import type { MessageHooks } from '../../peer/hooks.ts';
import type { Arg, Message } from '../../peer/message.ts';
import { Pump } from '../../peer/pump.ts';
import { WaylandSocket } from '../../peer/socket.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { signatureNamed, type Signature } from '../../wayland/signatures.ts';
import { fdsOf, type Value } from '../../wayland/wire.ts';
import type { Switchboard } from '../apps/switchboard.ts';

/** Xwayland's clients wait while this much is still to be taken by the app half. As much again may be on its way. */
const PAUSE_BYTES = 256 * 1024;
const READ_EVERY = 64;
const MOST_UNREAD_BYTES = 32 * 1024 * 1024;

/** Xwayland's ids are the link ids of the client's objects, as an app's are in a display half. */
export class Bridge {
  /** All that Xwayland has been sent. */
  eventBytes = 0;
  /** Requests come faster than they are taken, or the backlog has gone. */
  onPause = (_isPaused: boolean): void => {};
  private isPaused = false;
  private steps = 0;
  private readonly socket: WaylandSocket;
  private readonly pump: Pump;
  private hooks: HookTable | undefined;

  /** Takes over Xwayland's fd. */
  constructor(
    readonly client: Switchboard,
    fd: number,
    private readonly onEnd: (reason?: string) => void,
  ) {
    const fail = (error: unknown): void => onEnd((error as Error).message);
    this.pump = new Pump(
      () => this.step(),
      () => {},
      fail,
    );
    this.socket = new WaylandSocket(fd, () => this.catchUp());
    client.onActivity = () => this.pump.run();
  }

  /** Xwayland waits until then. */
  start(hooks: readonly MessageHooks[]): void {
    const table = (this.hooks = new HookTable(hooks));
    this.client.onEvent = (event) =>
      after(table.run('events', event), (handled) => (handled ? undefined : this.forward(event)));
    this.pump.run();
  }

  /** Xwayland gives up if its socket is full, and a few hundred of its writes fill that. */
  catchUp(): void {
    this.socket.readAhead();
    this.pump.run();
  }

  close(): void {
    this.hooks = undefined;
    this.socket.close();
    this.client.close();
  }

  /** The object that Xwayland knows by this id. */
  find(id: number): WlObject | undefined {
    return this.client.ids.find('link', id);
  }

  /** Sends Xwayland an event. */
  emit(target: WlObject, name: string, ...args: Arg[]): void {
    if (!target.destroyed) this.write(target, signatureNamed(target.type.events, name), args);
  }

  forward(event: Message): void {
    const { target, signature } = event;
    if (signature.fullName === 'wl_display.delete_id')
      return this.free(this.client.ids.find('socket', event.number(0)));
    if (this.client.ids.canWrite('link', event)) this.write(target, signature, takeArgs(event));
  }

  /** Answers a callback that the app half has never heard of. */
  answer(callback: WlObject, value: number = 0): void {
    this.emit(callback, 'done', value);
    this.free(callback);
  }

  /** Lets Xwayland use the object's id again. */
  free(object: WlObject | undefined): void {
    if (!object) return;
    const { linkId } = object;
    this.client.ids.forget(object);
    if (linkId !== 0) this.emit(this.client.ids.display, 'delete_id', linkId);
  }

  flush(): void {
    this.socket.flush();
  }

  private write(target: WlObject, signature: Signature, args: readonly Arg[]): void {
    const bytes = this.client.ids.write('link', target, signature, args);
    this.eventBytes += bytes.length;
    this.socket.write(bytes, fdsOf(signature, args as Value[]));
    this.socket.flushSoon();
    if (this.socket.unsentBytes > MOST_UNREAD_BYTES) this.onEnd('it has stopped reading its events');
  }

  private pause(isPaused: boolean): void {
    if (isPaused !== this.isPaused) this.onPause((this.isPaused = isPaused));
  }

  private step(): false | MaybeAsync<void> {
    const { client, hooks, socket } = this;
    if (!hooks) return false;
    if (++this.steps % READ_EVERY === 0) socket.readAhead();
    if (socket.isFull || client.unsentBytes > PAUSE_BYTES) this.pause(true);
    if (client.unsentBytes > 2 * PAUSE_BYTES) return false;
    const bytes = socket.next();
    if (!bytes) {
      if (client.unsentBytes <= PAUSE_BYTES) this.pause(false);
      if (socket.ended) this.onEnd();
      return false;
    }
    const request = client.ids.read('link', bytes);
    socket.supplyFds(request);
    const { target, signature } = request;
    const pass = (handled: boolean): void => {
      if (!handled && client.ids.canWrite('socket', request))
        client.write(target, signature, takeArgs(request));
      else if (signature.destructor && target.id === 0) this.free(target);
    };
    return withCleanUp(
      () => after(hooks.run('requests', request), pass),
      () => request.closeFds(),
    );
  }
}

/** With the fds, which the message then no longer owns. */
function takeArgs(message: Message): Arg[] {
  const { signature, args } = message;
  if (signature.fdCount === 0) return args;
  return args.map((arg, index) => (signature.args[index].type === 'h' ? message.takeFd(index) : arg));
}
