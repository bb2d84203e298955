// Decides which lane each request takes, and makes the objects that it names there.
//
// Most objects have a *home*, which is the lane of the objects that they were made from. The others, such as globals and
// buffers, have a *recipe*: the requests that made them. From that, a *twin* is made in whichever lane needs one.
import { sys } from '../../native/sys.ts';
import type { Message } from '../../peer/message.ts';
import { WlObject } from '../../wayland/objects.ts';
import type { Signature } from '../../wayland/signatures.ts';
import type { Focus } from './focus.ts';
import type { Lane } from './lane.ts';

export const SOURCES = ['wl_data_source', 'zwp_primary_selection_source_v1'];
/** These get their home from the first request that brings them together with another object. */
const SETTLERS = new Set(['wl_surface', ...SOURCES]);
/** These are made only when a lane needs them. */
const ON_DEMAND = new Set([
  ...SETTLERS,
  ...['wl_shm_pool', 'wl_buffer', 'zwp_linux_buffer_params_v1', 'wl_region', 'xdg_positioner'],
  ...['wp_viewport', 'wp_cursor_shape_device_v1', 'xdg_toplevel_icon_v1'],
]);
/** A compositor speaks through these only of the surfaces of the same connection, so every lane has them. */
const EVERYWHERE = new Set([
  ...['wl_output', 'wl_pointer', 'wl_keyboard', 'wl_touch', 'zwp_text_input_v3', 'zwp_relative_pointer_v1'],
  ...['wl_data_device', 'zwp_primary_selection_device_v1'],
  ...['swipe', 'pinch', 'hold'].map((gesture) => `zwp_pointer_gesture_${gesture}_v1`),
]);

interface Entry {
  readonly recipe: Message[];
  home?: Lane;
  /** The object itself while it lives, and the recipes that name it. */
  users: number;
  destructor?: Signature;
  /** It lives wherever this surface does. */
  surface?: WlObject;
  viewport?: WlObject;
}

const namedIn = ({ target, signature, args }: Message): WlObject[] =>
  [target, ...signature.objectArgs.map((at) => args[at])].filter((arg) => arg instanceof WlObject);

const madeBy = ({ signature, args }: Message): WlObject | undefined =>
  args[signature.newArgs[0]] as WlObject | undefined;

export class Twins {
  private readonly entries = new Map<WlObject, Entry>();
  private readonly originals = new WeakMap<WlObject, WlObject>();

  /** `lanes` are those that are ready. What belongs to no app goes to `main`. */
  constructor(
    private readonly main: Lane,
    private readonly lanes: ReadonlySet<Lane>,
    private readonly focus: Focus,
  ) {}

  originalOf(twin: WlObject): WlObject | undefined {
    return this.originals.get(twin);
  }

  homeOf(object: WlObject): Lane | undefined {
    const entry = this.entries.get(object);
    return entry?.surface ? this.homeOf(entry.surface) : entry?.home;
  }

  pair(object: WlObject, lane: Lane, twin: WlObject): WlObject {
    lane.twins.set(object, twin);
    this.originals.set(twin, object);
    return twin;
  }

  /** An event has made the twin. */
  adopt(lane: Lane, twin: WlObject): WlObject {
    const object = new WlObject(twin.type, twin.version);
    this.entries.set(object, { recipe: [], home: lane, users: 1 });
    this.pair(object, lane, twin);
    return object;
  }

  /** A surface may move while it has no role, or is a cursor. */
  settle(object: WlObject, lane: Lane): void {
    const entry = this.entries.get(object);
    if (entry) entry.home = lane;
  }

  /** Gives a lane what every lane has, as far as it has the globals. */
  furnish(lane: Lane): void {
    for (const object of this.entries.keys())
      if (EVERYWHERE.has(object.type.name) && !object.destroyed) this.twinOf(object, lane);
  }

  /** Takes over its fds. */
  route(request: Message): void {
    const { target, signature } = request;
    const made = madeBy(request);
    if (signature.destructor) return this.retire(target, signature);
    if (made) this.entries.set(made, { recipe: [], users: 1 });
    const subject = made ?? target;
    const isShared = !!made && (EVERYWHERE.has(made.type.name) || signature.name === 'bind');
    if (isShared || this.belongsInRecipe(subject, request)) {
      this.record(subject, request);
      if (isShared)
        for (const lane of EVERYWHERE.has(subject.type.name) ? this.lanes : [this.main])
          this.twinOf(subject, lane);
      else this.update(subject, request);
      return;
    }
    const lane = this.laneFor(request);
    for (const object of namedIn(request).map((named) => this.entries.get(named)?.surface ?? named))
      if (SETTLERS.has(object.type.name) && (signature.name === 'set_cursor' || !this.homeOf(object)))
        this.settle(object, lane);
    if (made) this.settle(made, lane);
    this.send(request, lane);
    request.closeFds();
  }

  /** The object has gone, by this request if by any. */
  retire(object: WlObject, destructor?: Signature): void {
    const entry = this.entries.get(object);
    if (!entry) return;
    entry.destructor = destructor;
    for (const lane of this.lanes) this.dropTwin(object, lane);
    this.release(object);
  }

  close(): void {
    for (const { recipe } of this.entries.values()) for (const request of recipe) request.closeFds();
    this.entries.clear();
  }

