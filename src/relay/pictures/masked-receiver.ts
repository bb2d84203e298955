// The display half's side of masked video. Each frame is painted into the picture, and the next `picture` note shows it.
import { LinkFormatError } from '../../link/bytes.ts';
import { Unpacker } from '../../link/compression.ts';
import { moving, type VideoMask } from '../../native/moving.ts';
import { memoryFor, type PictureStream } from '../../picture/encodings/lossless/stream.ts';
import { VIDEO_CODECS } from '../../picture/encodings/video-choice.ts';
import { VIDEO_FORMATS } from '../../picture/encodings/video-coders.ts';
import { frameSizeOf, VideoDecoder, withPart, type Framing } from '../../picture/encodings/video.ts';
import { checkGeometry } from '../../picture/formats.ts';
import type { Connection } from '../core/connection.ts';
import { VideoFlag, type Note } from '../core/records.ts';
import { coderChoice } from './video-agreement.ts';
import { decodePacket, DECODER_BYTES_PER_PIXEL, lossyTerms } from './video-receiver.ts';

/** The changes of a mask have at most a word and a bit for each pixel, and a byte for each tile. */
const mostMaskBytes = (across: number, down: number): number => 5 * (across + 64) * (down + 16);

function framingOf({
  x,
  y,
  width,
  height,
  shift,
  flags,
  format,
  across,
  down,
}: Note<'maskedVideo'>): Framing {
  const isOnTiles = (x | width) % 64 === 0 && (y | height) % 16 === 0;
  if (!isOnTiles || x < 0 || y < 0 || x >= across || y >= down || shift > 2 || !VIDEO_FORMATS.has(format))
    throw new LinkFormatError('video that does not fit its picture');
  return { rect: [x, y, width, height], shift, alpha: (flags & VideoFlag.alpha) !== 0 };
}

export class MaskedReceiver {
  private readonly mask: VideoMask = moving().createVideoMask();
  private stream: { decoder: VideoDecoder; framing: string; release(): void; broken: boolean } | undefined;

  constructor(private readonly connection: Connection) {}

  async paint(note: Note<'maskedVideo'>, target: PictureStream): Promise<void> {
    const { connection } = this;
    const { format, across, down, blocks } = note;
    const [packet, changes] = blocks;
    const codec = VIDEO_CODECS.at(note.codec);
    if (!lossyTerms(connection).offered) throw new LinkFormatError('video, which was not agreed on');
    if (
      !codec ||
      blocks.length !== 2 ||
      changes.method === 'zstd-history' ||
      changes.size > mostMaskBytes(across, down)
    )
      throw new LinkFormatError('a malformed video note');
    const framing = framingOf(note);
    target.account(memoryFor(checkGeometry({ format, width: across, height: down })));
    if (note.flags & VideoFlag.fresh) {
      this.closeStream();
      const size = frameSizeOf(framing);
      checkGeometry({ format, width: note.width, height: note.height });
      const release = connection.half.budget.reserve(size.width * size.height * DECODER_BYTES_PER_PIXEL);
      const decoder = new VideoDecoder(coderChoice(connection.half, codec), size);
      this.stream = { decoder, framing: JSON.stringify(framing), release, broken: false };
    }
    const { stream } = this;
    if (stream?.framing !== JSON.stringify(framing))
      throw new LinkFormatError('video of a stream that has not started');
    const giveBack = connection.half.budget.reserve(changes.size);
    try {
      const [hasFrame, bytes] = await Promise.all([
        decodePacket(connection, note.surface, codec, stream, packet.bytes),
        new Unpacker().unpack(changes),
      ]);
      const part = moving().applyMask(this.mask, target.picture, across, down, bytes, framing.rect);
      await withPart(part, format, framing, async (rgb) => hasFrame && stream.decoder.paint(rgb, undefined));
    } finally {
      giveBack();
    }
  }

  close(): void {
    this.closeStream();
    moving().close(this.mask);
  }

  private closeStream(): void {
    this.stream?.decoder.close();
    this.stream?.release();
    this.stream = undefined;
  }
}
