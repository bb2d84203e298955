// The display half's side of --microphone: it records for as long as the app half keeps a channel open for that.
import { nowMs } from '../flow/clock.ts';
import type { Channel } from '../link/channel.ts';
import { RecordStream } from '../link/records.ts';
import { audio, DEFAULT_SOURCE, type Encoder } from '../native/audio.ts';
import type { Half } from '../relay/core/half.ts';
import { BITS_PER_SECOND, writePacket } from './packet-writer.ts';
import { Packetizer } from './packetizer.ts';
import { LONGEST_RECORD } from './records.ts';
import { inMixer, outputCure } from './speaker.ts';
import { SoundStream } from './stream.ts';

/** No stream is opened sooner after the last, whether that has failed or the other half keeps asking. */
const REST_MS = 300;

export class Microphone {
  private channel: Channel | undefined;
  private recording: { stream: SoundStream; encoder: Encoder } | undefined;
  private timer: NodeJS.Timeout | undefined;
  private openedAt = -Infinity;

  /** `host` is the user's name for the other host, if there is one. */
  constructor(
    private readonly half: Half,
    private readonly host?: string,
  ) {
    void half.link.ended.then(() => this.hangUp());
  }

  /** It takes the place of the last one. */
  accept(channel: Channel): void {
    this.hangUp();
    this.channel = channel;
    channel.urgent = true;
    let isNamed = false;
    const hangUp = (): void => void (this.channel === channel && this.hangUp());
    const read = (): void => {
      for (let name; this.channel === channel && (name = records.take()); isNamed = true) {
        if (isNamed) hangUp();
        else this.recordSoon(records, this.host ?? name.toString());
      }
      if (!channel.isOpen) hangUp();
    };
    const records = new RecordStream(channel, LONGEST_RECORD, read, hangUp);
  }

  hangUp(): void {
    const { channel } = this;
    this.channel = undefined;
    this.stop();
    channel?.close();
  }

  private stop(): void {
    const { recording } = this;
    clearTimeout(this.timer);
    this.recording = undefined;
    recording?.stream.close();
    if (recording) audio().close(recording.encoder);
  }

  private recordSoon(records: RecordStream, host: string): void {
    this.stop();
    this.timer = setTimeout(() => this.record(records, host), Math.max(this.openedAt + REST_MS - nowMs(), 0));
  }

  private record(records: RecordStream, host: string): void {
    const { half } = this;
    this.openedAt = nowMs();
    const encoder = audio().createEncoder(BITS_PER_SECOND);
    const packetizer = new Packetizer((...packet) => writePacket(half.link, records, encoder, ...packet));
    const stream = new SoundStream({ ...inMixer(host), source: DEFAULT_SOURCE }, ({ recorded, failure }) => {
      if (failure) this.recordSoon(records, host);
      else if (recorded) packetizer.push(recorded, nowMs());
    });
    this.recording = { stream, encoder };
    void stream.opened.then((failure) => {
      if (!failure || this.recording?.stream !== stream) return;
      half.warnOnce('no microphone: cannot record on this host', ` (${failure}); ${outputCure()}`);
      this.recordSoon(records, host);
    });
  }
}
