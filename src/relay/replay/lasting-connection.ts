// One app's connection in a named session. It notes what the app makes, stands in for the compositor while
// there is none, and makes everything again at the next one.
//
// The app keeps its globals. The next compositor's global of the same interface is bound in the place of
// each, at the lower of the two versions, and requests that are too new for it are dropped.
import { after, mapLimited, type MaybeAsync } from '../../flow/maybe-async.ts';
import type { Link } from '../../link/link.ts';
import { trimMemorySoon } from '../../native/sys.ts';
import { HANDLED } from '../../peer/hooks.ts';
import type { Message } from '../../peer/message.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { fromWireString } from '../../wayland/wire.ts';
import type { Connection } from '../core/connection.ts';
import { Purpose } from '../core/half.ts';
import type { Hooks } from '../core/hooks.ts';
import { appSurface } from '../pictures/app-surface.ts';
import { forgetEncoder } from '../pictures/codecs.ts';
import { framesOf } from '../pictures/frame-callbacks.ts';
import { videoAgreement } from '../pictures/video-agreement.ts';
import { registryOf, registryState } from '../registry/app-registry.ts';
import { pixelsOf } from '../scene/buffer-pixels.ts';
import { SETTINGS } from '../scene/scene.ts';
import { findSurface, surfaceOf } from '../scene/surface.ts';
import { Colours } from './colours.ts';
import { Endings } from './endings.ts';
import { Feedback } from './feedback.ts';
import { Foreign } from './foreign.ts';
import { Input } from './input.ts';
import { Journal } from './journal.ts';
import { Outputs } from './outputs.ts';
import { Replayer } from './replayer.ts';
import { Serials } from './serials.ts';
import { StandIn } from './stand-in.ts';
import { CONFIGURE_SERIALS, INPUT_SERIALS } from './table.ts';
import { ANSWER_MS, Windows } from './windows.ts';

/**
 * A compositor that crashes closes every connection, and the display half then ends the link. If the link
 * outlasts a connection by this long, it was this app alone that was shown the door.
 */
const DISMISSAL_MS = 2000;

const waitsWithPicture = (name: string): boolean =>
  SETTINGS.has(name) ||
  /^(wl_surface\.commit|wp_fifo_v1\.\w+_barrier|wp_commit_timer_v1\.set_timestamp)$/.test(name);

/** Whether the compositor has the objects that a request needs. A buffer gets its mirror on the way. */
const canCross = ({ target, signature, args }: Message): boolean =>
  target.linkId !== 0 &&
  signature.objectArgs.every((index) => {
    const object = args[index] as WlObject | null;
    return signature.args[index].nullable || object?.linkId || (object && pixelsOf(object));
  });

export class LastingConnection {
  /** `listing` waits for the new compositor's globals, and `replaying` for it to have taken every window. */
  private phase: 'attached' | 'detached' | 'listing' | 'replaying' = 'attached';
  private link: Link;
  /** What the present display has said is wrong: something that the app did, or something else. */
  private fault: 'app' | 'other' | undefined;
  private timer: NodeJS.Timeout | undefined;
  private readonly journal = new Journal();
  private readonly inputSerials = new Serials(INPUT_SERIALS, () => this.phase !== 'detached');
  private readonly configureSerials = new Serials(CONFIGURE_SERIALS, () => this.phase !== 'detached');
  private readonly input: Input;
  private readonly replayer: Replayer;
  private readonly windows: Windows;
  private readonly outputs: Outputs;
  private readonly endings: Endings;
  private readonly foreign: Foreign;
  private readonly feedback: Feedback;
  private readonly standIn: StandIn;
  private readonly colours: Colours;

  constructor(private readonly connection: Connection) {
    this.link = connection.half.link;
    const makeMore = (): void =>
      connection.schedule(() => (this.hasCompositor ? this.replayer.makeAll() : undefined));
    this.input = new Input(connection, makeMore);
    this.foreign = new Foreign(connection, makeMore);
    this.replayer = new Replayer(connection, this.journal, this.input, this.foreign);
    this.feedback = new Feedback(connection);
    this.standIn = new StandIn(connection);
    this.colours = new Colours(connection, this.replayer);
    this.windows = new Windows(connection, this.journal, this.replayer);
    this.outputs = new Outputs(connection);
    this.endings = new Endings(connection, this.journal);
    registryState(connection).standIn = (object) => this.standInFor(object);
    connection.onChannelEnd = () => connection.schedule(() => this.detach());
    connection.onClose(() => clearTimeout(this.timer));
  }

