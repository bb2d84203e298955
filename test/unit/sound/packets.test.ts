// From recorded samples to packets, and from packets to the samples that are played.
import t from 'tap';
import { Packetizer } from '../../../src/audio/packetizer.ts';
import { audio, loadAudio } from '../../../src/native/audio.ts';
import { whyUnavailable } from '../../../src/native/load.ts';
import { seeded } from '../../support/random.ts';

const PACKET_BYTES = 1920;
const needsOpus = () => ({ skip: !process.env.CI && whyUnavailable(loadAudio) });

t.test('packets hold all of each sound and little of the silence, however the samples come', async (t) => {
  for (let seed = 0; seed < 30; seed++) {
    const random = seeded(seed);
    const sounds = [0, 1, 2].map(() => random.bytes(PACKET_BYTES * random.between(1, 50)));
    const recorded = Buffer.concat(sounds.flatMap((sound) => [sound, Buffer.alloc(PACKET_BYTES * 60)]));
    const [sent, stamps] = [[[]], []];
    const packetizer = new Packetizer((playedAt, samples) => {
      stamps.push(playedAt);
      if (samples) sent.at(-1).push(samples);
      else sent.push([]);
    });
    for (let at = 0; at < recorded.length;) {
      const piece = recorded.subarray(at, (at += 4 * random.between(1, 2000)));
      packetizer.push(piece, Math.min(at, recorded.length) / 192 + random.int(5));
    }
    const expected = sounds.map((sound) => Buffer.concat([sound, Buffer.alloc(19 * PACKET_BYTES)]));
    t.ok(sent.length === 4 && expected.every((sound, index) => sound.equals(Buffer.concat(sent[index]))));
    t.ok(stamps.slice(1).every((stamp, index) => stamp - stamps[index] > 5));
  }
});

t.test('a tone keeps its channels, and has no click while its stretch changes', needsOpus(), async (t) => {
  for (let seed = 0; seed < 5; seed++) {
    const random = seeded(seed);
    const step = (2 * Math.PI * random.between(100, 2000)) / 48_000;
    const [encoder, decoder] = [audio().createEncoder(112_000), audio().createDecoder()];
    const played = [];
    let frames = 0;
    for (let packet = 0; packet < 100; packet++) {
      const samples = Int16Array.from({ length: 960 }, (_, at) =>
        at & 1 ? 0 : 16_384 * Math.sin(step * (480 * packet + at / 2)),
      );
      const stretch = 1 + random.between(-5000, 5000) / 1e6;
      const bytes = audio().decode(decoder, audio().encode(encoder, new Uint8Array(samples.buffer)), stretch);
      played.push(...new Float32Array(Uint8Array.from(bytes).buffer));
      frames += 480 * stretch;
    }
    t.ok(Math.abs(played.length / 2 - frames) < 2);
    const [left, right] = [0, 1].map((side) => played.filter((_, at) => at > 4800 && at % 2 === side));
    // Each sample of a sine follows from the two before it.
    const errors = left.slice(2).map((sample, at) => sample + left[at] - 2 * Math.cos(step) * left[at + 1]);
    const peak = (samples) => samples.reduce((most, sample) => Math.max(most, Math.abs(sample)), 0);
    t.ok(Math.abs(peak(left) - 0.5) < 0.1 && peak(right) < 0.01, `${peak(left)} and ${peak(right)}`);
    t.ok(peak(errors) < 0.004, `the largest step is ${peak(errors)}`);
  }
});

t.test('random packets are refused, or give 10 ms within full scale', needsOpus(), async (t) => {
  const [random, decoder] = [seeded(1), audio().createDecoder()];
  const outcomes = { refused: 0, played: 0, wrong: 0 };
  for (let count = 0; count < 3000; count++) {
    try {
      const bytes = audio().decode(decoder, random.bytes(random.between(1, 400)), 1);
      const samples = new Float32Array(Uint8Array.from(bytes).buffer);
      outcomes[
        samples.length === 960 && samples.every((sample) => Math.abs(sample) <= 1) ? 'played' : 'wrong'
      ]++;
    } catch {
      outcomes.refused++;
    }
  }
  t.ok(outcomes.refused > 1000 && outcomes.played > 100);
  t.equal(outcomes.wrong, 0);
});
