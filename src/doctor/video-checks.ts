// What video this host can really code, and whether it has an FFmpeg that could do better.
import { existsSync, readdirSync } from 'node:fs';
import { machine } from 'node:os';
import { quote } from '../launch/remote-script.ts';
import { whyUnavailable } from '../native/load.ts';
import { videoBuildCommand } from '../native/video-addon.ts';
import { video } from '../native/video.ts';
import { installer, packageName } from '../os/packages.ts';
import { isOnPath } from '../os/processes.ts';
import { availableCodecs } from '../picture/encodings/video-coders.ts';
import { lacking, passed, type Check } from './check.ts';

/** FFmpeg's version, by that of its libavcodec. */
const FFMPEG_VERSIONS: Record<string, number> = { 59: 5, 60: 6, 61: 7, 62: 8, 63: 9 };

/** Where distributions keep libraries, or headers. */
const placesOf = (kind: 'lib' | 'include'): string[] =>
  [`${kind}/${machine()}-linux-gnu`, `${kind}64`, kind, `${kind}/ffmpeg`, `local/${kind}`]
    .map((name) => `/usr/${name}`)
    .filter(existsSync);

/** The newest that the addon can be built for. */
function installedFfmpeg(): number | undefined {
  const versions = placesOf('lib')
    .flatMap((place) => readdirSync(place))
    .flatMap((name) => FFMPEG_VERSIONS[/^libavcodec\.so\.(\d+)$/.exec(name)?.[1] ?? ''] ?? []);
  return versions.length > 0 ? Math.max(...versions) : undefined;
}

/** On a distribution that we know, the command also installs what building needs. */
function ffmpegCure(): string {
  const build = videoBuildCommand()?.map(quote).join(' ');
  if (!build) return 'install wlproxy again, since this copy lacks the sources of the addon for it';
  const hasHeaders = placesOf('include').some((place) => existsSync(`${place}/libavcodec/avcodec.h`));
  const missing = [
    ...(isOnPath('c++') ? [] : [packageName('compiler')]),
    ...(hasHeaders ? [] : [packageName('ffmpegHeaders')]),
  ];
  if (missing.length === 0) return `run: ${build}`;
  const install = installer();
  if (!install) return `with ${missing.join(', ')} installed, run: ${build}`;
  return `run: ${process.getuid?.() === 0 ? '' : 'sudo '}${install} ${missing.join(' ')} && ${build}`;
}

function ffmpegChecks(): Check[] {
  if (process.env.WLPROXY_NO_FFMPEG) return [passed('FFmpeg', 'off, as WLPROXY_NO_FFMPEG asks')];
  if (!whyUnavailable(video) && video().hasFfmpeg) return [passed('FFmpeg', 'in use')];
  const version = installedFfmpeg();
  if (!version) return [];
  const detail = `version ${version} is installed, but its x264, VP9, AV1 and hardware coders are not in use`;
  return [lacking('FFmpeg', detail, ffmpegCure())];
}

/** Throws unless this host can both encode and decode. */
export function requireVideo(): void {
  video();
  const missing = [true, false].filter((encoding) => availableCodecs(encoding).length === 0);
  if (missing.length > 0)
    throw new Error(
      `there is no ${missing.map((encoding) => (encoding ? 'encoder' : 'decoder')).join(' or ')}`,
    );
}

function codingCheck(): Check {
  const reason = whyUnavailable(requireVideo);
  const codecs = (encoding: boolean): string => availableCodecs(encoding).join(', ');
  if (!reason) return passed('video', `encodes ${codecs(true)}; decodes ${codecs(false)}`);
  const cure = whyUnavailable(video) ? 'install wlproxy again' : `install ${packageName('openh264')}`;
  return lacking('video', reason.split('\n')[0], cure);
}

export const videoChecks = (): Check[] => [codingCheck(), ...ffmpegChecks()];
