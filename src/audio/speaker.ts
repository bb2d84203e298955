// The one stream through which packets from the other half are heard. It comes back when its sound server does.
import { nowMs } from '../flow/clock.ts';
import {
  audio,
  FRAMES_PER_MS,
  PACKET_MS,
  PLAYED_FRAME_BYTES,
  type StreamNews,
  type StreamOptions,
} from '../native/audio.ts';
import { packageName } from '../os/packages.ts';
import type { SoundReport } from '../relay/core/half.ts';
import { JitterBuffer, MOST_LATENESS_MS } from './jitter-buffer.ts';
import type { Packet } from './records.ts';
import { SoundStream } from './stream.ts';

export const outputCure = (): string => `start PulseAudio, or PipeWire with ${packageName('pipewirePulse')}`;

const RETRY_MS = 500;
const MEASURE_MS = 100;
/** A stream that is not paused keeps the sound card awake. */
const IDLE_MS = 5000;

/** How the desktop's mixer names a stream that is for that host. */
export function inMixer(host: string): StreamOptions {
  const name = host.replace(/\p{C}/gu, '?').slice(0, 64) || 'another host';
  return { application: `${name} (wlproxy)`, name };
}

export class Speaker {
  private readonly buffer = new JitterBuffer();
  private readonly decoder = audio().createDecoder();
  private stream: SoundStream | undefined;
  /** What has come while the stream was being opened. */
  private readonly early: Packet[] = [];
  private idle: NodeJS.Timeout | undefined;
  private triedAt = -Infinity;
  private measuredAt = -Infinity;
  private sinkMs = 0;
  private wasReady = false;
  private closed = false;

  /** `onFault` is told of a packet that cannot be decoded. */
  constructor(
    private readonly options: StreamOptions,
    private readonly warn: (text: string) => void,
    private readonly onFault: (error: Error) => void,
  ) {
    this.open();
  }

  get report(): SoundReport {
    return { delayMs: PACKET_MS + this.buffer.delayMs + this.sinkMs, gaps: this.buffer.gaps };
  }

  /** Until the last sample has been heard. */
  get remainingMs(): number {
    return Math.max(this.buffer.emptyAt + this.sinkMs - nowMs(), 0);
  }

  play(packet: Packet): void {
    this.stream?.poll();
    if (!this.stream && nowMs() - this.triedAt > RETRY_MS) this.open();
    if (this.stream?.ready) return this.place(this.stream, packet);
    if (this.stream && this.early.push(packet) > MOST_LATENESS_MS / PACKET_MS) this.early.shift();
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.dropStream();
    audio().close(this.decoder);
  }

  private open(): void {
    this.triedAt = nowMs();
    const stream = new SoundStream(this.options, (news) => this.hear(news));
    this.stream = stream;
    void stream.opened.then((failure) => {
      if (!failure || this.stream !== stream) return;
      this.dropStream();
      if (!this.wasReady) this.warn(`no sound: cannot play on this host (${failure}); ${outputCure()}`);
    });
  }

  private dropStream(): void {
    this.stream?.close();
    this.stream = undefined;
    this.early.length = 0;
    clearTimeout(this.idle);
    this.idle = undefined;
    this.buffer.ranDry();
    this.buffer.emptyAt = -Infinity;
  }

  private hear({ failure, ranDry, queuedMs, sinkMs }: StreamNews): void {
    const { buffer } = this;
    if (failure) return this.dropStream();
    this.wasReady = true;
    if (queuedMs !== undefined) buffer.measured(queuedMs, nowMs());
    this.sinkMs = sinkMs ?? this.sinkMs;
    if (ranDry) buffer.ranDry();
    for (const packet of this.early.splice(0)) if (this.stream) this.place(this.stream, packet);
  }

  private place({ handle }: SoundStream, { playedAt, opus }: Packet): void {
    if (opus.length === 0) return this.buffer.pause();
    const now = nowMs();
    const placement = this.buffer.place(playedAt, now);
    let samples: Buffer;
    try {
      // Each packet builds on the one before, so one that is dropped is decoded too.
      samples = audio().decode(this.decoder, opus, placement?.stretch ?? 1);
    } catch (error) {
      return this.onFault(new Error(`the other half sent damaged sound (${(error as Error).message})`));
    }
    if (!placement) return;
    const leadIn = Math.round(placement.leadInMs * FRAMES_PER_MS);
    if (placement.flush) audio().flush(handle);
    if (leadIn > 0) audio().write(handle, Buffer.alloc(leadIn * PLAYED_FRAME_BYTES));
    audio().write(handle, samples);
    if (this.idle) this.idle.refresh();
    else {
      audio().setPaused(handle, false);
      this.idle = setTimeout(() => {
        this.idle = undefined;
        audio().flush(handle);
        audio().setPaused(handle, true);
      }, IDLE_MS);
    }
    if (now - this.measuredAt < MEASURE_MS) return;
    this.measuredAt = now;
    audio().measure(handle);
  }
}
