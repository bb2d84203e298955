import type { CompressionChoice } from '../../link/compression.ts';
import type { Log } from '../../os/log.ts';
import type { VideoChoice } from '../../picture/encodings/video-choice.ts';
import type { Protocols } from '../../wayland/signatures.ts';

/** `compression`, `video` and `maxFps` may change while a half runs. */
export interface RelaySettings {
  protocols: Protocols;
  compression: CompressionChoice;
  /** At least 1. */
  threads: number;
  titlePrefix: string;
  maxFps?: number;
  gpu: boolean;
  drmNode?: string;
  allowTiled: boolean;
  video?: VideoChoice;
  untrusted: boolean;
  /** The user's word on single globals, which overrides `untrusted`. */
  allowed: ReadonlyMap<string, boolean>;
  log: Log;
}
