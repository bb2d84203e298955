// The display half shows each picture that arrives in a buffer of its own.
import { after, type MaybeAsync } from '../../flow/maybe-async.ts';
import { LinkFormatError } from '../../link/bytes.ts';
import { pixels } from '../../native/pixels.ts';
import { Swapchain, type Shape, type Slot } from '../../picture/buffers/swapchain.ts';
import { PictureStream, type Overlay, type Update } from '../../picture/encodings/lossless/stream.ts';
import { EVERYWHERE, isPlanar, sameGeometry, toPixelRects, type Rect } from '../../picture/formats.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import type { Handler } from '../core/handler.ts';
import { PictureFlag, VideoFlag, type Note } from '../core/records.ts';
import { pixelsOf } from '../scene/buffer-pixels.ts';
import { surfaceOf } from '../scene/surface.ts';
import { createShmBuffer } from './buffers.ts';
import { CachedCommits } from './cached-commits.ts';
import { decoderOf } from './codecs.ts';
import { compositorGpu, NoBuffer } from './gpu/compositor-gpu.ts';
import { CompositorSync } from './gpu/compositor-sync.ts';
import { MaskedReceiver } from './masked-receiver.ts';
import { IN_PLACE, NO_CHANGE, type Placement } from './picture-writer.ts';
import { endVideo, lossyTerms, takeOverlay } from './video-receiver.ts';

interface OwnBuffer {
  object: WlObject;
  onRelease(): void;
  /** Its release comes through explicit sync, and not as its event. */
  explicit: boolean;
}

interface Frame {
  /** The buffer that will show it, if any. */
  slot: Slot<OwnBuffer> | undefined;
  /** It is left for a later commit to show. */
  unseen: boolean;
}

function updateOf(connection: Connection, { flags, blocks, area }: Note<'picture'>): Update {
  const [spans, more] = [(flags & PictureFlag.spans) !== 0, (flags & PictureFlag.more) !== 0];
  if (!(flags & PictureFlag.previews)) return { blocks, area, spans, more };
  if (!lossyTerms(connection).offered) throw new LinkFormatError('a preview, which was not agreed on');
  const last = blocks.at(-1);
  if (last?.method !== 'none' || blocks.length < 2) throw new LinkFormatError('a malformed preview');
  return { blocks: blocks.slice(0, -1), area, spans, more, previews: last.bytes };
}

class DisplaySurface {
  private stream: PictureStream | undefined;
  private shape: Shape | undefined;
  private overlay: Overlay | undefined;
  private masked: MaskedReceiver | undefined;
  /** How many of the stream's updates the compositor has been shown. */
  private shown = 0;
  /** The frame whose pieces are coming. */
  private frame: Frame | undefined;
  /** Not every update has had a buffer of ours to go into, so the picture stays in memory of its own. */
  private keepsPicture = false;
  private readonly sync: CompositorSync;
  private readonly swapchain = new Swapchain<OwnBuffer>({
    create: (shape, onRelease) => this.createBuffer(shape, onRelease),
    destroy: ({ object }) => object.destroyed || this.connection.emit(object, 'destroy'),
  });

  constructor(
    private readonly connection: Connection,
    private readonly object: WlObject,
    private readonly cached: CachedCommits,
  ) {
    this.sync = new CompositorSync(connection, object);
    object.onDestroy(() => {
      this.forget();
      this.swapchain.destroy();
    });
  }

  /** It shows null, or a buffer that the compositor made. The app half has forgotten its picture too. */
  forget(): void {
    this.stream?.close();
    if (this.frame?.slot) this.swapchain.giveBack(this.frame.slot);
    this.stream = this.shape = this.overlay = this.frame = undefined;
    this.shown = 0;
    this.keepsPicture = false;
    this.connection.half.setInexact(this, 0);
    this.cached.forget(surfaceOf(this.object));
    endVideo(this.object);
    this.endMasked();
    this.swapchain.retire();
    this.sync.close();
  }

  show(note: Note<'picture'>): MaybeAsync<void> {
    const { connection, object } = this;
    this.stream ??= new PictureStream(connection.half.budget.reserve);
    const shape = {
      format: note.format,
      width: note.width,
      height: note.height,
      onGpu: (note.flags & PictureFlag.onGpu) !== 0,
    };
    const surface = surfaceOf(object);
    const update = updateOf(connection, note);
    const isSame = sameGeometry(shape, this.shape);
    if (this.frame && !isSame) throw new LinkFormatError('pieces of one frame that differ in size');
    this.shape = shape;
    const begun = this.frame ?? this.begin(this.cached.hasEnough(surface) && isSame);
    return after(begun, (frame) => {
      this.frame = update.more ? frame : undefined;
      if (update.more) return this.decode(update, frame.slot);
      this.overlay = takeOverlay(object, shape);
      // An offset cannot be made up for later.
      const isMoved = note.x !== 0 || note.y !== 0;
      const shown = after(frame.unseen && isMoved ? this.begin(false) : frame, ({ slot, unseen }) => {
        if (unseen) this.cached.owe(surface, () => this.commitLatest());
        return this.finish(update, slot, note);
      });
      return after(shown, () => {
        if (note.flags & PictureFlag.reportApplied) connection.note('applied', {});
      });
    });
  }

  takePiece(note: Note<'exactPiece'>): MaybeAsync<void> {
    this.keepsPicture = true;
    return this.decode({ blocks: note.blocks, area: note.area }, undefined);
  }

