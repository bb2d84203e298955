// A desktop knows an app by its connection, and Xwayland has only one. To the bridge and the window manager, this is
// that one connection. It spreads their objects over a lane for each app, and merges the events of all lanes.
import { nowMs } from '../../flow/clock.ts';
import { withCleanUp, type MaybeAsync } from '../../flow/maybe-async.ts';
import { Message, type Arg } from '../../peer/message.ts';
import { OwnClient } from '../../peer/own-client.ts';
import { WlObject } from '../../wayland/objects.ts';
import { signatureNamed, type Protocols, type Signature } from '../../wayland/signatures.ts';
import { Focus } from './focus.ts';
import { Lane } from './lane.ts';
import { SOURCES, Twins } from './twins.ts';

/** How long an event waits for an earlier one of another lane. A compositor need not send every `leave`. */
const ORDER_MS = 250;
const DROP_MS = 2000;
const DRAG_ENDS = ['dnd_drop_performed', 'cancelled'];
/** A lane stays open while it has one of these, and a little longer, since an app's next window may be on its way. */
const TENANTS = new Set(['xdg_surface', ...SOURCES, 'wl_data_offer', 'zwp_primary_selection_offer_v1']);
const VACANT_MS = 2000;
/** What these say is the same in every lane. */
const HEARD_ONCE = /^(wl_(registry|seat|shm|output|drm)|zwp_linux_dmabuf_v1)$/;

export class Switchboard extends OwnClient {
  /** For all that belongs to no app. */
  private readonly main: Lane;
  private readonly opened = new Set<Lane>();
  private readonly lanes = new Set<Lane>();
  private readonly focus = new Focus();
  private readonly twins: Twins;
  private readonly timers = new WeakMap<Lane, NodeJS.Timeout>();
  /** While a listener makes later events wait. */
  private busy: Promise<unknown> | undefined;
  /** An X app's drag, until its source has heard how it ended. `isOver` once another lane has the pointer. */
  private drag: { lane?: Lane; source: WlObject; isOver?: boolean; onOver?: () => void } | undefined;
  private readonly sleepers = new Set<() => void>();

  constructor(
    private readonly connect: () => number,
    private readonly protocols: Protocols,
  ) {
    super(undefined, protocols);
    const main = (this.main = this.dial());
    this.twins = new Twins(main, this.lanes, this.focus);
    this.ids.write(
      'socket',
      this.ids.display,
      signatureNamed(this.ids.display.type.requests, 'get_registry'),
      [this.registry],
    );
    this.twins.pair(this.registry, main, main.registry);
    this.lanes.add(main);
    main.isReady = true;
    main.onLost = (reason) => this.lose(reason);
  }

  override get unsentBytes(): number {
    let most = 0;
    for (const lane of this.lanes) most = Math.max(most, lane.unsentBytes);
    return most;
  }

  /** It is ready after a round trip. `onEnd` has a reason unless the lane has closed for being vacant. */
  open(onReady: () => void, onEnd: (reason?: string) => void): Lane {
    const lane = this.dial();
    const end = (reason?: string): void => (this.drop(lane), onEnd(reason));
    lane.onLost = end;
    lane.sync(() => {
      lane.isReady = true;
      this.lanes.add(lane);
      this.twins.furnish(lane);
      const isUsed = (): boolean => [...lane.twins.keys()].some(({ type }) => TENANTS.has(type.name));
      this.timers.set(lane, setTimeout(() => lane.isClosed || isUsed() || end(), VACANT_MS).unref());
      onReady();
    });
    return lane;
  }

  laneOf(surface: WlObject): Lane | undefined {
    return this.twins.homeOf(surface);
  }

  /** In a named session, a lane may have been opened on another desktop than the first. */
  offers(surface: WlObject, wanted: string): boolean {
    const { globals } = this.laneOf(surface) ?? this.main;
    return [...globals.values()].some(({ interfaceName }) => interfaceName === wanted);
  }

  /** Call it before the surface gets a role. */
  house(surface: WlObject, lane: Lane): void {
    this.twins.settle(surface, lane);
  }

  override write(target: WlObject, signature: Signature, args: readonly Arg[]): void {
    const request = new Message(target, signature, [...args]);
    if (this.closed || target.destroyed) return request.closeFds();
    // These ids are on no socket, but tell the bridge what exists.
    if (signature.newArgs.length > 0) this.ids.write('socket', target, signature, args);
    if (signature.fullName === 'wl_display.sync')
      return this.tripAll(undefined, () => this.say(request.object(0), 'done', 0));
    const home = TENANTS.has(target.type.name) ? this.twins.homeOf(target) : undefined;
    this.twins.route(request);
    if (signature.name === 'start_drag')
      this.drag = { lane: this.twins.homeOf(request.object(1)), source: request.object(0) };
    if (!signature.destructor) return;
    if (home) this.timers.get(home)?.refresh();
    this.finish(target);
  }

  override close(): void {
    super.close();
    for (const lane of this.opened) lane.close();
    this.twins.close();
  }

  private dial(): Lane {
    const lane = new Lane(this.connect(), this.protocols);
    this.opened.add(lane);
    lane.onActivity = () => this.onActivity?.();
    lane.onEvent = (event) => this.hear(lane, event);
    return lane;
  }

