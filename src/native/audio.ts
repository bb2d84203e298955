// Opus packets and the streams of a sound server, through libopus and libpulse, which are loaded at run time.
// Sound is stereo at 48 kHz. It is recorded and encoded as 16-bit samples, and decoded and played as floats.
import { addon, type Handle } from './load.ts';

export type Encoder = Handle<'opus encoder'>;
export type Decoder = Handle<'opus decoder'>;
export type StreamHandle = Handle<'sound stream'>;

export const PACKET_MS = 10;
export const FRAMES_PER_MS = 48;
export const RECORDED_FRAME_BYTES = 4;
export const PLAYED_FRAME_BYTES = 8;
/** The only one that is recorded on the user's own server. */
export const DEFAULT_SOURCE = '@DEFAULT_SOURCE@';

export interface StreamOptions {
  application: string;
  name: string;
  /** The user's own, if none is given. */
  server?: string;
  cookie?: string;
  /** The stream records this. Without it, the stream plays, and starts out paused. */
  source?: string;
  /** Where it plays, on a server that is not the user's own. */
  sink?: string;
  /** It carries no sound, and only tells whether this source is being recorded. */
  watched?: string;
}

/** What has happened to a stream since it was last asked. */
export interface StreamNews {
  ready: boolean;
  failure?: string;
  /** The server has had nothing to play. */
  ranDry?: true;
  /** These two answer `measure`: how long what was written will last, and the delay of the sink after that. */
  queuedMs?: number;
  sinkMs?: number;
  /** A long silence is cut short. */
  recorded?: Buffer;
  /** Of the `watched` source. A recorder that is paused does not count. */
  isRecorded?: boolean;
}

interface AudioAddon {
  loadLibraries(): void;
  createEncoder(bitsPerSecond: number): Encoder;
  /** Takes the samples of one packet. */
  encode(encoder: Encoder, samples: Uint8Array): Buffer;
  createDecoder(): Decoder;
  /** The samples, made longer by a factor near 1. Throws unless the packet is sound, and of the right length. */
  decode(decoder: Decoder, packet: Uint8Array, stretch: number): Buffer;
  openStream(options: StreamOptions): StreamHandle;
  /** It is readable when there is news, other than an answer to `measure`. It stays the stream's. */
  fdOf(stream: StreamHandle): number;
  take(stream: StreamHandle): StreamNews;
  write(stream: StreamHandle, samples: Uint8Array): void;
  setPaused(stream: StreamHandle, paused: boolean): void;
  /** Drops what has been written and not yet played. */
  flush(stream: StreamHandle): void;
  measure(stream: StreamHandle): void;
  close(handle: Encoder | Decoder | StreamHandle): void;
}

export const audio: () => AudioAddon = addon<AudioAddon>('audio');

/** Throws if the addon or a library is missing. */
export const loadAudio = (): void => audio().loadLibraries();
