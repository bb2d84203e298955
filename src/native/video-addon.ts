// Finds the video addon. The plain one runs anywhere. The one with FFmpeg's coders fits only the FFmpeg that it was
// built against, and a user who cannot write to the installation builds it into a cache of their own.
import type * as Crypto from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { builtFile, packageRoot } from './load.ts';

const native = join(packageRoot, 'native');

function userCache(): string | undefined {
  const { XDG_CACHE_HOME: cache = '' } = process.env;
  try {
    return join(isAbsolute(cache) ? cache : join(homedir(), '.cache'), 'wlproxy-video');
  } catch {
    // A user without a home still has the installation's addon.
    return undefined;
  }
}

/** Named after the sources, so that no other version's addon is loaded. Nothing if this copy has none. */
function userFolder(): string | undefined {
  const cache = userCache();
  if (!cache || !existsSync(join(native, 'video', 'addon.cc'))) return undefined;
  // Loading node:crypto takes time, which most starts need not pay.
  const hash = (createRequire(native)('node:crypto') as typeof Crypto).createHash('sha256');
  for (const folder of ['video', 'video/ffmpeg', 'common']) {
    const sources = readdirSync(join(native, folder)).filter((name) => /\.(cc|h)$/.test(name));
    for (const name of sources.sort()) hash.update(readFileSync(join(native, folder, name)));
  }
  return join(cache, `${process.arch}-${hash.digest('hex').slice(0, 16)}`);
}

/** The words of the command that builds the addon for this user, if this copy has its sources. */
export function videoBuildCommand(): string[] | undefined {
  const folder = userFolder();
  return folder ? [process.execPath, join(native, 'build.mjs'), '--video', folder] : undefined;
}

/** The exports of the first that loads: the user's own addon, the installation's for FFmpeg, and the plain one. */
export function loadVideoAddon(): object {
  let failure = 'the video addon is not built';
  const folder = existsSync(userCache() ?? '') ? userFolder() : undefined;
  const withFfmpeg = [folder && join(folder, 'video-ffmpeg.node'), builtFile('video-ffmpeg.node')];
  for (const file of [...(process.env.WLPROXY_NO_FFMPEG ? [] : withFfmpeg), builtFile('video.node')]) {
    if (!file || !existsSync(file)) continue;
    const module = { exports: {} };
    try {
      process.dlopen(module, file);
      return module.exports;
    } catch (error) {
      failure = `the video addon does not fit this host: ${(error as Error).message}`;
    }
  }
  throw new Error(failure);
}
