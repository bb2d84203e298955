// Finds the headers and libraries of this host's FFmpeg. pkg-config is asked if there is one, since it
// knows of unusual places, but it is not needed.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';

const FFMPEG = ['avcodec', 'avutil'];
/** Fedora and openSUSE keep the headers here. */
const USUAL_FLAGS = ['-idirafter', '/usr/include/ffmpeg'];

function pkgConfig(what, libraries) {
  const result = spawnSync('pkg-config', [what, ...libraries.map((name) => `lib${name}`)], {
    encoding: 'utf8',
  });
  return result.status === 0 ? result.stdout.split(/\s+/).filter(Boolean) : undefined;
}

/** @returns {string[] | undefined} the version macros of the headers, or nothing if one is missing */
function versionsIn([compiler, ...args], headers) {
  const input = headers.map((header) => `#include <${header}>\n`).join('');
  const result = spawnSync(compiler, [...args, '-E', '-dM', '-x', 'c++', '-'], { input, encoding: 'utf8' });
  if (result.error?.code === 'ENOENT') throw result.error;
  if (result.status !== 0) return undefined;
  return (result.stdout.match(/^#define (LIB\w+_VERSION_M\w+|VA_M\w+_VERSION) .*/gm) ?? []).sort();
}

/**
 * @param {string[]} compiler the compiler and its flags
 * @returns {{ compile: string[], link: string[] } | undefined} more flags, or nothing without the headers
 */
export function findFfmpeg(compiler) {
  const includes = [
    ...(pkgConfig('--cflags', FFMPEG) ?? USUAL_FLAGS),
    ...(pkgConfig('--cflags', ['va']) ?? []),
  ];
  const probe = (headers) => versionsIn([...compiler, ...includes], headers);
  const versions = probe(FFMPEG.map((name) => `lib${name}/version.h`));
  if (!versions) return undefined;
  const va = probe(['va/va_version.h']);
  const libraries = va ? [...FFMPEG, 'va'] : FFMPEG;
  // Nothing reads this macro. A change of flags is what makes the build compile again after an upgrade.
  const release = createHash('sha256').update([versions, va].join()).digest('hex');
  return {
    compile: [...includes, `-DFFMPEG_RELEASE=${release}`, ...(va ? ['-DHAVE_LIBVA'] : [])],
    // With an older FFmpeg that lacks a function, the addon must fail as it loads, and not at the call.
    link: ['-Wl,-z,now', ...(pkgConfig('--libs', libraries) ?? libraries.map((name) => `-l${name}`))],
  };
}
