// Every option, once: its spelling, its help, how its value is read, and whether a remote half gets it.
import { ITEMS, type DesktopChoice, type Item } from '../desktop/items.ts';
import type { CompressionChoice } from '../link/compression.ts';
import { parseVideo } from '../picture/encodings/video-choice.ts';
import { isSessionName, NAME_RULE } from '../session/named.ts';
import { DEFAULT_UDP_PORTS, type PortRange } from '../session/settings.ts';

export interface Option<T = unknown> {
  readonly short?: string;
  /** The placeholder of its value. A flag has none. */
  readonly value?: string;
  /** What it means with no value, if it can go without. */
  readonly bare?: string;
  /** An option without help is for the halves' own use. */
  readonly help?: string;
  /** `ssh` and `exec` pass it on, under this name if it is another. */
  readonly remote?: true | string;
  /** It is about one run, so a config file cannot hold it. */
  readonly once?: true;
  /** A config file can hold it only in a host's section, since it would change what every other mode does. */
  readonly perHost?: true;
  /** Throws an error that says what is expected. */
  parse(text: string): T;
}

function expected(what: string, text: string): never {
  throw new Error(`expected ${what}, not "${text}"`);
}

const BOOLEANS = new Map([
  ...['true', 'yes', 'on', '1'].map((word) => [word, true] as const),
  ...['false', 'no', 'off', '0'].map((word) => [word, false] as const),
]);

export const asBoolean = (text: string): boolean | undefined => BOOLEANS.get(text.toLowerCase());
const yesOrNo = (text: string): boolean => asBoolean(text) ?? expected('yes or no', text);
const anyText = (text: string): string => text;
const someText = (text: string): string => text || expected('a value', text);
const sessionName = (text: string): string => (isSessionName(text) ? text : expected(NAME_RULE, text));

const numberFrom =
  (least: number, most: number, whole: boolean) =>
  (text: string): number =>
    (whole ? /^\d+$/ : /^\d*\.?\d+$/).test(text) && Number(text) >= least && Number(text) <= most
      ? Number(text)
      : expected(`a ${whole ? 'whole ' : ''}number from ${least} to ${most}`, text);

function parseCompression(text: string): CompressionChoice {
  const [, codec, level] = /^(auto|none|lz4|zstd)(?:=([-+]?\d+))?$/.exec(text.toLowerCase()) ?? [];
  if (!codec || (level && (codec === 'auto' || codec === 'none')))
    expected('auto, none, lz4 or zstd[=LEVEL]', text);
  if (codec === 'zstd' && (Number(level) < -1000 || Number(level) > 22))
    expected('a zstd level from -1000 to 22', level);
  return {
    codec: codec as CompressionChoice['codec'],
    level: level && codec === 'zstd' ? Number(level) : undefined,
  };
}

function parseGlobals(text: string): string[] {
  const names = text
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean);
  return names.length > 0 && names.every((name) => /^\w+$/.test(name))
    ? names
    : expected('the name of an interface', text);
}

function parseItems(text: string): DesktopChoice {
  const names = text
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean);
  const all = asBoolean(text) ?? (names.join() === 'all' || (names.join() === 'none' ? false : undefined));
  if (all !== undefined) return all ? 'all' : [];
  return names.length > 0 && names.every((name) => ITEMS.includes(name as Item))
    ? ITEMS.filter((item) => names.includes(item))
    : expected(`yes, no or some of ${ITEMS.join(', ')}`, text);
}

const DEFAULT_PORTS = `${DEFAULT_UDP_PORTS.from}-${DEFAULT_UDP_PORTS.to}`;

function parsePorts(text: string): PortRange | undefined {
  if (!/^\d\d/.test(text) && asBoolean(text) !== undefined)
    return asBoolean(text) ? parsePorts(DEFAULT_PORTS) : undefined;
  const [, first, last = first] = /^(\d+)(?:\s*[-:–]\s*(\d+))?$/.exec(text) ?? [];
  const [from, to] = [Number(first), Number(last)];
  return from > 0 && from <= to && to < 65536
    ? { from, to }
    : expected(`a port or a range such as ${DEFAULT_PORTS}`, text);
}

const flag = (help: string | undefined, more: Partial<Option> = {}): Option<boolean> => ({
  ...more,
  help,
  bare: 'yes',
  parse: yesOrNo,
});
const valued = <T>(
  value: string,
  parse: (text: string) => T,
  help: string | undefined,
  more: Partial<Option> = {},
): Option<T> => ({ ...more, value, help, parse });

const remote = true;
const once = true;

