// Both ends of one surface with `--smooth`, joined by records, on a link whose rate the test sets.
import { createTuner } from '../../src/link/compression-tuner.ts';
import { Gauge } from '../../src/link/gauge.ts';
import { PictureDecoder } from '../../src/picture/encodings/lossless/decoder.ts';
import { PictureEncoder } from '../../src/picture/encodings/lossless/encoder.ts';
import { PictureStream } from '../../src/picture/encodings/lossless/stream.ts';
import { Motion } from '../../src/picture/encodings/motion/motion.ts';
import { NO_PREVIEWS } from '../../src/picture/encodings/previews.ts';
import { VideoEncoder } from '../../src/picture/encodings/video.ts';
import { decodeRecord, VideoFlag } from '../../src/relay/core/records.ts';
import { MaskedReceiver } from '../../src/relay/pictures/masked-receiver.ts';
import { maskedNote } from '../../src/relay/pictures/video-notes.ts';
import { lossyTerms } from '../../src/relay/pictures/video-receiver.ts';
import { Canvas } from './pictures.ts';

/** `tamper` may change each note of video. `openEncoder` stands in for the real ones. */
export function maskedLink(
  t,
  { smooth = true, bytesPerMs = 100, bitsPerFrame = 2e5, tamper, openEncoder } = {},
) {
  const capabilities = new Set(['zstd']);
  const tuner = createTuner(() => ({ codec: 'zstd' }), { capabilities, gauge: new Gauge() }, 1);
  const [encoder, decoder] = [new PictureEncoder(tuner, 2), new PictureDecoder(2)];
  const [sent, received] = [new PictureStream(), new PictureStream()];
  const choice = { codec: 'h264', threads: 2, hardware: false, onFallback() {} };
  openEncoder ??= () => new VideoEncoder(choice, false, false);
  const terms = { masked: true, smooth, bitsPerFrame, openEncoder };
  const link = { bytesPerMs, failures: [], lost: 0, video: undefined };
  const host = {
    threads: 2,
    bytesPerMs: () => link.bytesPerMs,
    terms: () => terms,
    onActive() {},
    onFault: (error) => void link.failures.push(error),
    onFailure: (error) => void link.failures.push(error),
  };
  const motion = new Motion(host, encoder, sent);
  const connection = {
    half: {
      link: { capabilities },
      role: 'display',
      settings: { threads: 2 },
      budget: { reserve: () => () => {} },
      warnOnce() {},
    },
    debug() {},
    note: (type) => type === 'videoLost' && (link.lost++, motion.restart()),
  };
  lossyTerms(connection).offered = true;
  let receiver;
  sent.plan(NO_PREVIEWS);
  t.teardown(() => [motion, receiver, encoder, decoder, sent, received].forEach((each) => each?.close()));

  async function show(geometry, update) {
    const target = new Canvas(geometry);
    await decoder.decode(received, geometry, update, { buffer: target, since: 0 });
    return target;
  }
  return Object.assign(link, {
    motion,
    /** Resolves with what the other end shows. */
    async commit(canvas) {
      const { update, region } = await motion.encode(canvas);
      link.video = region;
      if (region?.masked) {
        const record = await maskedNote(
          { surface: 1, codec: 0, tuner },
          region,
          region.masked,
          canvas.geometry,
        );
        const note = decodeRecord(Buffer.concat(record));
        if (note.flags & VideoFlag.first) {
          receiver?.close();
          receiver = new MaskedReceiver(connection);
        }
        await receiver.paint(tamper?.(note) ?? note, received);
      }
      return show(canvas.geometry, update);
    },
    /** The same, but a window's `first` frame stays until it is exact. */
    async show(canvas, first) {
      const shown = await link.commit(canvas);
      return first ? link.settle(canvas.geometry) : shown;
    },
    /** Makes about `area` pixels exact, of those that may be. Returns how many it has. */
    async refresh(geometry, area) {
      const piece = await encoder.refresh(sent, area, 0);
      await decoder.decode(received, geometry, piece);
      return piece.area;
    },
    /** Ends the video, and resolves with the picture once nothing in it is inexact. */
    async settle(geometry) {
      motion.close();
      while ((await link.refresh(geometry, 20_000)) > 0);
      return show(geometry, { blocks: [], area: 0 });
    },
  });
}
