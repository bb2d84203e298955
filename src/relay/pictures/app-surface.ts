// Pictures belong to surfaces. At a commit the app half sends what differs from the surface's last
// picture in place of attach and damage. display-surface.ts has the display half's side.
//
// Double buffering, a new pool or a buffer that moves within its pool therefore costs no bytes.
import { nowMs } from '../../flow/clock.ts';
import { after, withCleanUp, type MaybeAsync } from '../../flow/maybe-async.ts';
import { pixels } from '../../native/pixels.ts';
import { each, HANDLED, type Hook } from '../../peer/hooks.ts';
import type { Message } from '../../peer/message.ts';
import { keptBuffer } from '../../picture/buffers/kept.ts';
import type { PixelBuffer } from '../../picture/buffers/pixel-buffer.ts';
import { DamageTracker } from '../../picture/damage.ts';
import { EVERYWHERE, sameGeometry } from '../../picture/formats.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import type { Handler } from '../core/handler.ts';
import type { Hooks } from '../core/hooks.ts';
import { PictureFlag } from '../core/records.ts';
import { surfaceOf, type Attachment, type Surface } from '../scene/surface.ts';
import { framesOf, type Release } from './frame-callbacks.ts';
import { gateOf } from './order/gate.ts';
import { PictureSender } from './picture-sender.ts';
import { inShownFormat } from './shown-format.ts';

const SurfaceError = { invalidOffset: 3, noBuffer: 5 } as const;

class AppSurface {
  readonly damage = new DamageTracker();
  releaseCallbacks: WlObject[] = [];
  /** Each is called once, when the next commit's buffer may be drawn into again. */
  onRelease: (() => void)[] = [];
  sender: PictureSender | undefined;
  /** In a named session: no display can show it now, so its picture is kept here and its window is a hidden one. */
  withheld = false;
  private kept: PixelBuffer | undefined;
  private readonly surface: Surface;

  constructor(
    private readonly connection: Connection,
    private readonly object: WlObject,
  ) {
    this.surface = surfaceOf(object);
    object.onDestroy(() => {
      this.forgetPicture();
      for (const callback of this.releaseCallbacks) connection.retire(callback);
      for (const release of this.onRelease) release();
    });
  }

  commit(request: Message): MaybeAsync<typeof HANDLED | void> {
    if (this.surface.abandoned) return this.dropCommit();
    const { connection, object, releaseCallbacks } = this;
    const attachment = this.surface.takeAttachment();
    if (releaseCallbacks.length > 0 && !attachment?.object)
      throw request.error(SurfaceError.noBuffer, 'get_release without a buffer');
    this.releaseCallbacks = [];
    const frames = framesOf(connection);
    const madeAt = nowMs();
    const buffer = attachment?.buffer;
    if (buffer) {
      const sent = withCleanUp(
        () =>
          this.withheld
            ? this.keep(buffer)
            : after(frames.awaitRoom(), () =>
                inShownFormat(connection, buffer, (shown) => this.sendPicture(shown, attachment)),
              ),
        () => buffer.release(),
      );
      return after(sent, () => {
        const answers = releaseCallbacks.map((callback) => () => connection.emit(callback, 'done', 0));
        this.pace(madeAt, {
          buffer: attachment.object as WlObject,
          callbacks: [...answers, ...this.onRelease.splice(0)],
        });
      });
    }
    for (const release of this.onRelease.splice(0)) release();
    if (attachment) this.forgetPicture();
    if (attachment && !this.withheld) {
      const foreign = attachment.object?.destroyed ? undefined : attachment.object;
      connection.send(object, 'attach', foreign ?? null, attachment.x, attachment.y);
      for (const callback of releaseCallbacks) connection.send(object, 'get_release', callback);
    }
    if (this.damage.takeWithoutPixels() && !this.withheld) connection.send(object, 'damage', ...EVERYWHERE);
    this.pace(madeAt);
  }

  async withhold(): Promise<void> {
    this.withheld = true;
    const picture = await this.sender?.lastPicture();
    this.closeSender();
    this.kept ??= picture;
    framesOf(this.connection).of(this.object).pacer.restart();
  }

  /** Sends the picture that has been kept, if there is one. The caller commits it. */
  reveal(): MaybeAsync<void> {
    const { kept } = this;
    this.withheld = false;
    this.kept = undefined;
    framesOf(this.connection).of(this.object).pacer.restart();
    if (!kept) return;
    return withCleanUp(
      () => inShownFormat(this.connection, kept, (shown) => this.openSender().sendWhole(shown)),
      () => kept.release(),
    );
  }

