import { readSync } from 'node:fs';
import { constants } from 'node:os';
import { sys } from './sys.ts';
import { READABLE, watch } from './watch.ts';

export const ENDING_SIGNALS: readonly NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'];
export const RELAYED_SIGNALS: readonly NodeJS.Signals[] = [...ENDING_SIGNALS, 'SIGUSR1', 'SIGUSR2'];

/** A signal from the keyboard has gone to the whole process group. */
export type SignalHandler = (signal: NodeJS.Signals, fromKeyboard: boolean) => void;

const FROM_KERNEL = 0x80;
let handler: SignalHandler | undefined;

/** The exit status that a shell gives a process that this signal killed. */
export const statusOfSignal = (signal: NodeJS.Signals): number => 128 + constants.signals[signal];

/** Node forgets which signals it was started with ignored, so bin/wlproxy notes the kernel's mask of them. */
const ignoredMask = parseInt(process.env.WLPROXY_IGNORED_SIGNALS?.slice(-4) ?? '0', 16);
delete process.env.WLPROXY_IGNORED_SIGNALS;

/** Whether whoever started us, such as nohup, wants this signal ignored. */
export function isIgnored(signal: NodeJS.Signals): boolean {
  // bash ignores SIGQUIT for itself, so it counts only beside SIGINT, as in a script's background job.
  if (signal === 'SIGQUIT' && !isIgnored('SIGINT')) return false;
  return (ignoredMask & (1 << (constants.signals[signal] - 1))) !== 0;
}

/** Words that run a program with these signals ignored. Node starts every child with none ignored. */
export const ignoring = (signals: readonly NodeJS.Signals[], words: readonly string[]): string[] => [
  '/bin/sh',
  '-c',
  `trap '' ${signals.map((name) => name.slice('SIG'.length)).join(' ')}; exec "$@"`,
  'sh',
  ...words,
];

/** Replaces the handler of the relayed signals. From the first call on, the process must be ended outright. */
export function catchSignals(next: SignalHandler): void {
  if (!handler) {
    const fd = sys().reportSignals(RELAYED_SIGNALS.map((name) => constants.signals[name]));
    const byte = Buffer.alloc(1);
    watch(fd, READABLE, () => {
      readSync(fd, byte);
      const signal = RELAYED_SIGNALS.find((name) => constants.signals[name] === (byte[0] & ~FROM_KERNEL));
      if (signal === 'SIGHUP' && isIgnored(signal)) return;
      if (signal) handler?.(signal, byte[0] >= FROM_KERNEL && signal !== 'SIGHUP');
    });
  }
  handler = next;
}
