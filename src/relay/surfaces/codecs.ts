// A connection's picture encoder and decoder. Each is used from one pump only, so updates are
// encoded in the order in which they are sent and decoded.
import { PictureDecoder, PictureEncoder } from '../../picture/encodings/lossless.ts';
import type { Connection } from '../connection.ts';
import { perConnection } from '../handler.ts';

function closedWith<T extends { close(): void }>(connection: Connection, codec: T): T {
  connection.ids.display.onDestroy(() => codec.close());
  return codec;
}

export const encoderOf: (connection: Connection) => PictureEncoder = perConnection((connection) =>
  closedWith(
    connection,
    new PictureEncoder(
      connection.half.tuner,
      connection.half.settings.threads,
      connection.half.budget.reserve,
    ),
  ),
);

export const decoderOf: (connection: Connection) => PictureDecoder = perConnection((connection) =>
  closedWith(
    connection,
    new PictureDecoder(connection.half.settings.threads, connection.half.budget.reserve),
  ),
);
