// The display half shows each picture that arrives in a buffer of its own.
import { after, type MaybeAsync } from '../../flow/maybe-async.ts';
import { LinkFormatError } from '../../link/bytes.ts';
import { Swapchain, type Shape } from '../../picture/buffers/swapchain.ts';
import { PictureStream, type Overlay, type Update } from '../../picture/encodings/lossless.ts';
import { EVERYWHERE, sameGeometry, toPixelRects, type Rect } from '../../picture/formats.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import type { Handler } from '../core/handler.ts';
import { PictureFlag, type Note } from '../core/records.ts';
import { pixelsOf } from '../scene/buffer-pixels.ts';
import { surfaceOf } from '../scene/surface.ts';
import { createShmBuffer } from './buffers.ts';
import { CachedCommits } from './cached-commits.ts';
import { decoderOf } from './codecs.ts';
import { compositorGpu, NoBuffer } from './gpu/compositor-gpu.ts';
import { CompositorSync } from './gpu/compositor-sync.ts';
import type { Placement } from './picture-sender.ts';
import { endVideo, lossyTerms, takeOverlay } from './video-receiver.ts';

interface OwnBuffer {
  object: WlObject;
  onRelease(): void;
  /** Its release comes through explicit sync, and not as its event. */
  explicit: boolean;
}

function updateOf(connection: Connection, { flags, blocks, area }: Note<'picture'>): Update {
  if (!(flags & PictureFlag.previews)) return { blocks, area };
  if (!lossyTerms(connection).offered) throw new LinkFormatError('a preview, which was not agreed on');
  const last = blocks.at(-1);
  if (last?.method !== 'none' || blocks.length < 2) throw new LinkFormatError('a malformed preview');
  return { blocks: blocks.slice(0, -1), area, previews: last.bytes };
}

class DisplaySurface {
  private stream: PictureStream | undefined;
  private shape: Shape | undefined;
  private overlay: Overlay | undefined;
  /** The picture has changed in ways that the compositor has not been shown. */
  private skipped = false;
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
    this.stream = this.shape = this.overlay = undefined;
    this.connection.half.setInexact(this, 0);
    this.cached.forget(surfaceOf(this.object));
    endVideo(this.object);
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
    const update = updateOf(connection, note);
    const inPlace = sameGeometry(shape, this.shape) && note.x === 0 && note.y === 0;
    const unseen = this.cached.hasEnough(surfaceOf(object)) && inPlace;
    this.shape = shape;
    this.overlay = takeOverlay(object, shape);
    if (unseen) {
      const showLatest = (): MaybeAsync<void> =>
        this.apply({ blocks: [], area: 0 }, { x: 0, y: 0, flags: 0 });
      this.cached.owe(surfaceOf(object), () => after(showLatest(), () => connection.emit(object, 'commit')));
    }
    return after(this.apply(update, unseen ? undefined : note), () => {
      if (note.flags & PictureFlag.reportApplied) connection.note('applied', {});
    });
  }

  /** Without a placement, the picture is not attached. */
  private apply(update: Update, placement: Placement | undefined): MaybeAsync<void> {
    const { connection, overlay } = this;
    const { stream, shape } = this.current();
    const acquired = placement && this.swapchain.acquire(shape);
    const skipFrame = (error: unknown): undefined => {
      if (!(error instanceof NoBuffer)) throw error;
      connection.half.warnOnce(
        'frames are skipped, since there is no buffer to show them in',
        ` (${error.message})`,
      );
    };
    // Later updates build on this one, so it is decoded even if it cannot be shown.
    return after(acquired instanceof Promise ? acquired.catch(skipFrame) : acquired, (slot) =>
      after(
        decoderOf(connection).decode(
          stream,
          shape,
          update,
          slot && pixelsOf(slot.buffer.object),
          slot?.updates ?? 0,
          overlay,
        ),
        (changed) => {
          if (slot && placement) {
            slot.updates = stream.updates;
            this.attach(slot.buffer, placement, toPixelRects(shape, changed));
          }
          this.skipped = !slot;
        },
      ),
    );
  }

  async takePiece(note: Note<'exactPiece'>): Promise<void> {
    const { stream, shape } = this.current();
    await decoderOf(this.connection).decodeUnseen(stream, shape, note);
    this.skipped = true;
  }

  async keepVideo(): Promise<void> {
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

  private current(): { stream: PictureStream; shape: Shape } {
    const { stream, shape } = this;
    if (!stream || !shape) throw new LinkFormatError('a note about a picture that it has not sent');
    return { stream, shape };
  }

  private attach(buffer: OwnBuffer, { x, y, flags }: Placement, changed: readonly Rect[]): void {
    const { connection, object } = this;
    connection.emit(object, 'attach', buffer.object, x, y);
    buffer.explicit = this.sync.attach(buffer.object, buffer.onRelease);
    if (flags & PictureFlag.damageAll || this.skipped || object.version < 4)
      connection.emit(object, 'damage', ...EVERYWHERE);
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
        keepVideo: (note) => namedIn(note).keepVideo(),
        inexact: (note) => namedIn(note).setInexact(note.pixels),
      },
    };
  },
};
