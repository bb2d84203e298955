// Real players on the apps' host are heard on the desktop's sound server, and nothing else is.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { hostname, machine, userInfo } from 'node:os';
import { dirname, join } from 'node:path';
import t from 'tap';
import {
  hears,
  hostWith,
  KINDS,
  listenFor,
  needsSound,
  startAudioHalves,
  startDesktop,
  STRAY,
  strayTone,
} from '../../support/listening.ts';
import { folder, launch, output, root, run, until, WLPROXY } from '../../support/processes.ts';
import {
  peakOf,
  RATE,
  record,
  samplesOf,
  SOUND_SERVERS,
  startSoundServer,
  toneMs,
  writeTone,
} from '../../support/sound.ts';
import { startSshd } from '../../support/sshd.ts';

const PULSE_PLAYERS = [
  'paplay',
  'aplay -D pulse',
  'mpv --no-config',
  'ffplay -nodisp -autoexit -loglevel error',
];
const PLAYERS = {
  pulseaudio: PULSE_PLAYERS,
  pipewire: [...PULSE_PLAYERS, 'pw-play'],
};
const otherThan = (kind) => KINDS.find((other) => other !== kind);

/** A container may forbid namespaces. */
const OFFLINE = ['unshare', process.getuid() === 0 ? '-n' : '-cn'];
const canGoOffline = spawnSync(OFFLINE[0], [OFFLINE[1], 'true']).status === 0;

async function playInFirefox(t, env, file) {
  const profile = dirname(file);
  fs.writeFileSync(
    join(profile, 'user.js'),
    'user_pref("media.autoplay.default", 0);\nuser_pref("browser.dom.window.dump.enabled", true);\n',
  );
  // The page waits, since a Firefox that is still starting takes all of a small machine.
  fs.writeFileSync(
    join(profile, 'page.html'),
    `<audio src="${file}" onended="dump('played\\n')"></audio>
    <script>setTimeout(() => document.querySelector('audio').play(), 2000)</script>`,
  );
  const words = [
    'firefox-esr',
    '--headless',
    '--no-remote',
    '--profile',
    profile,
    join(profile, 'page.html'),
  ];
  const firefox = launch(t, [...(canGoOffline ? OFFLINE : []), ...words], { env });
  await firefox.says(/^played$/m, 'stdout');
  await firefox.stop();
}

for (const kind of KINDS) {
  t.test(
    `players on a host with ${kind} are heard on ${otherThan(kind)}`,
    needsSound('aplay', 'mpv', 'ffplay', 'pw-play'),
    async (t) => {
      const desktop = await startDesktop(t, otherThan(kind));
      const { command, said } = await startAudioHalves(t, desktop, hostWith(t, kind));
      for (const player of PLAYERS[kind])
        await hears(t, desktop.ear, player, (file) =>
          output(t, [...player.split(' '), file], { env: command.env }),
        );
      t.equal(said(), '');
    },
  );

  t.test(`Firefox on a host with ${kind} is heard on ${kind}`, needsSound('firefox-esr'), async (t) => {
    const desktop = await startDesktop(t, kind);
    const { command } = await startAudioHalves(t, desktop, hostWith(t, kind));
    await hears(t, desktop.ear, 'Firefox', (file) => playInFirefox(t, command.env, file));
  });

  t.test(`a host that runs ${kind} keeps its own sound`, needsSound('pw-play'), async (t) => {
    const [desktop, own] = [await startDesktop(t), await startSoundServer(t, kind)];
    const ownEar = await record(t, own.env);
    const describe = async () => [
      await own.pactl('get-default-sink'),
      ...(await own.pactl('list', 'short', 'sinks')).match(/^\S+\s+\S+/gm),
      await own.pactl('list', 'short', 'modules'),
    ];
    const before = await describe();
    const host = { ...hostWith(t, kind), ...own.env };
    const { command, server } = await startAudioHalves(t, desktop, host);
    await hears(t, desktop.ear, 'paplay', command.play);
    if (kind === 'pipewire')
      await hears(t, desktop.ear, 'pw-play', (file) => output(t, ['pw-play', file], { env: command.env }));
    t.equal(peakOf(ownEar.samples()), 0, "the session's apps are not heard there");
    t.same(await describe(), before);

    await output(t, ['paplay', strayTone(t, 0.5)], { env: own.env });
    await listenFor(desktop.ear, 300);
    t.ok(toneMs(ownEar.samples(), STRAY)[0] > 0, "the host's other apps are heard there");
    t.same(toneMs(desktop.ear.samples(), STRAY), [0, 0], 'and not here');
    await server.stop();
    t.same(await describe(), before);
  });

  t.test(`apps on a host with ${kind} record silence, whatever plays`, needsSound(), async (t) => {
    const desktop = await startDesktop(t, kind);
    const { command } = await startAudioHalves(t, desktop, hostWith(t, kind));
    const format = ['--raw', '--format=s16le', `--rate=${RATE}`, '--latency-msec=20'];
    const microphone = launch(t, ['parec', ...format], { env: command.env });
    await until('a recording', () => microphone.bytes.length > 0);
    // The desktop's default source is its speaker's monitor, so this tone stands for a voice.
    await output(t, ['paplay', strayTone(t, 0.5)], { env: desktop.sound.env });
    await hears(t, desktop.ear, 'an app that plays meanwhile', command.play);
    t.equal(peakOf(samplesOf(microphone.bytes)), 0);
    t.equal(
      (await desktop.sound.pactl('list', 'short', 'source-outputs')).trim().split('\n').length,
      1,
      "only the test's own recorder listens on the desktop",
    );
    t.notMatch(
      await output(t, ['pactl', 'list', 'short', 'sinks'], { env: command.env }).then(String),
      /speaker/,
    );
  });

  t.test(
    `ssh plays from a host with ${kind}, under that host's name`,
    needsSound('/usr/sbin/sshd'),
    async (t) => {
      const [desktop, host] = [await startDesktop(t, kind), await startSshd(t)];
      for (const program of [...SOUND_SERVERS[kind], 'paplay'])
        fs.symlinkSync(join('/usr/bin', program), join(host.bin, program));
      const words = (command) => host.words(['--audio'], `${userInfo().username}@box`, command);
      await hears(t, desktop.ear, 'a command that plays and ends at once', async (file) =>
        t.match(await run(t, words(`paplay ${file}`), { env: desktop.env }), { status: 0, stderr: /^$/ }),
      );
      t.ok(await until('the remote host to be clean', () => host.leftovers().length === 0));
      t.same(fs.readdirSync(host.home), []);

      launch(t, words(`paplay ${strayTone(t, 30)}`), { env: desktop.env });
      await until('the tone', () => toneMs(desktop.ear.samples(), STRAY)[0] > 0, 100);
      t.same(await desktop.streamNames(), ['box']);
    },
  );
}

