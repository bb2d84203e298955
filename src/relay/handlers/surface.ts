// Pictures belong to surfaces. At a commit the app half sends what differs from the surface's last
// picture in place of attach and damage, and the display half shows it in a buffer of its own.
import { LinkFormatError } from '../../link/bytes.ts';
import { nowMs } from '../../link/clock.ts';
import { after, lastly, type Eventually } from '../../link/eventually.ts';
import type { PixelBuffer } from '../../picture/buffer.ts';
import { DamageTracker } from '../../picture/damage.ts';
import { toPixelRects } from '../../picture/formats.ts';
import { PictureStream } from '../../picture/lossless.ts';
import { Swapchain } from '../../picture/swapchain.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { createShmBuffer, pixelsOf } from '../buffers.ts';
import { decoderOf, encoderOf } from '../codecs.ts';
import type { Connection } from '../connection.ts';
import { each, HANDLED, type Handler, type Hook, type Hooks } from '../handler.ts';
import type { Message } from '../message.ts';
import type { Note } from '../records.ts';
import { framesOf } from './frames.ts';

const SurfaceError = { invalidOffset: 3, noBuffer: 5 } as const;
const PictureFlag = { damageAll: 1, reportApplied: 2 } as const;
const EVERYWHERE = [0, 0, 0x7fffffff, 0x7fffffff];

interface Attachment {
  object: WlObject | undefined;
  /** Held from the attach on, so that destroying the buffer before the commit does no harm. */
  buffer: PixelBuffer | undefined;
  x: number;
  y: number;
}

class AppSurface {
  readonly damage = new DamageTracker();
  attachment: Attachment | undefined;
  releaseCallbacks: WlObject[] = [];
  private stream: PictureStream | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly object: WlObject,
  ) {
    object.onDestroy(() => {
      this.attachment?.buffer?.release();
      this.stream?.close();
      for (const callback of this.releaseCallbacks) connection.retire(callback);
    });
  }

  commit(request: Message): Eventually<void> {
    const { connection, object, attachment, releaseCallbacks } = this;
    if (releaseCallbacks.length > 0 && !attachment?.object)
      throw request.error(SurfaceError.noBuffer, 'get_release without a buffer');
    this.attachment = undefined;
    this.releaseCallbacks = [];
    const frames = framesOf(connection);
    const madeAt = nowMs();
    const buffer = attachment?.buffer;
    if (buffer) {
      const sent = lastly(
        () => after(frames.awaitRoom(), () => this.sendPicture(buffer, attachment)),
        () => buffer.release(),
      );
      return after(sent, () =>
        frames.commit(object, madeAt, { buffer: attachment.object as WlObject, callbacks: releaseCallbacks }),
      );
    }
    if (attachment) {
      this.stream?.close();
      this.stream = undefined;
      const foreign = attachment.object?.destroyed ? undefined : attachment.object;
      connection.send(object, 'attach', foreign ?? null, attachment.x, attachment.y);
      for (const callback of releaseCallbacks) connection.send(object, 'get_release', callback);
    }
    if (this.damage.takeWithoutPixels()) connection.send(object, 'damage', ...EVERYWHERE);
    frames.commit(object, madeAt);
  }

  private sendPicture(buffer: PixelBuffer, { x, y }: Attachment): Eventually<void> {
    const { connection, object } = this;
    const { geometry } = buffer;
    const { rects, remapped } = this.damage.take(geometry);
    this.stream ??= new PictureStream();
    return after(encoderOf(connection).encode(this.stream, buffer, rects), ({ blocks, area }) => {
      const flags =
        (remapped ? PictureFlag.damageAll : 0) |
        (framesOf(connection).wantsApplied(object) ? PictureFlag.reportApplied : 0);
      connection.half.count(buffer.stride * geometry.height, blocks.at(-1)?.method);
      connection.note('picture', { surface: object.linkId, ...geometry, x, y, flags, area }, blocks);
    });
  }
}