  /** Applies state that has been sent in the app's place, unless that would apply some of the app's too early. */
  commitIfSettled(): void {
    const { surface } = this;
    if (
      !this.withheld &&
      surface.hasContent &&
      surface.pending.settings.size === 0 &&
      !surface.configure.isUnsettled
    )
      this.commitAlone();
  }

  forgetPicture(): void {
    this.closeSender();
    this.kept?.release();
    this.kept = undefined;
  }

  /** Gives the buffer back unread. The callbacks end with the surface. */
  private dropCommit(): typeof HANDLED {
    const { object, buffer } = this.surface.takeAttachment() ?? {};
    buffer?.release();
    if (buffer && object && !object.destroyed) this.connection.emit(object, 'release');
    for (const callback of this.releaseCallbacks.splice(0)) this.connection.emit(callback, 'done', 0);
    for (const release of this.onRelease.splice(0)) release();
    return HANDLED;
  }

  private pace(madeAt: number, release?: Release): void {
    const { connection, object } = this;
    const watched = framesOf(connection).commit(this.surface, madeAt, release);
    if (watched && !this.withheld) connection.note('watch', { surface: object.linkId });
  }

  private keep(buffer: PixelBuffer): MaybeAsync<void> {
    const { geometry } = buffer;
    this.damage.take(geometry);
    if (!sameGeometry(geometry, this.kept?.geometry)) this.forgetPicture();
    const kept = (this.kept ??= keptBuffer(geometry, this.connection.half.budget.reserve));
    return kept.write((target) => buffer.read((source) => pixels().copy(true, target, source, false)));
  }

  private closeSender(): void {
    this.sender?.close();
    this.sender = undefined;
  }

  private openSender(): PictureSender {
    const { connection, object } = this;
    return (this.sender ??= new PictureSender(connection, object, {
      unsettled: () =>
        this.damage.isRemapping || this.surface.configure.isUnsettled || gateOf(connection).isWaiting(object),
      commit: () => this.commitAlone(),
    }));
  }

  /** A synchronized subsurface would wait for a commit of its parent's, which may never come. */
  private commitAlone(): void {
    const { connection, surface } = this;
    const waiting = surface
      .ancestry()
      .filter(({ synchronized }) => synchronized)
      .reverse();
    for (const { object } of waiting) connection.send(object, 'set_desync');
    connection.send(surface.object, 'commit');
    for (const { object } of waiting) connection.send(object, 'set_sync');
  }

  private sendPicture(buffer: PixelBuffer, { x, y }: Attachment): MaybeAsync<void> {
    const { connection, object } = this;
    const { rects, remapped } = this.damage.take(buffer.geometry);
    const flags =
      (remapped ? PictureFlag.damageAll : 0) |
      (framesOf(connection).wantsApplied(object) ? PictureFlag.reportApplied : 0);
    return this.openSender().send(buffer, buffer.dmabuf?.flipped ? undefined : rects, { x, y, flags });
  }
}

const surfaces = new WeakMap<WlObject, AppSurface>();

export function appSurface(connection: Connection, object: WlObject): AppSurface {
  let surface = surfaces.get(object);
  if (!surface) surfaces.set(object, (surface = new AppSurface(connection, object)));
  return surface;
}

function appHooks(connection: Connection): Hooks {
  const of = (object: WlObject): AppSurface => appSurface(connection, surfaceOf(object).object);
  const addDamage =
    (space: 'surface' | 'buffer'): Hook =>
    (request) => {
      of(request.target).damage.add(space, request.args as number[]);
      return HANDLED;
    };
  const setMapping: Hook = ({ target, signature, args }) =>
    of(target).damage.set(signature.name, args as number[]);
  return {
    requests: {
      'wl_surface.attach'(request) {
        if (request.number(1) === 0 && request.number(2) === 0) return HANDLED;
        if (request.target.version >= 5)
          throw request.error(SurfaceError.invalidOffset, 'attach with an offset: use wl_surface.offset');
        of(request.target).damage.moved();
        return HANDLED;
      },
      'wl_surface.offset'(request) {
        if (request.number(0) !== 0 || request.number(1) !== 0) of(request.target).damage.moved();
      },
      'wl_surface.damage': addDamage('surface'),
      'wl_surface.damage_buffer': addDamage('buffer'),
      'wl_surface.get_release'(request) {
        of(request.target).releaseCallbacks.push(request.object(0));
        return HANDLED;
      },
      'wl_surface.commit': (request) => of(request.target).commit(request),
      'wp_viewport.destroy': (request) => of(request.target).damage.removeViewport(),
      ...each(
        [
          'wl_surface.set_buffer_scale',
          'wl_surface.set_buffer_transform',
          'wp_viewport.set_source',
          'wp_viewport.set_destination',
        ],
        setMapping,
      ),
    },
  };
}

export const appSurfaces: Handler = { app: appHooks };
