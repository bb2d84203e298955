// A connection's picture encoder and decoder. Each is used from one pump only, so updates are
// encoded in the order in which they are sent and decoded.
import { PictureDecoder } from '../../picture/encodings/lossless/decoder.ts';
import { PictureEncoder } from '../../picture/encodings/lossless/encoder.ts';
import type { Connection } from '../core/connection.ts';
import { perConnection } from '../core/handler.ts';

const codecsOf = perConnection((connection) => {
  const codecs: { encoder?: PictureEncoder; decoder?: PictureDecoder } = {};
  connection.ids.display.onDestroy(() => {
    codecs.encoder?.close();
    codecs.decoder?.close();
  });
  return codecs;
});

export function encoderOf(connection: Connection): PictureEncoder {
  const { tuner, settings, budget } = connection.half;
  return (codecsOf(connection).encoder ??= new PictureEncoder(tuner, settings.threads, budget.reserve));
}

export function decoderOf(connection: Connection): PictureDecoder {
  const { settings, budget } = connection.half;
  return (codecsOf(connection).decoder ??= new PictureDecoder(settings.threads, budget.reserve));
}

/** The next decoder will have none of the tiles and history of the last one. */
export function forgetEncoder(connection: Connection): void {
  codecsOf(connection).encoder?.close();
  codecsOf(connection).encoder = undefined;
}
