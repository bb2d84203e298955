// The app half's side of sound: it records the private server's sink while a desktop listens, and sends that.
import { hostname } from 'node:os';
import { nowMs } from '../flow/clock.ts';
import { Part } from '../flow/faults.ts';
import { RecordStream } from '../link/records.ts';
import { audio, loadAudio, PACKET_MS } from '../native/audio.ts';
import { whyUnavailable } from '../native/load.ts';
import type { Log } from '../os/log.ts';
import { delay } from '../os/processes.ts';
import { Purpose, type Half } from '../relay/core/half.ts';
import { librariesCure, MICROPHONE } from './capability.ts';
import { MicrophoneFeed } from './microphone-feed.ts';
import { BITS_PER_SECOND, writePacket } from './packet-writer.ts';
import { Packetizer } from './packetizer.ts';
import { PrivateServer } from './private-server.ts';
import { decodeReport, LONGEST_RECORD } from './records.ts';
import { SoundStream } from './stream.ts';

const RETRY_MS = 200;
/** The sink plays an app's last samples a little after the app has ended. */
const LAST_SAMPLES_MS = 6 * PACKET_MS;

export class SoundSender {
  private readonly encoder = audio().createEncoder(BITS_PER_SECOND);
  private packetizer = this.newPacketizer();
  private readonly work = new Part('the sound', (_, persists) => this.recover(persists));
  private listener: { half: Half; records: RecordStream } | undefined;
  private stream: SoundStream | undefined;
  private feed: MicrophoneFeed | undefined;

  /** Resolves with nothing, after a line that says why, if this host cannot give its apps sound. */
  static async start(log: Log, hasMicrophone: boolean): Promise<SoundSender | undefined> {
    try {
      const missing = whyUnavailable(loadAudio);
      if (missing) throw new Error(`${missing}; ${librariesCure()} on the host of the apps`);
      return new SoundSender(await PrivateServer.start(log, hasMicrophone), log);
    } catch (error) {
      log.warn(`no sound: ${(error as Error).message}`);
      return undefined;
    }
  }

  private constructor(
    private readonly server: PrivateServer,
    private readonly log: Log,
  ) {}

  /** Makes the programs that get this environment play here. */
  divert(env: NodeJS.ProcessEnv): void {
    this.server.divert(env);
  }

  /**
   * Sends over the half's present link until that is lost or ends, and takes its microphone if it has one. Resolves
   * once no sound would be missed.
   */
  sendTo(half: Half): Promise<void> {
    const hasMicrophone = half.link.capabilities.has(MICROPHONE);
    if (hasMicrophone) this.feed ??= new MicrophoneFeed(this.server, this.log);
    this.feed?.takeFrom(hasMicrophone ? half.link : undefined);
    return this.work.run(() => this.connect(half)).catch((error) => this.work.fail(error));
  }

  /** Resolves when what the apps have played so far has been sent. */
  async drain(): Promise<void> {
    if (this.stream) await delay(LAST_SAMPLES_MS);
    this.work.attempt(() => {
      this.stream?.poll();
      if (this.packetizer.sounding) this.send(nowMs());
    });
  }

  private async connect(half: Half): Promise<void> {
    this.listener?.records.channel.close();
    const channel = half.link.open(Purpose.sound);
    channel.urgent = true;
    const hangUp = (): void => {
      channel.close();
      if (this.listener?.records === records) this.stop();
    };
    const read = (): void => {
      try {
        for (let record; (record = records.take());) half.soundReport = decodeReport(record);
      } catch {
        hangUp();
      }
      if (!channel.isOpen) hangUp();
    };
    const records = new RecordStream(channel, LONGEST_RECORD, read, hangUp);
    records.write([Buffer.from(hostname())]);
    this.listener = { half, records };
    await this.record();
  }

  private newPacketizer(): Packetizer {
    return new Packetizer((playedAt, samples) => this.send(playedAt, samples));
  }

  /** The apps' server is left alone, so they play on whatever becomes of the recording. */
  private recover(givesUp: boolean): void {
    const { listener } = this;
    this.stop();
    this.packetizer = this.newPacketizer();
    if (!listener) return;
    if (givesUp) {
      this.log.warn('no sound until the session is attached again');
      return listener.records.channel.close();
    }
    this.listener = listener;
    this.work.run(() => setTimeout(() => void this.record(), RETRY_MS));
  }

  private stop(): void {
    const { stream } = this;
    this.listener = this.stream = undefined;
    stream?.close();
  }

  private async record(): Promise<void> {
    if (this.stream || !this.listener || this.server.givenUp) return;
    const retry = (): void => {
      if (this.stream !== stream) return;
      this.stream = undefined;
      setTimeout(() => void this.record(), RETRY_MS);
    };
    const stream = new SoundStream(this.server.monitor, ({ recorded, failure }) => {
      if (recorded) this.packetizer.push(recorded, nowMs());
      if (failure) retry();
    });
    this.stream = stream;
    if (await stream.opened) retry();
  }

  private send(playedAt: number, samples?: Buffer): void {
    if (!this.listener) return;
    const { half, records } = this.listener;
    writePacket(half.link, records, this.encoder, playedAt, samples);
  }
}