  /** These come before the handlers' hooks, except that `*` sees a request after them. */
  hooks(): Hooks[] {
    return [
      this.windows.hooks(),
      this.inputSerials.hooks(),
      this.configureSerials.hooks(),
      this.input.hooks(),
      this.outputs.hooks(),
      this.endings.hooks(),
      this.foreign.hooks(),
      this.standIn.hooks(),
      this.colours.hooks(),
      {
        requests: {
          'wl_registry.bind': (request) => this.journal.noteBound(request.object(3)),
          '*': (request) => after(this.journal.note(request), () => this.route(request)),
        },
        events: { 'wl_display.error': (event) => this.judgeError(event) },
      },
    ];
  }

  /** The half has a new link. */
  follow(): void {
    this.connection.schedule(() => this.attach());
  }

  /** The app has bound a global that no compositor has now. */
  private standInFor(object: WlObject): void {
    this.standIn.greet(object);
    this.colours.greet(object);
  }

  private get hasCompositor(): boolean {
    return this.phase === 'attached' || this.phase === 'replaying';
  }

  private isWithheld(object: WlObject | undefined): boolean {
    const surface = findSurface(object)?.object;
    return surface !== undefined && !surface.destroyed && appSurface(this.connection, surface).withheld;
  }

  private route(request: Message): MaybeAsync<typeof HANDLED | void> {
    const { connection } = this;
    const { target, signature } = request;
    const crosses = this.hasCompositor && this.prepare(request);
    if (signature.fullName === 'zwp_text_input_v3.commit') this.input.noteTextCommit(target, crosses);
    if (crosses) {
      for (const index of signature.newArgs) request.object(index).linkVersion = target.linkVersion;
      return;
    }
    if (signature.fullName === 'wl_surface.commit')
      return after(this.windows.committed(surfaceOf(target)), () => HANDLED);
    if (signature.fullName === 'wl_compositor.create_surface')
      appSurface(connection, request.object(0)).withheld = true;
    this.refuse(request);
    // The compositor is too old for this destructor, and the app wants its id back all the same.
    if (signature.destructor && target.linkId !== 0) {
      const { id } = target;
      connection.ids.orphan(target);
      connection.emit(connection.ids.display, 'delete_id', id);
    }
    return HANDLED;
  }

  /** Answers a request that does not reach a compositor. */
  private refuse(request: Message): void {
    const { target, signature } = request;
    const serial = this.configureSerials.current;
    if (signature.fullName === 'wp_presentation.feedback')
      return this.feedback.add(request.object(1), this.hasCompositor && !this.isWithheld(request.object(0)));
    this.endings.refuse(request, serial);
    const made = signature.newArgs.length > 0 ? request.object(signature.newArgs[0]) : undefined;
    if (made) this.foreign.answer(made);
    if (!this.hasCompositor || (target.linkId !== 0 && signature.since <= target.linkVersion)) return;
    if ((made ?? target).type.name === 'zxdg_toplevel_decoration_v1' && !signature.destructor)
      this.windows.refuseDecoration(made ?? target, serial);
    else if (this.inputSerials.translate(request))
      this.standIn.answer(request, (object) => this.windows.toplevelOf(object));
  }

  /** Fits the request to the present compositor. Returns false if it must not go there. */
  private prepare(request: Message): boolean {
    const { target, signature } = request;
    switch (signature.fullName) {
      case 'xdg_wm_base.get_xdg_surface':
        return false;
      case 'xdg_surface.get_popup':
        if (!request.optionalObject(1)?.linkId || this.isWithheld(request.object(1))) return false;
        this.replayer.make(target);
        break;
      case 'xdg_surface.get_toplevel':
        this.replayer.make(target);
        break;
      case 'xdg_surface.ack_configure':
        return (
          this.configureSerials.translate(request) && this.windows.acknowledge(target, request.number(0))
        );
      case 'wp_presentation.feedback':
        if (this.isWithheld(request.object(0))) return false;
        break;
      case 'wl_data_device.start_drag':
      case 'wl_data_device.set_selection':
      case 'zwp_primary_selection_device_v1.set_selection':
        // It would cross as null, which means something else.
        if (request.optionalObject(0)?.linkId === 0) return false;
        break;
      default:
        if (waitsWithPicture(signature.fullName) && this.isWithheld(target)) return false;
    }
    const args = this.foreign.fit(signature, request.args);
    if (args !== request.args) request.args.splice(0, args?.length ?? 0, ...(args ?? []));
    return (
      args !== undefined &&
      signature.since <= target.linkVersion &&
      canCross(request) &&
      signature.newArgs.every((index) => this.replayer.mayMake(target, request.object(index))) &&
      this.inputSerials.translate(request) &&
      this.configureSerials.translate(request)
    );
  }

