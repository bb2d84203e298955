// The display half watches the compositor's globals for as long as a session lasts, and reports them on
// a channel of their own. An app's first questions can then be answered without a trip.
import { ByteReader, LinkFormatError, numbers } from '../../link/bytes.ts';
import type { Channel } from '../../link/channel.ts';
import type { Link } from '../../link/link.ts';
import { RecordStream } from '../../link/records.ts';
import { OwnClient, type Global } from '../../peer/own-client.ts';
import type { Connection } from '../core/connection.ts';
import { Purpose, type Half } from '../core/half.ts';
import { LIMITS } from '../core/limits.ts';

/** The capability. */
export const GLOBALS_REPORT = 'globals-report';
const LONGEST_REPORT = 1024 * 1024;

export interface Report {
  readonly globals: readonly Global[];
  /** Those of wl_shm. */
  readonly formats: readonly number[];
}

export const encodeReport = ({ globals, formats }: Report): Buffer[] => [
  numbers(formats.length, ...formats),
  ...globals.flatMap(({ name, interfaceName, version }) => [
    numbers(name, version, interfaceName.length),
    Buffer.from(interfaceName, 'latin1'),
  ]),
];

/** Nothing for an empty record, which withdraws the last report. */
export function decodeReport(record: Buffer): Report | undefined {
  if (record.length === 0) return undefined;
  const reader = new ByteReader(record);
  const word = (): number => reader.number(0xffffffff);
  const formats = Array.from({ length: reader.number(4096) }, word);
  const globals: Global[] = [];
  while (reader.remaining > 0) {
    const global = { name: word(), version: word(), interfaceName: reader.bytes().toString('latin1') };
    if (globals.push(global) > LIMITS.globals)
      throw new LinkFormatError(`over the limit of ${LIMITS.globals} globals`);
  }
  return { globals, formats };
}

const reports = new WeakMap<Link, Report | undefined>();

/** In the app half. A sandboxed app may be offered less, so it has no use for the report. */
export const reportFor = ({ half, route }: Connection): Report | undefined =>
  route === 0 ? reports.get(half.link) : undefined;

export function receiveReports(half: Half, channel: Channel): void {
  const { link } = half;
  const refuse = (error: unknown): void => {
    half.warnOnce('apps will start more slowly', `, since ${(error as Error).message}`);
    reports.delete(link);
    channel.close();
  };
  const read = (): void => {
    try {
      for (let record; (record = records.take());) reports.set(link, decodeReport(record));
    } catch (error) {
      refuse(error);
    }
  };
  const records = new RecordStream(channel, LONGEST_REPORT, read, refuse);
}

/**
 * In the display half. `offeredVersion` is 0 for a hidden global. Returns a function that starts to
 * watch, unless that is going on: a compositor that has gone may have a successor by then.
 */
export function globalsReporter(
  half: Half,
  connect: () => number,
  offeredVersion: (global: Global) => number,
): () => void {
  const ignore = (): void => {};
  const records = new RecordStream(half.link.open(Purpose.globals), 0, ignore, ignore);
  let client: OwnClient | undefined;
  void half.link.ended.then(() => client?.close());

  const watch = async (): Promise<void> => {
    const own = (client = new OwnClient(connect(), half.settings.protocols));
    const formats: number[] = [];
    const report = (): void => {
      const globals = [...own.globals.values()]
        .map((global) => ({ ...global, version: offeredVersion(global) }))
        .filter(({ version }) => version > 0);
      records.write(encodeReport({ globals, formats }));
    };
    own.onLost = () => {
      client = undefined;
      records.write([]);
    };
    own.onEvent = (event) => event.signature.fullName === 'wl_shm.format' && formats.push(event.number(0));
    await own.roundTrip();
    if (own.bind('wl_shm')) await own.roundTrip();
    report();
    own.onEvent = ({ target }) => target === own.registry && report();
  };
  return () => {
    if (!client)
      watch().catch((error: Error) => half.settings.log.debug(`cannot watch the globals: ${error.message}`));
  };
}
