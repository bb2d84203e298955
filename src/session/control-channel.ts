// What the two halves say to each other about the session as a whole: JSON on a channel of its own.
// A half ignores a type that it does not know.
import type { Channel } from '../link/channel.ts';
import { RecordStream } from '../link/records.ts';
import type { Check } from '../doctor/local-checks.ts';
import type { Stats } from './stats.ts';

export type Remark =
  /** To the app half. */
  | { type: 'signal'; name: string; fromKeyboard?: boolean }
  | { type: 'set'; name: string; value: string }
  /** As `set`, unless the server's user has chosen. */
  | { type: 'wish'; name: string; value: string }
  | { type: 'wantStats' }
  | { type: 'echo'; size: number }
  | { type: 'describe' }
  /** To the display half. */
  | { type: 'exit'; status: number }
  | { type: 'stats'; stats: Stats }
  | { type: 'echoed'; padding: string }
  | { type: 'description'; checks: Check[] };

/** The other half may have put anything into a field. */
type Heard<T extends Remark['type']> = Record<keyof Extract<Remark, { type: T }>, unknown>;

export const LONGEST_ECHO = 32 * 1024;
const LONGEST_REMARK = 128 * 1024;

const MOST_QUEUED = 4 * 1024 * 1024;

export class Talk {
  private records: RecordStream | undefined;
  private readonly unsaid: Remark[] = [];
  private readonly listeners = new Map<unknown, (remark: never) => void>();

  get connected(): boolean {
    return this.records !== undefined;
  }

  connect(channel: Channel): void {
    const read = (): void => {
      for (let record; (record = records.take());) this.hear(record);
    };
    const records = (this.records = new RecordStream(channel, LONGEST_REMARK, read, () => channel.close()));
    for (const remark of this.unsaid.splice(0)) this.say(remark);
  }

  on<T extends Remark['type']>(type: T, listener: (remark: Heard<T>) => void): void {
    this.listeners.set(type, listener);
  }

  say(remark: Remark): void {
    if (!this.records) this.unsaid.push(remark);
    // A half that asks and never reads must not cost memory without end.
    else if (this.records.channel.queued < MOST_QUEUED)
      this.records.write([Buffer.from(JSON.stringify(remark))]);
  }

  private hear(record: Buffer): void {
    let remark: { type?: unknown } | null;
    try {
      remark = JSON.parse(record.toString()) as typeof remark;
    } catch {
      return;
    }
    this.listeners.get(remark?.type)?.(remark as never);
  }
}
