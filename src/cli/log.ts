// Logs go through pino: to stderr as plain lines, and to a file as JSON. A run that has nothing to
// say never loads it.
import { fstatSync, openSync } from 'node:fs';
import type { Logger } from 'pino';
import type { Log } from '../os/log.ts';
import { printable, toJson, writeAll } from './output.ts';

type Level = 'debug' | 'info' | 'warn' | 'error';

export interface MainLog extends Log {
  error(message: string): void;
  /** Resolves when all that was logged has been written. */
  flush(): Promise<unknown>;
}

const WARN = 40;
const LONGEST_MESSAGE = 4000;

function openLogFile(path: string): number {
  try {
    return openSync(path, 'a', 0o600);
  } catch (error) {
    throw new Error(`cannot open the log file: ${(error as Error).message}`);
  }
}

/** `name` tells the two halves apart, since both write to one terminal. */
export function createLog(name: string, debugging: boolean, path?: string): MainLog {
  const file = path === undefined ? undefined : openLogFile(path);
  // ssh puts a terminal into raw mode, where a line feed alone does not return.
  const lineEnd = (): string => (fstatSync(2).isCharacterDevice() ? '\r\n' : '\n');
  const write = (json: string): void => {
    const entry = JSON.parse(json) as { level: number; time: number; msg: string };
    if (file !== undefined) writeAll(file, `${toJson(entry)}\n`);
    if (entry.level < WARN && !debugging) return;
    const start =
      entry.level < WARN ? `wlproxy ${name} ${new Date(entry.time).toISOString().slice(11, 23)}` : 'wlproxy';
    writeAll(2, `${start}: ${printable(entry.msg)}${lineEnd()}`);
  };
  let logger: Logger | undefined;
  let loading: Promise<unknown> | undefined;
  const at =
    (level: Level, wanted: boolean) =>
    (message: string): void => {
      if (!wanted) return;
      const log = (): void => logger?.[level]({}, '%s', message.slice(0, LONGEST_MESSAGE));
      if (logger) return log();
      loading ??= import('pino').then(
        ({ default: pino }) => (logger = pino({ name, level: 'debug' }, { write })),
      );
      void loading.then(log);
    };
  return {
    debugging,
    debug: at('debug', debugging),
    info: at('info', debugging || file !== undefined),
    warn: at('warn', true),
    error: at('error', true),
    flush: async () => loading,
  };
}

/** The log of this process. It is replaced once the options are known. */
export const current: { log: MainLog } = { log: createLog('main', false) };