  paintMasked(note: Note<'maskedVideo'>): Promise<void> {
    if (this.frame) throw new LinkFormatError('video in the middle of a frame');
    if (note.flags & VideoFlag.first) this.endMasked();
    this.keepsPicture = true;
    this.stream ??= new PictureStream(this.connection.half.budget.reserve);
    return (this.masked ??= new MaskedReceiver(this.connection)).paint(note, this.stream);
  }

  async keepVideo(): Promise<void> {
    if (this.masked) return this.endMasked();
    const { stream, shape } = this.current();
    const overlay = takeOverlay(this.object, shape);
    if (overlay) await stream.keep(overlay);
    this.overlay = undefined;
    endVideo(this.object);
  }

  setInexact(pixels: number): void {
    const { width, height } = this.current().shape;
    this.connection.half.setInexact(this, pixels, width * height);
  }

  private endMasked(): void {
    this.masked?.close();
    this.masked = undefined;
  }

  private begin(unseen: boolean): MaybeAsync<Frame> {
    const acquired = unseen ? undefined : this.swapchain.acquire(this.current().shape);
    const skipFrame = (error: unknown): undefined => {
      if (!(error instanceof NoBuffer)) throw error;
      this.connection.half.warnOnce(
        'frames are skipped, since there is no buffer to show them in',
        ` (${error.message})`,
      );
    };
    return after(acquired instanceof Promise ? acquired.catch(skipFrame) : acquired, (slot) => ({
      slot,
      unseen,
    }));
  }

  /** Later updates build on this one, so it is decoded even if it cannot be shown. */
  private decode(update: Update, slot: Slot<OwnBuffer> | undefined): MaybeAsync<void> {
    const { stream, shape } = this.current();
    const buffer = slot && pixelsOf(slot.buffer.object);
    const overlay = update.more ? undefined : this.overlay;
    this.keepsPicture ||= !buffer || this.overlay !== undefined;
    const ours = !this.keepsPicture && !buffer?.dmabuf && !isPlanar(shape.format);
    const target =
      buffer && (ours || !update.more) ? { buffer, since: slot.updates, ours, overlay } : undefined;
    return decoderOf(this.connection).decode(stream, shape, update, target);
  }

  private finish(update: Update, slot: Slot<OwnBuffer> | undefined, placement: Placement): MaybeAsync<void> {
    return after(this.decode(update, slot), () => {
      if (!slot) return;
      const { stream, shape } = this.current();
      const changed = toPixelRects(shape, pixels().changedSince(stream.picture, this.shown));
      this.shown = slot.updates = stream.updates;
      this.attach(slot.buffer, placement, changed);
    });
  }

  /** Shows a picture that was left unseen. */
  private commitLatest(): MaybeAsync<void> {
    const shown = after(this.begin(false), ({ slot }) => this.finish(NO_CHANGE, slot, IN_PLACE));
    return after(shown, () => this.connection.emit(this.object, 'commit'));
  }

  private current(): { stream: PictureStream; shape: Shape } {
    const { stream, shape } = this;
    if (!stream || !shape) throw new LinkFormatError('a note about a picture that it has not sent');
    return { stream, shape };
  }

  private attach(buffer: OwnBuffer, { x, y, flags }: Placement, changed: readonly Rect[]): void {
    const { connection, object } = this;
    connection.emit(object, 'attach', buffer.object, x, y);
    surfaceOf(object).attachedSize = this.shape;
    buffer.explicit = this.sync.attach(buffer.object, buffer.onRelease);
    if (flags & PictureFlag.damageAll || object.version < 4) connection.emit(object, 'damage', ...EVERYWHERE);
    if (object.version >= 4) for (const rect of changed) connection.emit(object, 'damage_buffer', ...rect);
  }

  private createBuffer(shape: Shape, onRelease: () => void): MaybeAsync<OwnBuffer> {
    const { connection } = this;
    let buffer: OwnBuffer | undefined;
    const onEvent = (): void => void (buffer?.explicit || onRelease());
    return after(
      shape.onGpu ? compositorGpu(connection).createBuffer(shape, onEvent) : undefined,
      (dmabuf) => {
        return (buffer = {
          object: dmabuf ?? createShmBuffer(connection, shape, onEvent),
          onRelease,
          explicit: false,
        });
      },
    );
  }
}

export const displaySurfaces: Handler = {
  display(connection) {
    const surfaces = new WeakMap<WlObject, DisplaySurface>();
    const cached = new CachedCommits();
    const namedIn = (note: { surface: number }): DisplaySurface => {
      const object = connection.linked(note.surface, 'wl_surface');
      if (!object) throw new LinkFormatError(`a picture for object ${note.surface}, which is no surface`);
      const surface = surfaces.get(object) ?? new DisplaySurface(connection, object, cached);
      surfaces.set(object, surface);
      return surface;
    };
    return {
      requests: {
        'wl_surface.attach': ({ target }) => surfaces.get(target)?.forget(),
        '*': (request) => cached.before(request),
      },
      notes: {
        picture: (note) => namedIn(note).show(note),
        exactPiece: (note) => namedIn(note).takePiece(note),
        maskedVideo: (note) => namedIn(note).paintMasked(note),
        keepVideo: (note) => namedIn(note).keepVideo(),
        inexact: (note) => namedIn(note).setInexact(note.pixels),
      },
    };
  },
};
