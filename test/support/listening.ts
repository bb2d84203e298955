// A desktop that listens, an apps' host, and the check that a tone which is played there is heard here.
import fs from 'node:fs';
import { join } from 'node:path';
import { Compositor } from './compositor.ts';
import { startHalves } from './halves.ts';
import { folder, needs, output, until } from './processes.ts';
import {
  pathWith,
  peakOf,
  RATE,
  record,
  SOUND_SERVERS,
  startSoundServer,
  toneMs,
  writeTone,
} from './sound.ts';

export const KINDS = Object.keys(SOUND_SERVERS);
/** Test options, as from `needs`. */
export const needsSound = (...more) =>
  needs(...Object.values(SOUND_SERVERS).flat(), 'dbus-daemon', 'pw-cli', 'pactl', 'paplay', 'parec', ...more);

const [LEFT, RIGHT, TONE_MS] = [500, 1300, 1000];
/** The frequency of what must not be heard. */
export const STRAY = 2900;
export const strayTone = (t, seconds) => writeTone(join(folder(t), 'stray.wav'), { hertz: STRAY, seconds });

const samplesIn = (ms) => (2 * RATE * ms) / 1000;

/** Resolves with what `ear` records from now on, once that is so long. */
export async function listenFor(ear, ms) {
  const start = ear.samples().length;
  await until('the recording to go on', () => ear.samples().length >= start + samplesIn(ms), 50);
  return ear.samples().subarray(start);
}

/**
 * Asserts that the file which `play` is given reaches `ear` at about its full length, and with each channel on its
 * own side. A loaded machine can tear a hole into any one tone, so `play` gets a few tries.
 */
export async function hears(t, ear, what, play) {
  const file = writeTone(join(folder(t), 'tone.wav'), { hertz: [LEFT, RIGHT], seconds: TONE_MS / 1000 });
  const isWhole = ([own, other]) => own >= 0.85 * TONE_MS && own <= 1.15 * TONE_MS && other <= 30;
  const tries = [];
  const latest = () => isWhole(tries.at(-1).left) && isWhole(tries.at(-1).right.toReversed());
  do {
    const start = ear.samples().length;
    await play(file);
    const limit = ear.samples().length + samplesIn(2000);
    const samples = await until(
      'the end of the tone',
      () => {
        const all = ear.samples();
        const heard = all.subarray(start);
        const over = peakOf(heard) > 1000 && peakOf(heard.subarray(-samplesIn(200))) < 1000;
        return (over || all.length >= limit) && heard;
      },
      50,
    );
    tries.push({ left: toneMs(samples, LEFT), right: toneMs(samples, RIGHT) });
  } while (!latest() && tries.length < 4);
  t.ok(latest(), `${what} is heard`, { tries: JSON.stringify(tries) });
}

/** A scripted compositor and a sound server of that kind. `ear` records its speaker. */
export async function startDesktop(t, kind = 'pulseaudio') {
  const [compositor, sound] = [new Compositor(t), await startSoundServer(t, kind)];
  const env = { ...sound.env, WAYLAND_DISPLAY: compositor.path };
  const streams = async () => JSON.parse(await sound.pactl('--format=json', 'list', 'sink-inputs'));
  const streamNames = async () => (await streams()).map(({ properties }) => properties['media.name']);
  return { env, compositor, sound, streamNames, ear: await record(t, sound.env) };
}

/** The environment of a host with empty folders, on which wlproxy finds that kind of sound server, or 'none'. */
export function hostWith(t, kind) {
  const without = Object.entries(SOUND_SERVERS).flatMap(([other, programs]) =>
    other === kind ? [] : programs,
  );
  return { PATH: pathWith(t, { without }), HOME: folder(t), TMPDIR: folder(t) };
}

function readProcess(pid, file) {
  try {
    return fs.readFileSync(`/proc/${pid}/${file}`, 'utf8').split('\0').slice(0, -1);
  } catch {
    return [];
  }
}

/** The processes that know that host's TMPDIR, whoever their parent is by now. */
export const processesOn = ({ TMPDIR }) =>
  fs
    .readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .map((pid) => ({
      pid: Number(pid),
      words: readProcess(pid, 'cmdline'),
      env: readProcess(pid, 'environ'),
    }))
    .filter(({ words, env }) => [...words, ...env].some((text) => text.includes(TMPDIR)));

/** The command `sleep infinity` on that host. What is started with its `env` is an app of the same session. */
export async function commandOn(t, host) {
  const { pid, env: lines } = await until('the command', () =>
    processesOn(host).find(({ words }) => words.join(' ') === 'sleep infinity'),
  );
  const env = Object.fromEntries(lines.map((line) => /^([^=]*)=([^]*)/.exec(line).slice(1)));
  return { pid, env, play: (file) => output(t, ['paplay', file], { env }) };
}

/** `client` on `desktop` and `server` on `host`, both with --audio unless the options of `startHalves` differ. */
export async function startAudioHalves(t, desktop, host, options = {}) {
  const halves = await startHalves(t, desktop, { both: ['--audio'], serverEnv: host, ...options });
  const command = await commandOn(t, host);
  return { ...halves, command, play: command.play, said: () => halves.client.stderr + halves.server.stderr };
}
