// What the two sides of one item say to each other: small typed messages on a channel of their own. A message is
// some JSON fields and some bytes. A call has an id, and gets an answer or a refusal.
import { ByteReader, numbers } from '../link/bytes.ts';
import type { Channel } from '../link/channel.ts';
import { RecordStream } from '../link/records.ts';

/** The other half may have put anything into a field. `checks.ts` makes them safe. */
export type Fields = Readonly<Record<string, unknown>>;

export interface Message {
  readonly fields: Fields;
  readonly bytes: Buffer;
}

export interface Answer {
  readonly fields?: object;
  readonly bytes?: Uint8Array;
}

/** What it throws goes back as the refusal of the call. */
export type Listener = (fields: Fields, bytes: Buffer) => Answer | void | Promise<Answer | void>;

export const LONGEST_MESSAGE = 2 * 1024 * 1024;
/** Calls that are not answered yet, in each direction. */
const MOST_CALLS = 256;
/** A half that never reads must not cost memory without end. */
const MOST_QUEUED = 16 * 1024 * 1024;

const isFields = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export function encodeMessage(head: object, { fields, bytes }: Answer = {}): Buffer[] {
  const json = Buffer.from(JSON.stringify({ ...head, fields }));
  return [numbers(json.length), json, Buffer.from(bytes ?? [])];
}

export function decodeMessage(record: Buffer): Message & { head: Fields } {
  const reader = new ByteReader(record);
  const [length, rest] = [reader.number(), reader.rest()];
  const head: unknown = JSON.parse(rest.toString('utf8', 0, length));
  if (length > rest.length || !isFields(head)) throw new Error('a message that is not whole');
  return { head, fields: isFields(head.fields) ? head.fields : {}, bytes: rest.subarray(length) };
}

export class Wire {
  /** Resolves when either side has closed it or the link has ended, with the reason if that was bad input. */
  readonly ended: Promise<Error | undefined>;
  isOpen = true;
  private readonly records: RecordStream;
  private readonly listeners = new Map<unknown, Listener>();
  private readonly calls = new Map<
    unknown,
    [resolve: (answer: Message) => void, reject: (e: Error) => void]
  >();
  private lastCall = 0;
  private answering = 0;
  private started = false;
  private onEnded: (cause?: Error) => void = () => {};

  constructor(private readonly channel: Channel) {
    this.ended = new Promise((resolve) => (this.onEnded = resolve));
    this.records = new RecordStream(
      channel,
      LONGEST_MESSAGE,
      () => this.read(),
      (error) => this.close(error),
    );
  }

  /** Messages wait until this is called, so that none comes before its listener. */
  start(): void {
    this.started = true;
    this.read();
  }

  /** For a wire with bulk bytes, which then give way to everything else on the link. */
  bePatient(): void {
    this.channel.patient = true;
  }

  /** A type that has no listener is ignored, or refused if it is a call. */
  on(type: string, listener: Listener): void {
    this.listeners.set(type, listener);
  }

  /** It is dropped if it is too long, or if the wire is closed or stuck. */
  tell(type: string, fields?: object, bytes?: Uint8Array): void {
    this.write({ type }, { fields, bytes });
  }

  /** While the link is down, the answer waits for it. */
  call(type: string, fields?: object, bytes?: Uint8Array): Promise<Message> {
    return new Promise((resolve, reject) => {
      if (this.calls.size >= MOST_CALLS) throw new Error(`more than ${MOST_CALLS} calls wait for an answer`);
      const failure = this.write({ type, call: ++this.lastCall }, { fields, bytes });
      if (failure) throw new Error(failure);
      this.calls.set(this.lastCall, [resolve, reject]);
    });
  }

  close(cause?: Error): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.channel.close();
    for (const [, reject] of this.calls.values()) reject(new Error('the link has ended'));
    this.calls.clear();
    this.onEnded(cause);
  }

  /** Returns the reason if it cannot. */
  private write(head: object, answer?: Answer): string | undefined {
    const parts = encodeMessage(head, answer);
    if (!this.isOpen || !this.channel.isOpen) return 'the link has ended';
    if (this.channel.queued > MOST_QUEUED) return 'the other half has stopped reading';
    if (parts.reduce((sum, { length }) => sum + length, 0) > LONGEST_MESSAGE)
      return `a message is limited to ${LONGEST_MESSAGE} bytes`;
    this.records.write(parts);
    return undefined;
  }

  private read(): void {
    try {
      for (let record; this.started && this.isOpen && (record = this.records.take());) this.receive(record);
    } catch (error) {
      this.close(error as Error);
    }
    if (!this.channel.isOpen && (this.records.finished || !this.started)) this.close();
  }

  private receive(record: Buffer): void {
    const { head, fields, bytes } = decodeMessage(record);
    if (head.answers === undefined) return void this.serve(head, fields, bytes);
    const [resolve, reject] = this.calls.get(head.answers) ?? [];
    this.calls.delete(head.answers);
    if (typeof head.refusal === 'string') reject?.(new Error(head.refusal.slice(0, 500)));
    else resolve?.({ fields, bytes });
  }

  private async serve({ type, call }: Fields, fields: Fields, bytes: Buffer): Promise<void> {
    const answers = typeof call === 'number' ? call : undefined;
    this.answering++;
    try {
      const listener = this.listeners.get(type);
      if (!listener) throw new Error('the other half does not know this call');
      if (this.answering > MOST_CALLS) throw new Error(`more than ${MOST_CALLS} calls wait for an answer`);
      const pending = listener(fields, bytes);
      const answer = pending instanceof Promise ? await pending : pending;
      const failure = answers !== undefined && this.write({ answers }, answer ?? undefined);
      if (failure) throw new Error(failure);
    } catch (error) {
      if (answers !== undefined) this.write({ answers, refusal: String((error as Error).message) });
    } finally {
      this.answering--;
    }
  }
}
