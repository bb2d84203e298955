// Encodes packets of sound onto a channel, and leaves out those that would only arrive late.
import type { Link } from '../link/link.ts';
import type { RecordStream } from '../link/records.ts';
import { audio, type Encoder } from '../native/audio.ts';
import { encodePacket, LONGEST_RECORD } from './records.ts';

/** With the link's framing and ssh's, this stays under 160 kbit/s. */
export const BITS_PER_SECOND = 112_000;
/** Once an acknowledgement is this overdue, sound would only arrive late. */
const OVERDUE_MS = 1000;

/** Without samples, it tells that a silence begins. */
export function writePacket(
  link: Link,
  records: RecordStream,
  encoder: Encoder,
  playedAt: number,
  samples?: Buffer,
): void {
  const isStuck = records.channel.queued > LONGEST_RECORD * 10 || link.overdueMs > OVERDUE_MS;
  if (link.down || (samples && isStuck)) return;
  const opus = samples ? audio().encode(encoder, samples) : Buffer.alloc(0);
  records.write(encodePacket({ playedAt, opus }));
}
