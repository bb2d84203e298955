// How each kind of sound server is run for one session alone: with no device, one sink, and a silent microphone.
// Without that microphone, apps would record the sink, and the other party of a call would hear an echo.
// One that can be given sound is a source that repeats a second sink, since browsers do not take a sink's monitor.
import { execFile } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageName } from '../os/packages.ts';
import { isOnPath } from '../os/processes.ts';

export const SINK = 'wlproxy';
export const FEED = 'microphone-feed';
export const SOURCE = 'microphone';
/** In the server's folder. */
export const PULSE_SOCKET = 'native';
export const PIPEWIRE_SOCKET = 'pipewire-0';

export const serverCure = (): string =>
  `install ${packageName('pipewire')}, or pulseaudio, on the host of the apps; neither needs to run`;

export interface ServerKind {
  readonly name: string;
  readonly programs: readonly string[];
  /** The command lines. The first makes the sockets, and the others connect to it. */
  prepare(folder: string, hasMicrophone: boolean): Promise<string[][]> | string[][];
}

const nullNode = (name: string, mediaClass: string, priority: number): object => ({
  factory: 'adapter',
  args: {
    'factory.name': 'support.null-audio-sink',
    'node.name': name,
    'node.description': name,
    'media.class': mediaClass,
    'audio.position': 'FL,FR',
    'priority.session': priority,
    'monitor.channel-volumes': true,
  },
});

const LOOPBACK = {
  name: 'libpipewire-module-loopback',
  args: {
    'audio.position': 'FL,FR',
    'node.description': SOURCE,
    'capture.props': {
      // WirePlumber has had two names for the target.
      ...{ 'node.target': FEED, 'target.object': FEED },
      ...{ 'stream.capture.sink': true, 'node.passive': true, 'node.dont-reconnect': true },
    },
    'playback.props': { 'node.name': SOURCE, 'media.class': 'Audio/Source', 'priority.session': 2000 },
  },
};

const pipeWireConfig = (folder: string, hasMicrophone: boolean): object => ({
  'context.properties': {
    'core.daemon': true,
    'core.name': PIPEWIRE_SOCKET,
    'support.dbus': false,
    'default.clock.rate': 48000,
    // One packet. An app that asked for less would only wake the server more often.
    'clock.power-of-two-quantum': false,
    'default.clock.quantum': 480,
    'default.clock.min-quantum': 480,
    'default.clock.max-quantum': 480,
    'vm.overrides': { 'default.clock.min-quantum': 480 },
  },
  'context.spa-libs': {
    'audio.convert.*': 'audioconvert/libspa-audioconvert',
    'support.*': 'support/libspa-support',
  },
  'context.modules': [
    { name: 'libpipewire-module-rt', args: { 'nice.level': -11 }, flags: ['ifexists', 'nofail'] },
    // After 1.6 nothing plays without it, and until then there is no such module.
    { name: 'libpipewire-module-scheduler-v1', flags: ['ifexists', 'nofail'] },
    ...'protocol-native metadata spa-node-factory client-node access adapter link-factory session-manager'
      .split(' ')
      .map((name) => ({ name: `libpipewire-module-${name}` })),
    {
      name: 'libpipewire-module-protocol-pulse',
      args: { 'server.address': [`unix:${join(folder, PULSE_SOCKET)}`] },
    },
    ...(hasMicrophone ? [LOOPBACK] : []),
  ],
  // At a tie, WirePlumber 0.5 makes the sink's monitor the default source, and a call would hear its own echo.
  'context.objects': [
    nullNode(SINK, 'Audio/Sink', 1000),
    hasMicrophone ? nullNode(FEED, 'Audio/Sink', 1) : nullNode('silence', 'Audio/Source/Virtual', 2000),
  ],
});

/** WirePlumber is to link streams, and leave the host's devices alone. Version 0.5 has changed how to say that. */
async function policyOnly(folder: string): Promise<string> {
  const help = await new Promise<string>((resolve) =>
    execFile('wireplumber', ['--help'], { timeout: 5000 }, (_, stdout) => resolve(stdout)),
  );
  if (help.includes('--profile')) return '--profile=policy';
  // In 0.4, the choice of the default sink and source belongs to the part that also takes the devices.
  const additions = join(folder, '.config/wireplumber/policy.lua.d');
  mkdirSync(additions, { recursive: true });
  writeFileSync(
    join(additions, '80-defaults.lua'),
    'load_module("metadata")\nload_module("default-nodes")\n',
  );
  return '--config-file=policy.conf';
}

const nullSink = (name: string): string =>
  `--load=module-null-sink sink_name=${name} format=float32le rate=48000 channels=2 norewinds=1`;
const REMAPPED = `--load=module-remap-source master=${FEED}.monitor source_name=${SOURCE} source_properties=device.description=${SOURCE}`;

/** PipeWire comes first, since it serves the apps of both. */
const KINDS: readonly ServerKind[] = [
  {
    name: 'PipeWire',
    programs: ['pipewire', 'wireplumber'],
    async prepare(folder, hasMicrophone) {
      const config = join(folder, 'pipewire.conf');
      writeFileSync(config, JSON.stringify(pipeWireConfig(folder, hasMicrophone), undefined, 1));
      return [
        ['pipewire', '-c', config],
        ['wireplumber', await policyOnly(folder)],
      ];
    },
  },
  {
    name: 'PulseAudio',
    programs: ['pulseaudio'],
    prepare: (_, hasMicrophone) => [
      [
        ...['pulseaudio', '-n', '--daemonize=no', '--system=no', '--use-pid-file=no', '--exit-idle-time=-1'],
        ...['--disallow-exit', '--log-target=stderr'],
        nullSink(SINK),
        ...(hasMicrophone ? [nullSink(FEED), REMAPPED] : ['--load=module-null-source source_name=silence']),
        // The folder is this user's alone.
        '--load=module-native-protocol-unix auth-anonymous=1 auth-cookie-enabled=0',
      ],
    ],
  },
];

/** In the order in which to try them. */
export const installedServers = (): ServerKind[] => KINDS.filter(({ programs }) => programs.every(isOnPath));
