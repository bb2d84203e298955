import manifest from '../../package.json';
import { loadAudio } from './audio.ts';
import { lz4, zstdBlocks } from './block-codecs.ts';
import { gpu } from './gpu.ts';
import { whyUnavailable } from './load.ts';
import { jpeg, pixels } from './pixels.ts';
import { zstdStreams } from './zstd.ts';

export const version: string = manifest.version;

function status(load: () => unknown, present: () => string = () => 'yes'): string {
  const reason = whyUnavailable(load);
  return reason ? `no (${reason.split('\n')[0]})` : present();
}

/** What this build can do, for `--version`. `video` throws if nothing can be coded, which a higher layer knows. */
export function features(video: () => void): Record<string, string> {
  return {
    lz4: status(lz4),
    zstd: status(zstdBlocks),
    'zstd history': status(zstdStreams),
    'dma-buf': status(gpu),
    video: status(video),
    jpeg: status(jpeg),
    audio: status(loadAudio),
    vectors: status(pixels, () => pixels().kernels()[0]),
  };
}
