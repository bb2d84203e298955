// The app half's side of --microphone. While an app records, it keeps a channel open, and plays what comes on that
// into the private server's microphone.
import { hostname } from 'node:os';
import { Part } from '../flow/faults.ts';
import type { Channel } from '../link/channel.ts';
import type { Link } from '../link/link.ts';
import { RecordStream } from '../link/records.ts';
import type { Log } from '../os/log.ts';
import { Purpose } from '../relay/core/half.ts';
import type { PrivateServer } from './private-server.ts';
import { decodePacket, limitPace, LONGEST_RECORD } from './records.ts';
import { FEED, SOURCE } from './servers.ts';
import { Speaker } from './speaker.ts';
import { SoundStream } from './stream.ts';

const RETRY_MS = 200;

export class MicrophoneFeed {
  private readonly work = new Part('the microphone', (error) => this.refuse(error));
  private link: Link | undefined;
  private watcher: SoundStream | undefined;
  private isWanted = false;
  private feeding: { channel: Channel; speaker: Speaker } | undefined;

  constructor(
    private readonly server: PrivateServer,
    private readonly log: Log,
  ) {}

  /** Call this again whenever the link is back. Without one, the apps record silence. */
  takeFrom(link: Link | undefined): void {
    this.hangUp();
    this.link = link;
    this.work.attempt(() => (this.watch(), this.update()));
  }

  private watch(): void {
    if (this.watcher || !this.link?.live || this.server.givenUp) return;
    const retry = (): void => {
      this.watcher = undefined;
      this.isWanted = false;
      this.hangUp();
      setTimeout(() => this.watch(), RETRY_MS);
    };
    this.watcher = new SoundStream({ ...this.server.access, watched: SOURCE }, ({ failure, isRecorded }) => {
      if (failure) return retry();
      this.isWanted = isRecorded ?? this.isWanted;
      this.update();
    });
    void this.watcher.opened.then((failure) => failure && retry());
  }

  private update(): void {
    const { link } = this;
    if (!this.isWanted || !link?.live) return this.hangUp();
    if (this.feeding || link.down) return;
    const channel = link.open(Purpose.microphone);
    const refuse = (error: unknown): void => void (this.feeding?.channel === channel && this.refuse(error));
    const speaker = new Speaker(
      { ...this.server.access, sink: FEED },
      (text) => this.log.debug(text),
      refuse,
    );
    this.feeding = { channel, speaker };
    const count = limitPace();
    const read = (): void => {
      try {
        for (let record; this.feeding?.channel === channel && (record = records.take()); count())
          speaker.play(decodePacket(record));
      } catch (error) {
        refuse(error);
      }
      if (!channel.isOpen && this.feeding?.channel === channel) this.hangUp();
    };
    const records = new RecordStream(channel, LONGEST_RECORD, read, refuse);
    records.write([Buffer.from(hostname())]);
  }

  private hangUp(): void {
    const { feeding } = this;
    this.feeding = undefined;
    feeding?.channel.close();
    feeding?.speaker.close();
  }

  private refuse(error: unknown): void {
    this.log.warn(`no microphone: ${(error as Error).message}; start or attach the session again`);
    this.link = undefined;
    this.hangUp();
  }
}
