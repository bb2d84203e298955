// Cuts recorded sound into packets, stamps each with its time, and leaves silence out.
import { FRAMES_PER_MS, PACKET_MS, RECORDED_FRAME_BYTES } from '../native/audio.ts';

const BYTES_PER_MS = FRAMES_PER_MS * RECORDED_FRAME_BYTES;
const PACKET_BYTES = PACKET_MS * BYTES_PER_MS;
/** A shorter silence is a part of the sound. */
const SILENCE_MS = 200;
/** Stamps count samples, so that a late wake-up shows as lateness. This lets them follow a slow sink. */
const SLOWEST_CLOCK = 1.001;
/** A sink that is this far behind its samples has stood still. */
const STALL_MS = 100;

/** Dither is silence too. */
function isSilent(samples: Buffer): boolean {
  for (let at = 0; at < samples.length; at += 2) if (Math.abs(samples.readInt16LE(at)) > 1) return false;
  return true;
}

export class Packetizer {
  private rest: Buffer = Buffer.alloc(0);
  private silentMs = Infinity;
  private playedAt = -Infinity;

  /** `send` gets no samples when a silence begins. */
  constructor(private readonly send: (playedAt: number, samples?: Buffer) => void) {}

  get sounding(): boolean {
    return this.silentMs < SILENCE_MS;
  }

  push(recorded: Buffer, now: number): void {
    this.rest = this.rest.length > 0 ? Buffer.concat([this.rest, recorded]) : recorded;
    while (this.rest.length >= PACKET_BYTES) {
      const samples = this.rest.subarray(0, PACKET_BYTES);
      this.rest = this.rest.subarray(PACKET_BYTES);
      const wasSounding = this.sounding;
      this.silentMs = isSilent(samples) ? this.silentMs + PACKET_MS : 0;
      const latest = now - this.rest.length / BYTES_PER_MS;
      const counted = wasSounding ? this.playedAt + PACKET_MS * SLOWEST_CLOCK : latest;
      this.playedAt = latest - counted > STALL_MS ? latest : Math.min(counted, latest);
      if (this.sounding) this.send(this.playedAt, samples);
      else if (wasSounding) this.send(this.playedAt);
    }
  }
}
