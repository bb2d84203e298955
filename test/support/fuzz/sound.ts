// Fuzzes the display half's side of sound in this process: with damaged packets, wild times and floods.
// It plays through the sound server that PULSE_SERVER names.
import { SoundReceiver } from '../../../src/audio/receiver.ts';
import { encodePacket } from '../../../src/audio/records.ts';
import { answer, dial } from '../../../src/link/handshake.ts';
import { RecordStream } from '../../../src/link/records.ts';
import { fdTransport } from '../../../src/link/transport.ts';
import { audio } from '../../../src/native/audio.ts';
import { sys } from '../../../src/native/sys.ts';
import { Purpose } from '../../../src/relay/core/half.ts';
import { Relay } from '../../../src/relay/relay.ts';
import { sleep, within } from '../processes.ts';
import { seeded } from '../random.ts';
import { startSoundServer } from '../sound.ts';
import { mutate } from './halves.ts';

export async function startFuzzSpeaker(t) {
  Object.assign(process.env, (await startSoundServer(t)).clientEnv);
}

/** Returns the refusals. The link must outlive them. */
export async function fuzzSound(seed) {
  const random = seeded(seed);
  const warnings = [];
  // A busy sound server turns some away when many runs connect at once.
  const warn = (text) => text.includes('(Connection refused)') || warnings.push(text);
  const log = { debug() {}, info() {}, warn };
  const [near, far] = sys().socketPair();
  const [link, theirs] = await Promise.all([dial(fdTransport(near), []), answer(fdTransport(far), [])]);
  const half = new Relay('display', theirs, { log, compression: { codec: 'none' }, threads: 1 });
  const receiver = new SoundReceiver(half);
  theirs.onChannel = (channel) => receiver.accept(channel);
  const encoder = audio().createEncoder(112_000);
  const damage = random.pick([0, 0.01, 0.1]);
  let [records, playedAt] = [undefined, 0];
  for (let step = 0; step < 40; step++) {
    if (!records || random.chance(0.05)) {
      const ignore = () => {};
      records = new RecordStream(link.open(Purpose.sound), 100, ignore, ignore);
      records.write([random.bytes(random.int(200))]);
    }
    playedAt = random.chance(0.05)
      ? random.pick([0, 2 ** 53 - 1e6])
      : playedAt + random.pick([0, 10, 10, 500]);
    const opus = random.chance(0.1) ? Buffer.alloc(0) : audio().encode(encoder, random.bytes(1920));
    const record = Buffer.concat(encodePacket({ playedAt, opus }));
    for (let count = random.chance(0.005) ? 5000 : 1; count > 0; count--)
      records.write([Buffer.from(record)]);
    if (random.chance(damage)) records.write([mutate(random, record)]);
    if (random.chance(damage / 4)) records.channel.write(random.bytes(random.int(3000)));
    if (random.chance(0.4)) await sleep(1);
  }
  audio().close(encoder);
  await link.close();
  const end = await theirs.ended;
  await within(`the display half to let go (sound, seed ${seed})`, half.idle());
  const unexpected = warnings.filter((text) => !text.startsWith('no sound: the other half sent'));
  if (end || unexpected.length > 0 || warnings.length > 1)
    throw new Error(`sound, seed ${seed}: ${end?.message ?? warnings.join('\n')}`);
  return warnings;
}
