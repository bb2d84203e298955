// Real sound servers that have a null sink for a speaker, tones to play, and a way to tell what was heard.
import fs from 'node:fs';
import { delimiter, join } from 'node:path';
import { folder, launch, output, run, until } from './processes.ts';

export const RATE = 48_000;
/** The name of a server's null sink, which is its default. */
export const SPEAKER = 'speaker';
/** The programs of each kind of server. */
export const SOUND_SERVERS = {
  pulseaudio: ['pulseaudio'],
  pipewire: ['pipewire', 'wireplumber', 'pipewire-pulse'],
};

const NULL_SINK = ['module-null-sink', `sink_name=${SPEAKER}`, `rate=${RATE}`, 'channels=2'];

const STARTERS = {
  async pulseaudio(start) {
    const modules = ['module-native-protocol-unix', `${NULL_SINK.join(' ')} norewinds=1`];
    start(['pulseaudio', '-n', '--exit-idle-time=-1', ...modules.flatMap((module) => ['-L', module])]);
  },
  /** With the distribution's own configuration, as on a desktop. */
  async pipewire(start, env, answers) {
    const bus = `unix:path=${env.XDG_RUNTIME_DIR}/sound-bus`;
    const more = { DBUS_SESSION_BUS_ADDRESS: bus };
    await start(['dbus-daemon', '--session', `--address=${bus}`, '--print-address']).says(/unix/, 'stdout');
    start(['pipewire'], more);
    await answers(['pw-cli', 'info', '0']);
    start(['wireplumber'], more);
    start(['pipewire-pulse'], more);
    await answers(['pactl', 'load-module', ...NULL_SINK]);
  },
};

/** A server of that `kind` in folders of its own. A program that is given `env` finds it in the usual place. */
export async function startSoundServer(t, kind = 'pulseaudio', ownEnv = {}) {
  const programs = [];
  const stop = async () => {
    for (const running of programs.splice(0).reverse()) await running.stop();
  };
  const env = { XDG_RUNTIME_DIR: folder(t), HOME: folder(t) };
  // PulseAudio keeps its cookie in XDG_CONFIG_HOME, which `launch` would set to a folder that is not there.
  env.XDG_CONFIG_HOME = join(env.HOME, '.config');
  const answers = (words, pattern = /^/) =>
    until(
      () => `an answer to ${words.join(' ')}, after: ${programs.map(({ stderr }) => stderr).join('')}`,
      async () => {
        const { status, stdout } = await run(t, words, { env });
        return status === 0 && pattern.test(stdout);
      },
      50,
    );
  const startProgram = (words, more) => {
    programs.push(launch(t, words, { env: { ...env, ...ownEnv, ...more } }));
    return programs.at(-1);
  };
  /** Also starts a server that was stopped. Its recorders have ended with it. */
  const restart = async () => {
    await stop();
    await STARTERS[kind](startProgram, env, answers);
    await answers(['pactl', 'get-default-sink'], new RegExp(`^${SPEAKER}$`, 'm'));
  };
  await restart();
  const pactl = async (...words) => `${await output(t, ['pactl', ...words], { env })}`;
  /** For a program that has another runtime folder. */
  const clientEnv = {
    PULSE_SERVER: `unix:${env.XDG_RUNTIME_DIR}/pulse/native`,
    PULSE_COOKIE: join(env.XDG_CONFIG_HOME, 'pulse/cookie'),
  };
  return { env, clientEnv, pactl, restart, stop };
}

/** Bytes of s16le as samples. A frame that has come only in part is left out. */
export const samplesOf = (bytes) =>
  new Int16Array(Uint8Array.from(bytes.subarray(0, bytes.length & ~3)).buffer);

/** Records what the default sink plays. `samples()` gives all of it so far, left and right in turn. */
export async function record(t, env) {
  const format = ['--format=s16le', `--rate=${RATE}`, '--channels=2', '--latency-msec=20'];
  const running = launch(t, ['parec', '-d', '@DEFAULT_MONITOR@', '--raw', ...format], { env });
  await until(
    () => `parec to record, after: ${running.stderr}`,
    () => running.bytes.length > 0,
  );
  return { running, samples: () => samplesOf(running.bytes), stop: running.stop };
}

/** Writes a stereo WAV file at half of full scale. `hertz` is one frequency, or the left one and the right one. */
export function writeTone(file, { hertz, seconds }) {
  const frequencies = Array.isArray(hertz) ? hertz : [hertz, hertz];
  const samples = Int16Array.from(
    { length: 2 * Math.round(seconds * RATE) },
    (_, at) => 16_384 * Math.sin((2 * Math.PI * frequencies[at & 1] * (at >> 1)) / RATE),
  );
  const header = Buffer.alloc(44);
  header.write('RIFF....WAVEfmt ');
  header.writeUInt32LE(36 + samples.byteLength, 4);
  header.writeUInt32LE(16, 16);
  header.writeUInt16LE(1, 20); // PCM
  header.writeUInt16LE(2, 22); // channels
  header.writeUInt32LE(RATE, 24);
  header.writeUInt32LE(4 * RATE, 28); // bytes a second
  header.writeUInt16LE(4, 32); // bytes a frame
  header.writeUInt16LE(16, 34); // bits a sample
  header.write('data', 36);
  header.writeUInt32LE(samples.byteLength, 40);
  fs.writeFileSync(file, Buffer.concat([header, Buffer.from(samples.buffer)]));
  return file;
}

const WINDOW_MS = 10;
const WINDOW = (RATE * WINDOW_MS) / 1000;
/** A quarter of the amplitude that `writeTone` gives. */
const AUDIBLE = 4096;

/**
 * The amplitude of one frequency in each 10 ms of a channel, where 0 is the left and 1 the right.
 * Frequencies that are multiples of 100 Hz do not show in each other's amplitudes.
 */
export function amplitudes(samples, hertz, channel) {
  const phases = Array.from({ length: WINDOW }, (_, at) => (2 * Math.PI * hertz * at) / RATE);
  const [cosines, sines] = [phases.map(Math.cos), phases.map(Math.sin)];
  return Array.from({ length: Math.floor(samples.length / 2 / WINDOW) }, (_, window) => {
    let [real, imaginary] = [0, 0];
    for (let at = 0; at < WINDOW; at++) {
      const sample = samples[2 * (window * WINDOW + at) + channel];
      real += sample * cosines[at];
      imaginary += sample * sines[at];
    }
    return (2 * Math.hypot(real, imaginary)) / WINDOW;
  });
}

/** How many milliseconds of that frequency the left and the right channel hold. */
export const toneMs = (samples, hertz) =>
  [0, 1].map(
    (channel) => WINDOW_MS * amplitudes(samples, hertz, channel).filter((size) => size > AUDIBLE).length,
  );

/** The size of the largest sample, which is 0 for silence. */
export const peakOf = (samples) => samples.reduce((peak, sample) => Math.max(peak, Math.abs(sample)), 0);

/** A folder to use as PATH, with a link to every program of this one's PATH but those. */
export function pathWith(t, { without }) {
  const links = folder(t);
  const taken = new Set(without);
  for (const directory of process.env.PATH.split(delimiter).filter((name) => fs.existsSync(name)))
    for (const name of fs.readdirSync(directory)) {
      if (!taken.has(name)) fs.symlinkSync(join(directory, name), join(links, name));
      taken.add(name);
    }
  return links;
}