function appHooks(connection: Connection): Hooks {
  const surfaces = new WeakMap<WlObject, AppSurface>();
  const viewports = new WeakMap<WlObject, DamageTracker>();
  const surfaceOf = (object: WlObject): AppSurface => {
    let surface = surfaces.get(object);
    if (!surface) surfaces.set(object, (surface = new AppSurface(connection, object)));
    return surface;
  };
  const addDamage =
    (space: 'surface' | 'buffer'): Hook =>
    (request) => {
      surfaceOf(request.target).damage.add(space, request.args as number[]);
      return HANDLED;
    };
  const setMapping: Hook = ({ target, signature, args }) =>
    (viewports.get(target) ?? surfaceOf(target).damage).set(signature.name, args as number[]);
  return {
    requests: {
      'wl_surface.attach'(request) {
        const surface = surfaceOf(request.target);
        const [object, x, y] = [request.optionalObject(0), request.number(1), request.number(2)];
        if (request.target.version >= 5 && (x !== 0 || y !== 0)) {
          throw request.error(SurfaceError.invalidOffset, 'attach with an offset: use wl_surface.offset');
        }
        const buffer = object && pixelsOf(object);
        buffer?.retain();
        surface.attachment?.buffer?.release();
        surface.attachment = { object, buffer, x, y };
        if (x !== 0 || y !== 0) surface.damage.moved();
        return HANDLED;
      },
      'wl_surface.offset'(request) {
        if (request.number(0) !== 0 || request.number(1) !== 0) surfaceOf(request.target).damage.moved();
      },
      'wl_surface.damage': addDamage('surface'),
      'wl_surface.damage_buffer': addDamage('buffer'),
      'wl_surface.get_release'(request) {
        surfaceOf(request.target).releaseCallbacks.push(request.object(0));
        return HANDLED;
      },
      'wl_surface.commit': (request) => surfaceOf(request.target).commit(request),
      'wp_viewporter.get_viewport': (request) =>
        void viewports.set(request.object(0), surfaceOf(request.object(1)).damage),
      'wp_viewport.destroy': (request) => viewports.get(request.target)?.removeViewport(),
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

interface DisplaySurface {
  stream: PictureStream | undefined;
  readonly swapchain: Swapchain<WlObject>;
}

function displayHooks(connection: Connection): Hooks {
  const surfaces = new WeakMap<WlObject, DisplaySurface>();

  const surfaceOf = (object: WlObject): DisplaySurface => {
    const known = surfaces.get(object);
    if (known) return known;
    const swapchain = new Swapchain<WlObject>({
      create: (geometry, onRelease) => createShmBuffer(connection, geometry, onRelease),
      destroy: (buffer) => buffer.destroyed || connection.emit(buffer, 'destroy'),
    });
    const surface: DisplaySurface = { stream: undefined, swapchain };
    surfaces.set(object, surface);
    object.onDestroy(() => {
      surface.stream?.close();
      swapchain.destroy();
    });
    return surface;
  };

  const showPicture = (note: Note<'picture'>): Eventually<void> => {
    const surface = connection.linked(note.surface, 'wl_surface');
    if (!surface) throw new LinkFormatError(`a picture for object ${note.surface}, which is no surface`);
    const { swapchain } = surfaceOf(surface);
    const stream = (surfaceOf(surface).stream ??= new PictureStream());
    const geometry = { format: note.format, width: note.width, height: note.height };
    return after(swapchain.acquire(geometry), (slot) =>
      after(
        decoderOf(connection).decode(stream, geometry, note, pixelsOf(slot.buffer), slot.updates),
        (changed) => {
          slot.updates = stream.updates;
          connection.emit(surface, 'attach', slot.buffer, note.x, note.y);
          if (note.flags & PictureFlag.damageAll || surface.version < 4)
            connection.emit(surface, 'damage', ...EVERYWHERE);
          if (surface.version >= 4)
            for (const rect of toPixelRects(geometry, changed))
              connection.emit(surface, 'damage_buffer', ...rect);
          if (note.flags & PictureFlag.reportApplied) connection.note('applied', {});
        },
      ),
    );
  };

  return {
    requests: {
      // Null, or a buffer that the compositor made: the app half has forgotten its picture too.
      'wl_surface.attach'({ target }) {
        const surface = surfaces.get(target);
        if (!surface) return;
        surface.stream?.close();
        surface.stream = undefined;
        surface.swapchain.retire();
      },
    },
    notes: { picture: showPicture },
  };
}

export const surface: Handler = { app: appHooks, display: displayHooks };
