// What crosses on the channel for sound. The app half's first record is the name of its host, and the rest are
// packets. The display half answers with reports. On a channel for the microphone, it answers the name with packets.
import { nowMs } from '../flow/clock.ts';
import { ByteReader, LinkFormatError, numbers } from '../link/bytes.ts';
import { PACKET_MS } from '../native/audio.ts';
import type { SoundReport } from '../relay/core/half.ts';

/** Opus's longest frame, and a number. */
export const LONGEST_RECORD = 1300;
/** A half may send sound twice as fast as it plays, counted from the start, and this much on top. */
const ALLOWANCE_MS = 5000;

/** Returns a function to call for each record, which throws when there are too many. */
export function limitPace(): () => void {
  const began = nowMs();
  let records = 0;
  return () => {
    if (++records * PACKET_MS > 2 * (nowMs() - began) + ALLOWANCE_MS)
      throw new LinkFormatError('more sound than there has been time to play');
  };
}

export interface Packet {
  /** When its last sample was played, on the app half's monotonic clock. */
  readonly playedAt: number;
  /** Empty when a silence begins. */
  readonly opus: Buffer;
}

export const encodePacket = ({ playedAt, opus }: Packet): Buffer[] => [numbers(Math.round(playedAt)), opus];

export function decodePacket(record: Buffer): Packet {
  const reader = new ByteReader(record);
  return { playedAt: reader.number(), opus: reader.rest() };
}

export const encodeReport = ({ delayMs, gaps }: SoundReport): Buffer[] => [
  numbers(Math.max(Math.round(delayMs), 0), gaps),
];

export function decodeReport(record: Buffer): SoundReport {
  const reader = new ByteReader(record);
  return { delayMs: reader.number(), gaps: reader.number() };
}