  private drop(lane: Lane): void {
    clearTimeout(this.timers.get(lane));
    lane.close();
    for (const set of [this.lanes, this.opened]) set.delete(lane);
    for (const object of lane.twins.keys()) {
      if (object.type.name === 'wl_callback') this.say(object, 'done', 0);
      if (SOURCES.includes(object.type.name)) this.say(object, 'cancelled');
    }
    lane.twins.clear();
    this.later(() => this.focus.forget(lane));
    this.onActivity?.();
  }

  private finish(object: WlObject): void {
    const { id } = object;
    this.ids.destroy(object);
    if (id !== 0) this.say(this.ids.display, 'delete_id', id);
  }

  private tripAll(except: Lane | undefined, done: () => void): void {
    const lanes = [...this.lanes].filter((lane) => lane !== except);
    let left = lanes.length;
    for (const lane of lanes) lane.trip(() => --left === 0 && done());
  }

  /** An event that no lane has sent. */
  private say(target: WlObject, name: string, ...args: Arg[]): void {
    this.later(() => [new Message(target, signatureNamed(target.type.events, name), args)]);
  }

  private later(events: () => Message[]): void {
    const attempt = (): MaybeAsync<void> => (this.busy ? this.busy.then(attempt) : this.deliver(events()));
    Promise.resolve()
      .then(attempt)
      .catch((error: Error) => this.lose(error.message));
  }

  private hear(lane: Lane, event: Message): MaybeAsync<void> {
    const { target, signature } = event;
    if (signature.fullName === 'xdg_wm_base.ping')
      return lane.onPing(
        () => void (lane.isClosed || target.destroyed || lane.request(target, 'pong', event.number(0))),
      );
    if (lane !== this.main && HEARD_ONCE.test(target.type.name)) {
      if (signature.name === 'global' && lane.isReady) this.twins.furnish(lane);
      return;
    }
    const original = this.twins.originalOf(target);
    if (!original) return;
    const args = event.args.map((arg, at): Arg => {
      const { type } = signature.args[at];
      if (type === 'h') return event.takeFd(at);
      if (!(arg instanceof WlObject)) return arg;
      return type === 'n' ? this.twins.adopt(lane, arg) : (this.twins.originalOf(arg) ?? null);
    });
    if (this.drag && this.followsDrag(lane, event)) {
      this.drag.isOver = true;
      this.drag.onOver?.();
    }
    const translated = new Message(original, signature, args);
    return withCleanUp(
      () =>
        signature.name === 'dnd_drop_performed' && this.lanes.size > 2
          ? this.hearOthers(lane).then(() => this.admit(lane, translated))
          : this.admit(lane, translated),
      () => translated.closeFds(),
    );
  }

  /** Whether a drop is on another X app, only that app's lane can tell. */
  private hearOthers(lane: Lane): Promise<void> {
    return new Promise((resolve) => {
      if (!this.drag || this.drag.isOver) return resolve();
      this.drag.onOver = resolve;
      setTimeout(resolve, DROP_MS).unref();
      this.tripAll(lane, resolve);
    });
  }

  /** A click would be lost if the window manager had it before the end of the drag. */
  private followsDrag(lane: Lane, { signature }: Message): boolean {
    const { drag } = this;
    return (
      signature.fullName === 'wl_pointer.enter' && drag?.source.destroyed === false && drag.lane !== lane
    );
  }

  private admit(lane: Lane, event: Message, deadline?: number): MaybeAsync<void> {
    if (this.busy) return this.busy.then(() => this.admit(lane, event));
    if (lane.isClosed || event.target.destroyed) return;
    if (this.focus.isEarly(lane, event) || this.followsDrag(lane, event)) {
      const end = deadline ?? nowMs() + ORDER_MS;
      if (nowMs() < end) return this.sleep(end - nowMs()).then(() => this.admit(lane, event, end));
    }
    if (event.target === this.drag?.source && DRAG_ENDS.includes(event.signature.name)) this.drag = undefined;
    return this.deliver(this.focus.merge(lane, event));
  }

  /** Until the next event of any lane, at the longest. */
  private sleep(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => (clearTimeout(timer), this.sleepers.delete(wake), resolve());
      const timer = setTimeout(wake, ms);
      this.sleepers.add(wake);
    });
  }

  private deliver(events: Message[]): MaybeAsync<void> {
    for (const wake of this.sleepers) wake();
    for (let event; (event = events.shift());) {
      const result = this.deliverOne(event);
      if (!(result instanceof Promise)) continue;
      const rest = result.finally(() => (this.busy = undefined)).then(() => this.deliver(events));
      this.busy = rest.catch(() => {});
      return rest;
    }
  }

  private deliverOne(event: Message): unknown {
    const { target } = event;
    const result = withCleanUp(
      () => (this.closed ? undefined : this.receive(event)),
      () => {
        event.closeFds();
        event.args.forEach((_, at) => event.signature.args[at].type === 'h' && event.takeFd(at));
      },
    );
    if (target.type.name === 'wl_callback' && !target.destroyed) {
      this.twins.retire(target);
      this.finish(target);
    }
    return result;
  }
}
