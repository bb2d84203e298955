// What the two halves say to each other about the session as a whole: JSON on a channel of its own.
// A half ignores a type that it does not know.
import type { Channel } from '../link/channel.ts';
import { RecordStream } from '../link/records.ts';
import type { PathReport } from './path.ts';
import type { Stats } from './stats.ts';

export type ControlMessage =
  /** To the app half. */
  | { type: 'signal'; name: string; fromKeyboard?: boolean }
  | { type: 'set'; name: string; value: string }
  /** As `set`, unless the server's user has chosen. */
  | { type: 'wish'; name: string; value: string }
  | { type: 'wantStats' }
  | { type: 'echo'; size: number }
  | { type: 'describe' }
  | { type: 'terminal'; term?: string; modes?: object; size?: object }
  | { type: 'resize'; size?: object; redraw: boolean }
  | { type: 'desktop'; id: string; host: string; titlePrefix?: string }
  | { type: 'titlePrefix'; text: string }
  | { type: 'run'; id: number; command: readonly string[]; x11: boolean }
  | { type: 'wantUdp'; from: number; to: number }
  /** To the display half. */
  | { type: 'udp'; port?: number; secret?: string; failure?: string }
  | { type: 'path'; path: PathReport }
  | { type: 'admitted'; name: string; joined: boolean }
  | { type: 'lacks'; lines: readonly string[] }
  | { type: 'exit'; status: number }
  | { type: 'stats'; stats: Stats }
  | { type: 'echoed'; padding: string }
  | { type: 'description'; checks: readonly object[] };

/** The other half may have put anything into a field. */
type Received<T extends ControlMessage['type']> = Record<keyof Extract<ControlMessage, { type: T }>, unknown>;

/** The capability for the message of that name. */
export const TITLE_PREFIX = 'title-prefix';

export const LONGEST_ECHO = 32 * 1024;
const LONGEST_MESSAGE = 128 * 1024;

const MOST_QUEUED = 4 * 1024 * 1024;

export class ControlChannel {
  private records: RecordStream | undefined;
  private readonly unsent: ControlMessage[] = [];
  private readonly listeners = new Map<unknown, (message: never) => void>();

  get connected(): boolean {
    return this.records !== undefined;
  }

  connect(channel: Channel): void {
    const read = (): void => {
      for (let record; (record = records.take());) this.receive(record);
    };
    const records = (this.records = new RecordStream(channel, LONGEST_MESSAGE, read, () => channel.close()));
    for (const message of this.unsent.splice(0)) this.send(message);
  }

  on<T extends ControlMessage['type']>(type: T, listener: (message: Received<T>) => void): void {
    this.listeners.set(type, listener);
  }

  send(message: ControlMessage): void {
    if (!this.records) this.unsent.push(message);
    // A half that asks and never reads must not cost memory without end.
    else if (this.records.channel.queued < MOST_QUEUED)
      this.records.write([Buffer.from(JSON.stringify(message))]);
  }

  private receive(record: Buffer): void {
    let message: { type?: unknown } | null;
    try {
      message = JSON.parse(record.toString()) as typeof message;
    } catch {
      return;
    }
    this.listeners.get(message?.type)?.(message as never);
  }
}