  private belongsInRecipe(subject: WlObject, request: Message): boolean {
    const { target, signature } = request;
    const { name } = subject.type;
    // Only the parent of a popup says where it belongs.
    if (signature.name === 'get_xdg_surface') return !this.homeOf(request.object(1));
    if (subject !== target) return ON_DEMAND.has(name);
    if (name === 'wl_surface') return signature.name.startsWith('set_');
    return ON_DEMAND.has(name) && name !== 'wp_cursor_shape_device_v1';
  }

  private record(subject: WlObject, request: Message): void {
    const entry = this.entries.get(subject);
    if (!entry) return request.closeFds();
    const { signature } = request;
    const earlier = entry.recipe.findIndex((other) => other.signature === signature);
    for (const object of namedIn(request)) if (object !== subject) this.hold(object);
    entry.recipe.push(request);
    if (earlier >= 0 && signature.name.startsWith('set_'))
      this.discard(subject, entry.recipe.splice(earlier, 1)[0]);
    if (signature.name === 'get_xdg_surface') entry.surface = request.object(1);
    if (signature.name !== 'get_viewport') return;
    const surface = this.entries.get((entry.surface = request.object(1)));
    if (surface) surface.viewport = subject;
  }

  /** The recipe has grown by this request. */
  private update(subject: WlObject, request: Message): void {
    const home = this.homeOf(subject);
    if (home && !home.twins.has(subject)) return void this.twinOf(subject, home);
    for (const lane of home ? [home] : this.lanes) if (lane.twins.has(subject)) this.send(request, lane);
  }

  private laneFor(request: Message): Lane {
    const { focus, main } = this;
    const { name } = request.target.type;
    if (name === 'wl_pointer' || name === 'wp_cursor_shape_device_v1')
      return focus.lastOf('wl_pointer') ?? main;
    for (const object of namedIn(request)) {
      const home = this.homeOf(object);
      if (home) return home;
    }
    if (name === 'zwp_text_input_v3') return focus.lastOf(name) ?? main;
    // These requests come with a serial, which is good only for the connection that was given it.
    return ((EVERYWHERE.has(name) || name === 'xdg_activation_v1') && focus.active) || main;
  }

  private twinOf(object: WlObject, lane: Lane): WlObject | undefined {
    const entry = this.entries.get(object);
    if (lane.isClosed || (this.homeOf(object) ?? lane) !== lane) return undefined;
    if (lane.twins.has(object) || !entry?.recipe.length) return lane.twins.get(object);
    const [first, ...rest] = entry.recipe;
    if (first.signature.name === 'bind') this.bind(first, lane);
    else this.send(first, lane);
    if (!lane.twins.has(object)) return undefined;
    for (const request of rest) this.send(request, lane, object);
    if (entry.viewport?.destroyed === false) this.twinOf(entry.viewport, lane);
    return lane.twins.get(object);
  }

  /** Each connection has its own names for the globals. */
  private bind(request: Message, lane: Lane): void {
    const object = request.object(3);
    const [ours, theirs] = [this.main, lane].map(({ globals }) =>
      [...globals.values()].filter(({ interfaceName }) => interfaceName === object.type.name),
    );
    const name = request.number(0);
    const global =
      lane === this.main
        ? { name, interfaceName: object.type.name, version: object.version }
        : theirs[ours.findIndex((other) => other.name === name)];
    if (global) this.pair(object, lane, lane.bindGlobal(global, object.version));
  }

  /** A request is left out if the lane cannot have an object that it needs. `making` is not yet complete. */
  private send(request: Message, lane: Lane, making?: WlObject): void {
    const { signature } = request;
    const target = this.twinOf(request.target, lane);
    const args = [...request.args];
    for (const at of signature.objectArgs)
      args[at] = (args[at] && this.twinOf(request.object(at), lane)) ?? null;
    const isComplete = signature.objectArgs.every((at) => args[at] || signature.args[at].nullable);
    const made = madeBy(request);
    // Making a surface makes its viewport, which may be what this request is for.
    if (target && isComplete && signature.since <= target.version && !(made && lane.twins.has(made))) {
      if (made)
        args[signature.newArgs[0]] = this.pair(made, lane, lane.create(made.type.name, target.version));
      for (const [at, { type }] of signature.args.entries())
        if (type === 'h') args[at] = sys().duplicate(request.number(at));
      lane.write(target, signature, args);
    }
    for (const object of namedIn(request))
      if (object.destroyed && object !== making) this.dropTwin(object, lane);
  }

  private dropTwin(object: WlObject, lane: Lane): void {
    const [twin, destructor] = [lane.twins.get(object), this.entries.get(object)?.destructor];
    lane.twins.delete(object);
    if (twin && !twin.destroyed && destructor && destructor.since <= twin.version)
      lane.write(twin, destructor, []);
  }

  private hold(object: WlObject): void {
    const entry = this.entries.get(object);
    if (entry) entry.users++;
  }

  private release(object: WlObject): void {
    const entry = this.entries.get(object);
    if (!entry || --entry.users > 0) return;
    this.entries.delete(object);
    for (const request of entry.recipe) this.discard(object, request);
  }

  private discard(subject: WlObject, request: Message): void {
    request.closeFds();
    for (const object of namedIn(request)) if (object !== subject) this.release(object);
  }
}
