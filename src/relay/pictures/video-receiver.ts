// The display half's side of video, and the notes by which the halves agree on it.
import { LinkFormatError } from '../../link/bytes.ts';
import { Unpacker } from '../../link/compression.ts';
import type { Overlay } from '../../picture/encodings/lossless/stream.ts';
import { VIDEO_CODECS, type VideoCodec } from '../../picture/encodings/video-choice.ts';
import {
  availableCodecs,
  decodesPlainOnly,
  PLANAR_VIDEO_FORMATS,
  VIDEO_FORMATS,
} from '../../picture/encodings/video-coders.ts';
import { VideoDecoder, withPlanes, withRegion } from '../../picture/encodings/video.ts';
import { allWords, checkGeometry, type Geometry, type Rect } from '../../picture/formats.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import { perConnection, type Handler } from '../core/handler.ts';
import { JPEG_BIT, PLAIN_H264_BIT, VideoFlag, type Note } from '../core/records.ts';
import type { RelaySettings } from '../core/settings.ts';
import { appSurface } from './app-surface.ts';
import { coderChoice, hasJpeg, toMask, videoAgreement } from './video-agreement.ts';

interface Stream {
  readonly decoder: VideoDecoder;
  readonly rect: Rect;
  readonly release: () => void;
  alpha?: Buffer;
  /** It goes over the next picture. */
  due: boolean;
  /** Packets are of no use until a fresh one. */
  broken: boolean;
}

const streams = new WeakMap<WlObject, Stream | undefined>();
/** A decoder keeps a few frames. */
export const DECODER_BYTES_PER_PIXEL = 12;

export function endVideo(surface: WlObject): void {
  const stream = streams.get(surface);
  if (!stream) return;
  stream.decoder.close();
  stream.release();
  streams.set(surface, undefined);
}

/** The region for the picture that has just arrived. One without a region ends the stream. */
export function takeOverlay(surface: WlObject, geometry: Geometry): Overlay | undefined {
  const { format, width, height } = geometry;
  const stream = streams.get(surface);
  if (!stream?.due) return void endVideo(surface);
  stream.due = false;
  const { rect, decoder, alpha } = stream;
  if (PLANAR_VIDEO_FORMATS.has(format)) {
    if (alpha || rect.join() !== [0, 0, width, height].join())
      throw new LinkFormatError('video of a planar picture that is not all of it, or has alpha');
    const paint: Overlay['paint'] = (view) =>
      withPlanes(view, geometry, (planes) => decoder.paint(planes, undefined));
    return decoder.hasFrame ? { rect: allWords(geometry), paint } : undefined;
  }
  if (
    !VIDEO_FORMATS.has(format) ||
    rect[0] < 0 ||
    rect[1] < 0 ||
    rect[0] + rect[2] > width ||
    rect[1] + rect[3] > height
  )
    throw new LinkFormatError('video that does not fit its picture');
  return decoder.hasFrame
    ? {
        rect,
        paint: (view, place = rect) => withRegion(view, format, place, (rgb) => decoder.paint(rgb, alpha)),
      }
    : undefined;
}

/** Failures in a row, of each codec. A decoder can be present and of no use. */
const failuresOf = perConnection(() => new Map<VideoCodec, number>());
const MOST_FAILURES = 3;

/** A decoder is much code to expose, so a host that is not trusted gets one only at the user's word. */
const takesLossy = ({ video, untrusted }: RelaySettings): boolean =>
  video ? video.codec !== undefined : !untrusted;

/** Whether the app half has been told that it may send video and previews. */
export const lossyTerms: (connection: Connection) => { offered: boolean } = perConnection(() => ({
  offered: false,
}));

function answer(connection: Connection): void {
  const working = availableCodecs(false).filter(
    (codec) => (failuresOf(connection).get(codec) ?? 0) < MOST_FAILURES,
  );
  const extras = (hasJpeg(connection.half) ? JPEG_BIT : 0) | (decodesPlainOnly() ? PLAIN_H264_BIT : 0);
  connection.note('videoAnswer', { codecs: toMask(working) | extras });
}

async function receive(connection: Connection, note: Note<'video'>): Promise<void> {
  const { half } = connection;
  const { x, y, width, height, blocks } = note;
  const [packet, alpha] = blocks;
  const surface = connection.linked(note.surface, 'wl_surface');
  const codec = VIDEO_CODECS.at(note.codec);
  if (!surface || !codec || (alpha && (alpha.size !== width * height || alpha.method === 'zstd-history')))
    throw new LinkFormatError('a malformed video note');
  if (note.flags & VideoFlag.fresh) {
    if (!streams.has(surface)) surface.onDestroy(() => endVideo(surface));
    endVideo(surface);
    checkGeometry({ format: 1, width, height });
    const release = half.budget.reserve(width * height * DECODER_BYTES_PER_PIXEL);
    streams.set(surface, {
      decoder: new VideoDecoder(coderChoice(half, codec), { width, height }),
      rect: [x, y, width, height],
      release,
      due: false,
      broken: false,
    });
  }
  const stream = streams.get(surface);
  if (stream?.rect.join() !== [x, y, width, height].join())
    throw new LinkFormatError('video of a stream that has not started');
  stream.due = true;
  if (!packet) return;
  // The record's memory is freed after this hook.
  stream.alpha =
    alpha && (alpha.method === 'none' ? Buffer.from(alpha.bytes) : await new Unpacker().unpack(alpha));
  await decodePacket(connection, note.surface, codec, stream, packet.bytes);
}

/** After a damaged packet it asks for a key frame. Returns whether there is a new frame. */
export async function decodePacket(
  connection: Connection,
  surface: number,
  codec: VideoCodec,
  stream: Pick<Stream, 'decoder' | 'broken'>,
  packet: Buffer,
): Promise<boolean> {
  if (stream.broken) return false;
  const failures = failuresOf(connection);
  try {
    await stream.decoder.decode(packet);
    failures.delete(codec);
    return true;
  } catch (error) {
    connection.debug(`asking for a key frame: ${(error as Error).message}`);
    stream.broken = true;
    connection.note('videoLost', { surface });
    failures.set(codec, (failures.get(codec) ?? 0) + 1);
    if (failures.get(codec) === MOST_FAILURES) {
      connection.half.warnOnce(`${codec} cannot be decoded here`, ` (${(error as Error).message})`);
      answer(connection);
    }
    return false;
  }
}

export const videoReceiver: Handler = {
  app(connection) {
    videoAgreement(connection).current();
    return {
      notes: {
        videoAnswer: ({ codecs }) => videoAgreement(connection).answered(codecs),
        videoLost(note) {
          const surface = connection.linked(note.surface, 'wl_surface');
          if (surface) appSurface(connection, surface).sender?.restartVideo();
        },
      },
    };
  },

  display(connection) {
    const lossy = lossyTerms(connection);
    return {
      notes: {
        videoQuery() {
          lossy.offered = takesLossy(connection.half.settings);
          if (lossy.offered) answer(connection);
          else connection.note('videoAnswer', { codecs: 0 });
        },
        video(note) {
          if (!lossy.offered) throw new LinkFormatError('video, which was not agreed on');
          return receive(connection, note);
        },
      },
    };
  },
};
