// A buffer that is used outside a commit (an icon, a shadow, a capture) gets a mirror in the display
// half, under the same id and with the same layout. Requests about it are then simply forwarded.
import { after, withCleanUp, mapLimited, type MaybeAsync } from '../../flow/maybe-async.ts';
import { LinkFormatError } from '../../link/bytes.ts';
import type { Message } from '../../peer/message.ts';
import { PictureStream } from '../../picture/encodings/lossless/stream.ts';
import { sameGeometry, shmPlanesOf } from '../../picture/formats.ts';
import { isCompositorId, type WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import { perConnection, type Handler } from '../core/handler.ts';
import { pixelsOf } from '../scene/buffer-pixels.ts';
import { createShmBuffer } from './buffers.ts';
import { decoderOf, encoderOf } from './codecs.ts';

/** A stream that has one picture only. */
const ONE_OFF = 0;
/** Enough to record this many outputs or windows at once without sending any of them afresh. */
const MOST_STREAMS = 8;

/** The app half names some dma-bufs itself, as a compositor does, and on the link those ids are taken. */
const OWN_ID_SHIFT = 0x01000000;

/** Requests whose buffer the compositor writes, so that its content need not be sent. */
export const writtenByCompositor = new WeakSet<Message>();

function streamTable(connection: Connection): Map<number, PictureStream> {
  const streams = new Map<number, PictureStream>();
  connection.ids.display.onDestroy(() => streams.forEach((stream) => stream.close()));
  return streams;
}

const sentStreams = perConnection(streamTable);
const receivedStreams = perConnection(streamTable);

function endStream(streams: Map<number, PictureStream>, key: number): void {
  streams.get(key)?.close();
  streams.delete(key);
}

/** Runs `use` with the stream of that key, which becomes the most recently used. */
function withStream<T>(
  { half }: Connection,
  streams: Map<number, PictureStream>,
  key: number,
  use: (stream: PictureStream) => MaybeAsync<T>,
): MaybeAsync<T> {
  const stream = streams.get(key) ?? new PictureStream(half.budget.reserve);
  streams.delete(key);
  streams.set(key, stream);
  return withCleanUp(
    () => use(stream),
    () => key === ONE_OFF && endStream(streams, key),
  );
}

/** In the app half: gives the buffer a mirror, unless it has one. */
export function mirror(connection: Connection, object: WlObject): void {
  const buffer = pixelsOf(object);
  if (!buffer || object.linkId !== 0) return;
  connection.ids.link(object, isCompositorId(object.id) ? object.id - OWN_ID_SHIFT : undefined);
  connection.note('mirror', { buffer: object.linkId, ...buffer.geometry, stride: buffer.stride });
}

/** Sends a buffer's pixels to its mirror. Contents with one `key` are each coded against the last. */
export function sendContent(
  connection: Connection,
  object: WlObject,
  key: number = ONE_OFF,
): MaybeAsync<void> {
  const buffer = pixelsOf(object);
  if (!buffer) return;
  const streams = sentStreams(connection);
  if (!streams.has(key) && streams.size >= MOST_STREAMS) {
    const [oldest] = streams.keys();
    endStream(streams, oldest);
    connection.note('endStream', { stream: oldest });
  }
  // The buffer may be destroyed meanwhile, but its id is freed only by a later message of this pump.
  const { linkId } = object;
  const update = withStream(connection, streams, key, (stream) =>
    encoderOf(connection).encode(stream, buffer),
  );
  return after(update, ({ blocks, area }) => {
    const { format, width, height } = buffer.geometry;
    connection.note('content', { buffer: linkId, stream: key, format, width, height, area }, blocks);
  });
}

export const mirroredBuffers: Handler = {
  app: (connection) => ({
    requests: {
      '*'(request) {
        if (request.signature.objectArgs.length === 0) return;
        const objects = request.signature.objectArgs.flatMap((index) => {
          const object = request.optionalObject(index);
          return object && pixelsOf(object) ? [object] : [];
        });
        if (objects.length === 0) return;
        const sent = mapLimited(objects, 1, (object) => {
          mirror(connection, object);
          return writtenByCompositor.has(request) ? undefined : sendContent(connection, object);
        });
        return after(sent, () => undefined);
      },
    },
  }),

  display: (connection) => ({
    notes: {
      mirror({ buffer, format, width, height, stride }) {
        if (buffer === 0 || stride < (shmPlanesOf({ format, width, height })?.[0].rowBytes ?? 0))
          throw new LinkFormatError(`a mirror with stride ${stride}`);
        connection.ids.link(
          createShmBuffer(connection, { format, width, height }, undefined, stride),
          buffer,
        );
      },
    },
  }),

  both: (connection) => ({
    notes: {
      content({ buffer, stream: key, format, width, height, area, blocks }) {
        const streams = receivedStreams(connection);
        if (!streams.has(key) && streams.size >= MOST_STREAMS)
          throw new LinkFormatError(`over ${MOST_STREAMS} streams of content`);
        const object = connection.ids.find('link', buffer);
        // Later updates build on this one, so it is decoded even if its buffer is gone.
        const target = object && pixelsOf(object);
        if (target && !sameGeometry({ format, width, height }, target.geometry))
          throw new LinkFormatError(`content of the wrong size for buffer ${buffer}`);
        const decoded = withStream(connection, streams, key, (stream) =>
          decoderOf(connection).decode(
            stream,
            { format, width, height },
            { blocks, area },
            target && { buffer: target, since: 0 },
          ),
        );
        return after(decoded, () => undefined);
      },
      endStream: ({ stream }) => endStream(receivedStreams(connection), stream),
    },
  }),
};
