// What sound costs, and how it arrives: gaps, delay, and its distance from the picture.
import fs from 'node:fs';
import { join } from 'node:path';
import { buildForTests } from '../../native/build.mjs';
import { Compositor } from '../support/compositor.ts';
import { startSway } from '../support/desktops.ts';
import { childrenOf, folder, launch, output, root, sleep, until } from '../support/processes.ts';
import { amplitudes, pathWith, RATE, samplesOf, startSoundServer } from '../support/sound.ts';
import { environmentOf } from '../support/x11.ts';
import { scoped } from './costs.ts';
import { cpuMsOf, startProxy, wlproxy } from './proxies.ts';
import { median } from './replay.ts';

const DEFAULT_SECONDS = 600;
const DRIFT_PPM = 200;
const [TONE, BEEP] = [1000, 2000];
/** Of the tone and of the beep. */
const AMPLITUDE = 16_384;
const WINDOW_MS = 10;
const WINDOW_BYTES = (4 * RATE * WINDOW_MS) / 1000;
const TONE_AND_BEEPS = `aevalsrc='sin(2*PI*${TONE}*t)/2|lt(mod(t,1),0.1)*sin(2*PI*${BEEP}*t)/2':s=${RATE}`;
const MPV = ['mpv', '--no-config', '--really-quiet', '--vo=wlshm', '--no-osc', '--sws-scaler=point'];

async function make(t, name, ...words) {
  const file = join(folder(t), name);
  await output(t, ['ffmpeg', '-v', 'error', ...words, file], { patienceMs: 300_000 });
  return file;
}
const source = (graph) => ['-f', 'lavfi', '-i', graph];

/** A grainy film whose corner flashes at each beep. */
const makeFilm = (t, seconds) =>
  make(
    t,
    'film.nut',
    ...source(
      'testsrc2=s=640x360:r=30,noise=alls=25:allf=t,drawbox=w=96:h=96:c=black:t=fill,' +
        "drawbox=w=96:h=96:c=white:t=fill:enable='lt(mod(t+0.001,1),0.1)',format=yuv420p",
    ),
    ...source(TONE_AND_BEEPS),
    ...['-t', `${seconds}`, '-c:v', 'rawvideo', '-c:a', 'pcm_s16le'],
  );

/** The tone's amplitude in each window of the default sink, and the time at which each beep began. */
async function listen(t, env, monitor = '@DEFAULT_MONITOR@') {
  const format = ['--format=s16le', `--rate=${RATE}`, '--channels=2', '--latency-msec=10'];
  const { child } = launch(t, ['parec', '-d', monitor, '--raw', ...format], { env });
  const heard = { tone: [], beeps: [] };
  let rest = Buffer.alloc(0);
  child.stdout.removeAllListeners('data').on('data', (bytes) => {
    const now = performance.now();
    rest = Buffer.concat([rest, bytes]);
    const samples = samplesOf(rest);
    const onset = samples.findIndex((sample, at) => at & 1 && Math.abs(sample) > AMPLITUDE / 2);
    if (onset >= 0 && !(now - heard.beeps.at(-1) < 500))
      heard.beeps.push(now - ((samples.length - onset) / 2 / RATE) * 1000);
    heard.tone.push(...amplitudes(samples, TONE, 0));
    rest = rest.subarray(rest.length - (rest.length % WINDOW_BYTES));
  });
  await until('parec to record', () => heard.tone.length > 0);
  return heard;
}

/** For each of the `later` moments, how far it is from the nearest of the `earlier`. */
const distances = (earlier, later) =>
  later
    .map(
      (at) => at - earlier.reduce((best, time) => (Math.abs(time - at) < Math.abs(best - at) ? time : best)),
    )
    .filter((distance) => Math.abs(distance) < 500);

/** The apps' server and the desktop's are both of that `kind`. */
async function start(t, kind, display, link, { flags = [], speakerEnv } = {}) {
  const speaker = await startSoundServer(t, kind, speakerEnv);
  const env = { ...display.env, ...speaker.clientEnv };
  const PATH = pathWith(t, { without: kind === 'pulseaudio' ? ['pipewire'] : [] });
  const words = ['env', `PATH=${PATH}`, ...wlproxy('--audio', ...flags)];
  const proxy = await startProxy(t, words, { env: { ...env, HOME: speaker.env.HOME } }, link);
  return { speaker, proxy, env: await environmentOf(proxy.server.pid) };
}

