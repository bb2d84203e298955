// The display half's side of sound: it takes a session's packets, refuses nonsense, and reports how it goes.
import { nowMs } from '../flow/clock.ts';
import type { Channel } from '../link/channel.ts';
import { RecordStream } from '../link/records.ts';
import type { Half } from '../relay/core/half.ts';
import { decodePacket, encodeReport, limitPace, LONGEST_RECORD } from './records.ts';
import { inMixer, Speaker } from './speaker.ts';

const REPORT_MS = 1000;
/** The sound server takes the last samples a little after they are due. */
const LAST_BLOCK_MS = 30;

export class SoundReceiver {
  private channel: Channel | undefined;
  private speaker: Speaker | undefined;
  private readonly count = limitPace();
  private reportedAt = nowMs();
  private refused = false;

  /** `host` is the user's name for the other host, if there is one. */
  constructor(
    private readonly half: Half,
    private readonly host?: string,
  ) {
    // A sound that ends with its command is played to its end.
    const release = half.hold();
    void half.link.ended.then(() => {
      const remainingMs = this.speaker?.remainingMs ?? 0;
      setTimeout(() => (this.speaker?.close(), release()), remainingMs && remainingMs + LAST_BLOCK_MS);
    });
  }

  /** It takes the place of the last one. */
  accept(channel: Channel): void {
    this.hangUp();
    if (this.refused) return channel.close();
    this.channel = channel;
    let named = false;
    const read = (): void => {
      try {
        for (let record; channel.isOpen && (record = records.take()); named = true) {
          this.count();
          if (named) this.play(record, records);
          else this.speaker ??= this.openSpeaker(record);
        }
      } catch (error) {
        this.refuse(error as Error);
      }
    };
    const records = new RecordStream(channel, LONGEST_RECORD, read, (error) => this.refuse(error));
  }

  /** When the link is lost. What is on its way would be old by the time that it came. */
  hangUp(): void {
    this.channel?.close();
  }

  private openSpeaker(name: Buffer): Speaker {
    return new Speaker(
      inMixer(this.host ?? name.toString()),
      (text) => this.half.warnOnce(text),
      (error) => this.refuse(error),
    );
  }

  private play(record: Buffer, records: RecordStream): void {
    this.speaker?.play(decodePacket(record));
    const now = nowMs();
    if (!this.speaker || now - this.reportedAt < REPORT_MS || records.channel.queued > 0) return;
    this.reportedAt = now;
    records.write(encodeReport(this.speaker.report));
  }

  private refuse({ message }: Error): void {
    if (!this.refused) this.half.settings.log.warn(`no sound: ${message}; start the session again`);
    this.refused = true;
    this.hangUp();
    this.speaker?.close();
    this.speaker = undefined;
  }
}