export const OPTIONS = {
  compress: valued('C', parseCompression, 'auto (the default), none, lz4 or zstd[=LEVEL]', {
    short: 'c',
    remote,
  }),
  debug: flag('say what is chosen and hidden, and why', { short: 'd', remote }),
  'no-gpu': flag('offer apps no dma-bufs, and load no GPU library', { short: 'n', remote }),
  oneshot: flag('one connection only; the app gets WAYLAND_SOCKET', { short: 'o', remote }),
  socket: valued('S', someText, "the link's socket; for ssh, the start of its name", { short: 's' }),
  add: flag('add launchers for the apps that are named after the host (apps)', { once }),
  allow: valued('GLOBAL', parseGlobals, 'offer this global, even with --untrusted'),
  'allow-tiled': flag('offer tiled dma-buf layouts too', { remote }),
  audio: flag("play the apps' sound on the display's host"),
  control: valued('PIPE', someText, 'make a pipe on which the server is told of a new socket', { remote }),
  deny: valued('GLOBAL', parseGlobals, 'hide this global'),
  desktop: valued('LIST', parseItems, `let the apps join the desktop: ${ITEMS.join(', ')}`, { bare: 'yes' }),
  display: valued('D', someText, "the apps' Wayland socket: a name or an absolute path", { remote }),
  'drm-node': valued('PATH', someText, 'the GPU of this host'),
  end: valued('NAME', sessionName, 'end this named session and its apps (sessions)', { once }),
  hwvideo: flag('the same as --video=hw', { remote }),
  install: flag('copy this build to the remote host, unless it is there'),
  json: flag('print JSON (apps, bench, ctl, doctor, sessions)', { once }),
  log: valued('NAME', sessionName, "print this named session's latest output (sessions)", { once }),
  'log-file': valued('FILE', someText, 'also append the log to this file, as JSON lines'),
  'login-shell': flag('with no command, run a login shell', { remote }),
  'max-fps': valued('N', numberFrom(0, 1000, false), 'let no window draw more often; 0 is no cap', {
    remote,
  }),
  microphone: flag('give the apps your microphone while one records; implies --audio'),
  'no-session': flag('use no named session, though the config file gives one', { once }),
  pid: valued('PID', numberFrom(1, 2 ** 31, true), 'the half that ctl is to talk to', { once }),
  'private-bus': flag('give the command a D-Bus session of its own', { remote }),
  protocols: valued('DIR', someText, 'also relay the protocols in the XML files here', { remote }),
  reconnect: valued(
    'SECONDS',
    (text) =>
      asBoolean(text) === false
        ? undefined
        : /^\d/.test(text) || !asBoolean(text)
          ? numberFrom(1, 2_000_000, true)(text)
          : 600,
    'resume a lost link, trying this long (600)',
    { bare: '600', remote },
  ),
  'remote-bin': valued('PATH', someText, 'the wlproxy of the remote host'),
  'remote-node': valued('PATH', someText, 'the GPU of the remote host', { remote: 'drm-node' }),
  'remote-socket': valued('S', someText, "the start of the remote socket's name"),
  remove: flag('remove the launchers that are named after the host, or all of its (apps)', { once }),
  run: valued('ID', someText, 'start this app as its launcher does (apps)', { once }),
  seamless: flag('--install --reconnect --udp --smooth --desktop --audio --x11, as far as they work'),
  secctx: valued('APP_ID', someText, 'connect apps through a security context'),
  session: valued('NAME', sessionName, 'attach to this named session, whose apps outlive the desktop', {
    remote,
    perHost: true,
  }),
  smooth: flag('allow lossy pixels for whatever moves and does not fit the link'),
  'ssh-bin': valued('PATH', someText, 'the ssh to run'),
  stats: flag('print frames, lag, bytes, ratio, codec and round trip each second'),
  threads: valued('N', numberFrom(0, 1024, true), 'threads for large frames; 0 is automatic', { remote }),
  'title-prefix': valued('TEXT', anyText, "put this in front of windows' titles"),
  udp: valued('PORTS', parsePorts, `carry the link of ssh over UDP where that works (${DEFAULT_PORTS})`, {
    bare: DEFAULT_PORTS,
  }),
  'unlink-socket': flag("remove the link's socket once the server has connected"),
  untrusted: flag('offer only what an ordinary window needs'),
  video: valued(
    'V',
    (text) => parseVideo(asBoolean(text) === undefined ? text : asBoolean(text) ? '' : 'none'),
    'allow lossy video for motion: h264, vp9, av1, none, sw, hw, bpf=B, 444',
    { bare: 'h264', remote },
  ),
  vsock: flag('use vsock, with --socket [[s]CID:]PORT'),
  x11: flag('show X11 apps too, through Xwayland', { remote }),
  xwls: flag('give X11 apps a DISPLAY through xwayland-satellite', { remote }),
  version: flag('print the version and the features built', { once }),
  help: flag('print this help', { short: 'h', once }),
  launched: flag(undefined, { once }),
  keeper: flag(undefined, { once }),
  marker: valued('TEXT', someText, undefined, { once }),
  'command-of': valued('ID', someText, undefined, { once }),
  'icon-of': valued('NAME', anyText, undefined, { once }),
  'carry-stdio': flag(undefined, { once }),
};

export type OptionName = keyof typeof OPTIONS;
export type ValueOf<N extends OptionName> = ReturnType<(typeof OPTIONS)[N]['parse']>;

/** One use of an option, with a value that is known to parse. */
export interface Given {
  readonly name: OptionName;
  readonly text: string;
}

export const OPTION_NAMES = Object.keys(OPTIONS) as OptionName[];
export const PUBLIC_OPTIONS: readonly OptionName[] = OPTION_NAMES.filter((name) => OPTIONS[name].help);
export const isOptionName = (name: string): name is OptionName => Object.hasOwn(OPTIONS, name);

/** Throws an error that starts with `label` if the value does not suit. */
export function give(name: OptionName, text: string, label: string = `--${name}`): Given {
  try {
    OPTIONS[name].parse(text);
  } catch (error) {
    throw new Error(`${label}: ${(error as Error).message}`);
  }
  if (name !== 'hwvideo') return { name, text };
  return { name: 'video', text: asBoolean(text) ? 'hw' : 'none' };
}

export const allOf = <N extends OptionName>(given: readonly Given[], name: N): ValueOf<N>[] =>
  given.filter((use) => use.name === name).map(({ text }) => OPTIONS[name].parse(text) as ValueOf<N>);

export const lastOf = <N extends OptionName>(given: readonly Given[], name: N): ValueOf<N> | undefined =>
  allOf(given, name).at(-1);