/** What fills the link in each part of the tone. Each returns a way to stop. */
const LOADS = {
  nothing: () => () => {},
  'a film': (t, { env, film }) => launch(t, [...MPV, '--no-audio', '--loop', film], { env }).stop,
  'a paste from the apps': (t, { env, sway, noise }) => paste(t, noise, env, sway.env),
  'a paste to the apps': (t, { env, sway, noise }) => paste(t, noise, sway.env, env),
};

function paste(t, file, from, to) {
  const copier = launch(t, ['sh', '-c', 'exec wl-copy -f -t x/noise <"$0"', file], { env: from });
  const paster = launch(t, ['sh', '-c', 'while :; do sleep 0.3; wl-paste -t x/noise >/dev/null; done'], {
    env: to,
  });
  return () => Promise.all([paster.stop(), copier.stop()]);
}

const tone = (kind, seconds, link) =>
  scoped(async (t) => {
    await buildForTests('drifting-clock.so', [join(import.meta.dirname, 'drifting-clock.cc')], ['-shared']);
    // PipeWire sets its timers by the clock's value, so only PulseAudio can be given another clock.
    const speakerEnv =
      kind === 'pulseaudio'
        ? { LD_PRELOAD: join(root, 'native/build/test/drifting-clock.so'), DRIFT_PPM: `${DRIFT_PPM}` }
        : {};
    const file = await make(t, 'tone.wav', ...source(TONE_AND_BEEPS), '-t', `${seconds}`);
    const noise = join(folder(t), 'noise');
    fs.writeFileSync(noise, await output(t, ['head', '-c', '40M', '/dev/urandom']));
    const [film, sway] = [await makeFilm(t, 4), await startSway(t, { size: '640x360' })];
    const { speaker, proxy, env } = await start(t, kind, sway, link, { speakerEnv });
    const [played, heard] = [await listen(t, env, 'wlproxy.monitor'), await listen(t, speaker.env)];
    const parts = [];
    let player;
    for (const [name, load] of Object.entries(LOADS).toReversed()) {
      const stop = load(t, { env, sway, film, noise });
      // The tone begins on a link that is full already.
      if (!player) await sleep(2000);
      player ??= launch(t, ['paplay', file], { env });
      const [began, bytes, window] = [performance.now(), [...proxy.shaper.bytes], heard.tone.length];
      await sleep((1000 * seconds) / Object.keys(LOADS).length);
      const moved = Math.max(...proxy.shaper.bytes.map((count, way) => count - bytes[way]));
      parts.push({ name, began, window, megabits: moved / 125 / (performance.now() - began) });
      await stop();
    }
    await player.finished();
    await sleep(1000);

    const gapsOf = ({ tone }) => {
      const whole = tone.map((size) => Math.abs(size / AMPLITUDE - 1) < 0.05);
      const [first, last] = [whole.indexOf(true), whole.lastIndexOf(true)];
      const gaps = [...whole.keys()].filter((at) => at > first && at < last && !whole[at] && whole[at - 1]);
      return { gaps, ms: (last - first + 1) * WINDOW_MS };
    };
    const [ours, theirs] = [gapsOf(heard), gapsOf(played)];
    const rows = parts.flatMap(({ name, began, window, megabits }, index) => {
      const next = parts[index + 1] ?? { began: Infinity, window: Infinity };
      const beeps = heard.beeps.filter((at) => at >= began && at < next.began);
      const delays = distances(played.beeps, beeps).map((ms) => ms - link.roundTripMs / 2);
      const high = delays.toSorted((a, b) => a - b)[Math.floor(0.95 * delays.length)];
      const gaps = ours.gaps.filter((at) => at >= window && at < next.window).length;
      return [
        [`beside ${name} at ${megabits.toFixed(1)} Mbit/s: gaps`, gaps],
        [
          `beside ${name}: added delay in ms, median and 95th percentile`,
          `${median(delays).toFixed(0)}, ${high.toFixed(0)}`,
        ],
      ];
    });
    return [
      ...rows,
      [`ms heard of the ${seconds} s tone`, ours.ms.toLocaleString('en')],
      ["gaps in the apps' own sink", theirs.gaps.length],
    ];
  });