  /** An app must not die of a desktop that cannot show it. */
  private judgeError(event: Message): typeof HANDLED | void {
    const text = fromWireString(event.string(2));
    const ours = this.phase !== 'attached' || text.startsWith('wlproxy: ');
    this.fault = ours && this.endings.hasHadWindow ? 'other' : 'app';
    if (this.fault === 'app') return;
    this.connection.half.settings.log.warn(
      `an app cannot be shown here, and waits for the next desktop: ${text}`,
    );
    return HANDLED;
  }

  private async detach(): Promise<void> {
    const { connection } = this;
    if (this.fault === 'app') return connection.close();
    clearTimeout(this.timer);
    this.phase = 'detached';
    this.windows.detach();
    this.outputs.detach();
    this.foreign.detach();
    this.colours.detach();
    framesOf(connection).forgetUnapplied();
    for (const { object } of this.journal.surfaces) await appSurface(connection, object).withhold();
    if (connection.closed) return;
    forgetEncoder(connection);
    this.replayer.detach();
    this.input.detach(this.inputSerials.current);
    this.inputSerials.detach();
    this.configureSerials.detach();
    this.unlink();
    connection.debug('detached');
    trimMemorySoon();
    if (this.link.live && !this.fault) this.awaitDismissal();
    return this.attach();
  }

  private unlink(): void {
    registryOf(this.connection)?.detach();
    const objects = this.connection.ids.unlinkAll();
    this.endings.endAll(objects);
    for (const object of objects) {
      // The app may be waiting for the first word of one that it had only just made.
      if (!object.destroyed) this.foreign.answer(object);
      // One of our own, which may hold pixels.
      if (object.id === 0) object.destroy();
    }
  }

  private awaitDismissal(): void {
    this.timer = setTimeout(() => {
      if (this.link.down) this.awaitDismissal();
      else if (this.link.live) this.connection.close();
    }, DISMISSAL_MS);
  }

  private attach(): MaybeAsync<void> {
    const { connection } = this;
    const { link } = connection.half;
    if (this.phase !== 'detached' || link === this.link || !link.live) return;
    clearTimeout(this.timer);
    // An app that has first asked for its registry meanwhile has done so on the old link.
    this.unlink();
    this.link = link;
    this.fault = undefined;
    this.phase = 'listing';
    connection.moveTo(link.open(Purpose.connection, connection.route));
    videoAgreement(connection).restart();
    const registry = registryOf(connection);
    return registry ? registry.attach(() => this.replay()) : this.replay();
  }

  private replay(): MaybeAsync<void> {
    this.phase = 'replaying';
    return after(this.replayer.makeAll(), () => this.showAll());
  }

  private showAll(): MaybeAsync<void> {
    const { replayer, windows } = this;
    for (const [object, { madeBy }] of this.journal.objects)
      if (!madeBy && object.linkId === 0) this.standInFor(object);
    this.colours.restore();
    windows.expect();
    // A synchronized subsurface's commit takes effect with its parent's, so children go first.
    const surfaces = this.journal.surfaces.sort((a, b) => b.depth - a.depth);
    for (const surface of surfaces) replayer.restack(surface);
    const revealed = mapLimited(surfaces, 1, (surface) =>
      windows.isComing(surface) ? undefined : replayer.reveal(surface),
    );
    return after(revealed, () => {
      windows.askForConfigures();
      this.endings.sendWaitingSyncs();
      this.feedback.hurry();
      this.settleSoon();
    });
  }

  private settleSoon(): void {
    const { connection } = this;
    const { channel } = connection;
    const settle = (): void => {
      if (!channel.isOpen) return;
      this.phase = 'attached';
      this.outputs.removeOld();
      connection.debug('attached');
    };
    const check = (): void => {
      if (!channel.isOpen) return;
      if (this.windows.anyComing) this.settleSoon();
      else connection.send(connection.ids.display, 'sync', connection.create('wl_callback', 1, settle));
    };
    this.timer = setTimeout(() => connection.schedule(check), ANSWER_MS);
  }
}