/** Where `test/support/setup` unpacks the plugin, or else where it is installed. */
const ALSA_PLUGINS = [join(root, 'node_modules/.cache/pipewire-alsa'), '/']
  .map((base) => join(base, `usr/lib/${machine()}-linux-gnu/alsa-lib`))
  .find((plugins) => fs.existsSync(join(plugins, 'libasound_module_pcm_pipewire.so')));

t.test(
  "an ALSA app plays through PipeWire's plugin",
  { skip: needsSound('aplay').skip || (!ALSA_PLUGINS && !process.env.CI && 'needs pipewire-alsa') },
  async (t) => {
    const desktop = await startDesktop(t);
    const { command } = await startAudioHalves(t, desktop, hostWith(t, 'pipewire'));
    const config = join(folder(t), 'asound.conf');
    fs.writeFileSync(config, 'pcm.default { type pipewire }\n');
    const env = { ...command.env, ALSA_CONFIG_PATH: config, ALSA_PLUGIN_DIR: ALSA_PLUGINS };
    await hears(t, desktop.ear, 'aplay', (file) => output(t, ['aplay', file], { env }));
  },
);

t.test('exec plays with --audio, or with audio in the config file', needsSound(), async (t) => {
  const desktop = await startDesktop(t);
  const playing = (flags) => async (file) => {
    const words = [WLPROXY, ...flags, 'exec', 'env', '-i', ...host, '--', 'paplay', file];
    t.match(await run(t, words, { env: desktop.env }), { status: 0, stderr: /^$/ });
  };
  // The transport hides the desktop's sound server, which the player would otherwise find by itself.
  const host = Object.entries(hostWith(t, 'pulseaudio')).map((pair) => pair.join('='));
  await hears(t, desktop.ear, 'with the flag, paplay', playing(['--audio']));
  fs.mkdirSync(join(desktop.env.XDG_CONFIG_HOME, 'wlproxy'), { recursive: true });
  fs.writeFileSync(join(desktop.env.XDG_CONFIG_HOME, 'wlproxy/config'), 'audio\n');
  await hears(t, desktop.ear, 'with the config file, paplay', playing([]));
});

t.test('two apps are mixed into one stream, and --stats shows its delay', needsSound(), async (t) => {
  const desktop = await startDesktop(t);
  const { command, client } = await startAudioHalves(t, desktop, hostWith(t, 'pulseaudio'), {
    client: ['--stats'],
  });
  const file = writeTone(join(folder(t), 'other.wav'), { hertz: 700, seconds: 30 });
  for (const tone of [file, strayTone(t, 30)]) launch(t, ['paplay', tone], { env: command.env });
  await until('both tones at once', async () => {
    const samples = await listenFor(desktop.ear, 200);
    return [700, STRAY].every((hertz) => toneMs(samples, hertz)[0] >= 150);
  });
  t.same(await desktop.streamNames(), [hostname()]);
  t.ok(await client.says(/, sound delay \d+ ms, \d+ gaps?/));
});
