import t from 'tap';
import { createTuner } from '../../../src/link/compression-tuner.ts';
import { Gauge } from '../../../src/link/gauge.ts';
import { pixels } from '../../../src/native/pixels.ts';
import { PictureEncoder, PictureStream } from '../../../src/picture/encodings/lossless.ts';
import { Motion } from '../../../src/picture/encodings/motion.ts';
import { paintFilm } from '../../support/film.ts';
import { Canvas } from '../../support/pictures.ts';

t.test('a request for a key frame that comes during a survey is not lost', async (t) => {
  const encoder = {
    encode: async (_rgb, _origin, _bits, fresh) => ({ packet: Buffer.of(1), fresh }),
    close() {},
  };
  const terms = { openEncoder: () => encoder };
  const tuner = createTuner(() => ({ codec: 'none' }), { capabilities: new Set(), gauge: new Gauge() }, 1);
  const host = { threads: 1, bytesPerMs: () => 1, terms: () => terms, onActive() {}, onFailure: t.error };
  const motion = new Motion(host, new PictureEncoder(tuner, 1), new PictureStream());
  const canvas = new Canvas({ format: 1, width: 256, height: 128 });
  const isKeyFrame = async () => {
    paintFilm(canvas, [0, 0, 256, 128]);
    return (await motion.encode(canvas)).region?.fresh;
  };
  t.same([await isKeyFrame(), await isKeyFrame(), await isKeyFrame()], [undefined, true, false]);
  const { survey } = pixels();
  pixels().survey = (...args) => survey(...args).finally(() => motion.restart());
  const during = await isKeyFrame();
  pixels().survey = survey;
  t.same([during, await isKeyFrame()], [true, false]);
});
