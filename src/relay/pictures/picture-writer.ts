// Writes one surface's frames to the link: whole, in quick pieces on a fast link, or in turn with the app's other
// requests on a slow one.
import { totalLength } from '../../link/bytes.ts';
import type { Cutting, PictureStream, Update } from '../../picture/encodings/lossless/stream.ts';
import type { Geometry } from '../../picture/formats.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import { encodeNote, PictureFlag, PIECES } from '../core/records.ts';
import { framesOf } from './frame-callbacks.ts';
import { LargeFrame } from './large-frame.ts';
import { gateOf } from './order/gate.ts';

/** From 400 Mbit/s on, searching and modelling a frame takes longer than sending what that would save. */
const QUICK_BYTES_PER_MS = 50_000;
/** From 800 Mbit/s on, LZ4 pays only while the link is busy with so many earlier bytes. */
const LZ4_BYTES_PER_MS = 100_000;
const BUSY_BYTES = 128 * 1024;
/** Fewer bytes cross a fast link sooner than they are compressed. */
const SMALL_BYTES = 16 * 1024;
/** From 2 Gbit/s on, no compression does. */
const RAW_BYTES_PER_MS = 250_000;

/** A frame of video goes whole up to this size, since the next cannot be encoded while it is in parts. */
const WHOLE_VIDEO_PIECES = 10;

export interface Placement {
  x: number;
  y: number;
  flags: number;
}

export const IN_PLACE: Placement = { x: 0, y: 0, flags: 0 };
export const NO_CHANGE: Update = { blocks: [], area: 0 };

export class PictureWriter {
  /** The app's buffers are dma-bufs. */
  onGpu = false;
  /** A whole frame has been written. */
  private isMapped = false;

  constructor(
    private readonly connection: Connection,
    private readonly surface: WlObject,
    private readonly stream: PictureStream,
  ) {}

  /** How the next frame may be cut up. */
  cutting(geometry: Geometry): Cutting | undefined {
    const { link, settings } = this.connection.half;
    if (!link.capabilities.has(PIECES)) return undefined;
    const { pieceBytes } = gateOf(this.connection);
    const [rate, { codec }] = [link.gauge.burstBytesPerMs, settings.compression];
    // Whoever asks for zstd wants few bytes.
    if (rate < QUICK_BYTES_PER_MS || codec === 'zstd') return { pieceBytes };
    const raw = rate >= RAW_BYTES_PER_MS;
    const pays = (): boolean => !raw && (rate < LZ4_BYTES_PER_MS || link.bytesOnTheWay > BUSY_BYTES);
    const compresses = (bytes: number): boolean =>
      link.capabilities.has('lz4') &&
      (codec === 'lz4' || (codec === 'auto' && bytes > SMALL_BYTES && pays()));
    const send = (piece: Update): void => this.connection.records.write(this.recordOf(geometry, piece));
    return { pieceBytes, spans: { photographsToo: raw, compresses, send } };
  }

  /**
   * Writes a frame that has just been encoded, with the record of its `video` note if it has one. `onWritten` is
   * called when all of it has been, which may be at once. A commit that is being handled waits until then.
   */
  write(
    geometry: Geometry,
    update: Update,
    placement: Placement,
    onWritten: () => void,
    video?: Buffer[],
  ): void {
    const { connection, surface } = this;
    const gate = gateOf(connection);
    const finish = (last: Update): void => {
      if (placement.flags & PictureFlag.reportApplied) framesOf(connection).expectApplied(surface);
      connection.records.write(this.recordOf(geometry, last, placement));
      this.isMapped = true;
    };
    const isLargeVideo =
      video &&
      totalLength(video) > WHOLE_VIDEO_PIECES * gate.pieceBytes &&
      connection.half.link.capabilities.has(PIECES);
    if (!update.more && !isLargeVideo) {
      if (video) connection.records.write(video);
      finish(update);
      return onWritten();
    }
    const recordOf = (piece: Update): Buffer[] => this.recordOf(geometry, { ...piece, more: true });
    if (update.blocks.length > 0) connection.records.write(recordOf(update));
    const frame = new LargeFrame(
      connection,
      surface,
      this.stream,
      update.more === true,
      recordOf,
      () => finish(NO_CHANGE),
      video,
    );
    gate.send(frame, !this.isMapped, () => {
      onWritten();
      framesOf(connection).of(surface).pacer.check();
    });
  }

  private recordOf(geometry: Geometry, update: Update, { x, y, flags }: Placement = IN_PLACE): Buffer[] {
    const { blocks, area, previews } = update;
    if (this.onGpu) flags |= PictureFlag.onGpu;
    if (previews) flags |= PictureFlag.previews;
    if (update.spans) flags |= PictureFlag.spans;
    if (update.more) flags |= PictureFlag.more;
    const { format, width, height } = geometry;
    return encodeNote(
      'picture',
      { surface: this.surface.linkId, format, width, height, x, y, flags, area },
      previews ? [...blocks, { method: 'none', size: previews.length, bytes: previews }] : blocks,
    );
  }
}