/** How long after each flash its beep is heard. */
const lipSync = (kind, link, flags) =>
  scoped(async (t) => {
    const film = await makeFilm(t, 15);
    const compositor = new Compositor(t, {
      globals: [
        ['wl_compositor', 4],
        ['wl_seat', 1],
        ['wl_output', 2],
      ],
    });
    compositor.copying = false;
    compositor.on('xdg_surface.get_toplevel', (_, top) => top.send('configure', 640, 360, Buffer.alloc(0)));
    const flashes = [];
    compositor.on('frame', ({ buffer: { canvas } }) => {
      const now = performance.now();
      if (canvas.span(40, 40, 1)[1] > 128 && !(now - flashes.at(-1) < 500)) flashes.push(now);
    });
    const { speaker, env } = await start(t, kind, compositor, link, { flags: flags ?? [] });
    const heard = await listen(t, speaker.env);
    const bare = { ...speaker.env, WAYLAND_DISPLAY: compositor.path };
    await output(t, [...MPV, film], { env: flags ? env : bare });
    // The first beep comes while the window opens.
    const offsets = distances(flashes, heard.beeps.slice(1));
    return [Math.min(...offsets), median(offsets), Math.max(...offsets)]
      .map((ms) => ms.toFixed(0))
      .join(', ');
  });

/** The desktop's microphone is the monitor of its speaker. */
const microphone = (kind, link) =>
  scoped(async (t) => {
    const file = await make(t, 'tone.wav', ...source(TONE_AND_BEEPS), '-t', '12');
    const { speaker, env } = await start(t, kind, new Compositor(t), link, { flags: ['--microphone'] });
    const [spoken, recorded] = [await listen(t, speaker.env), await listen(t, env, '@DEFAULT_SOURCE@')];
    await output(t, ['paplay', file], { env: speaker.env });
    const delays = distances(spoken.beeps, recorded.beeps).map((ms) => ms - link.roundTripMs / 2);
    return `${median(delays).toFixed(0)}, ${Math.max(...delays).toFixed(0)}`;
  });

const costs = (kind, link) =>
  scoped(async (t) => {
    const music =
      "aevalsrc='(sin(1382*t)+sin(1741*t)+random(0))*exp(-3*mod(t,0.5))/4|(sin(2071*t)+sin(691*t)+random(1))*exp(-2*mod(t,0.3))/4'";
    const { proxy, env } = await start(t, kind, new Compositor(t), link);
    const halves = [proxy.server.pid, proxy.client.pid];
    const servers = childrenOf(proxy.server.pid);
    const cpu = () =>
      [...halves.map((pid) => [pid]), servers].map((pids) =>
        pids.reduce((sum, pid) => sum + cpuMsOf(pid, true), 0),
      );
    const rows = [];
    for (const [name, graph, seconds] of [
      ['music', music, 180],
      ['silence', 'anullsrc', 5],
    ]) {
      const file = await make(t, 'sound.wav', ...source(graph), '-t', `${seconds + 3}`);
      const player = launch(t, ['paplay', file], { env });
      await sleep(2000);
      const [before, [bytes]] = [cpu(), proxy.shaper.bytes];
      await sleep(1000 * seconds);
      const shares = cpu().map((ms, index) => ((ms - before[index]) / seconds / 10).toFixed(1));
      rows.push(
        [`${name}: kbit/s`, ((proxy.shaper.bytes[0] - bytes) / 125 / seconds).toFixed(0)],
        [`${name}: % of a core in the app half, the display half and the private server`, shares.join(', ')],
      );
      await player.finished();
    }
    return rows;
  });

export async function* soundRows(picked, link) {
  const kind = picked.includes('pipewire') ? 'pipewire' : 'pulseaudio';
  const names = picked.filter((name) => ['tone', 'film', 'microphone', 'costs'].includes(name));
  const wanted = (name) => names.length === 0 || names.includes(name);
  yield [`${link.roundTripMs} ms, ${link.megabits} Mbit/s`, kind];
  if (wanted('tone')) yield* await tone(kind, Number(picked.find(Number) ?? DEFAULT_SECONDS), link);
  if (wanted('film'))
    for (const [name, flags] of [['with --video', ['--video']], ['without a proxy']])
      yield [`ms from a flash to its beep, ${name}: least, median, most`, await lipSync(kind, link, flags)];
  if (wanted('microphone'))
    yield ['added delay of the microphone in ms: median, most', await microphone(kind, link)];
  if (wanted('costs')) yield* await costs(kind, link);
}
