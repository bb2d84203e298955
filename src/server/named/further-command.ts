// A command that has come over a visit's link, with no login of its own, as the keeper sees it.
import { RecordStream } from '../../link/records.ts';
import { Purpose } from '../../relay/core/half.ts';
import { Kind } from '../../session/further-command.ts';
import type { AttachRequest } from './messages.ts';
import { MOST_QUEUED, type Reader } from './output.ts';
import type { Visit } from './visit.ts';

const isCommand = (words: unknown): words is string[] =>
  Array.isArray(words) && words.length > 0 && words.every((word) => typeof word === 'string');

export class FurtherCommand implements Reader {
  /** It has the environment and the folder of the visit's login. */
  readonly request: AttachRequest;
  private readonly records: RecordStream;

  constructor(visit: Visit, id: number, command: unknown, x11: boolean) {
    const channel = visit.link.open(Purpose.command, id);
    const close = (): void => channel.close();
    // Nothing is to come the other way.
    this.records = new RecordStream(channel, 0, () => this.records.take() && close(), close);
    this.request = { ...visit.request, command: isCommand(command) ? command : [], x11 };
  }

  print(fd: number, bytes: Buffer): boolean {
    const { channel } = this.records;
    if (!channel.isOpen || channel.queued > MOST_QUEUED) return false;
    this.records.write([Buffer.of(fd), Buffer.from(bytes)]);
    return true;
  }

  finish(status: number): void {
    this.records.write([Buffer.of(Kind.status, status)]);
    this.records.channel.close();
  }

  fail(reason: string): void {
    this.records.write([Buffer.of(Kind.failure), Buffer.from(reason.slice(0, 4000))]);
    this.records.channel.close();
  }
}
