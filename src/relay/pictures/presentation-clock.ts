// The clock that the compositor has named for an app's timestamps, and those timestamps in messages.
import { sys } from '../../native/sys.ts';
import type { Message } from '../../peer/message.ts';
import type { Connection } from '../core/connection.ts';
import { perConnection } from '../core/handler.ts';

export const CLOCK_MONOTONIC = 1;
export const BILLION = 1_000_000_000n;

export const presentationClock = perConnection(() => ({ id: CLOCK_MONOTONIC }));

/** How far a clock of this host is ahead of its monotonic one. */
export function leadOf(clockId: number): bigint {
  if (clockId === CLOCK_MONOTONIC) return 0n;
  const before = sys().clockNow(CLOCK_MONOTONIC);
  const time = sys().clockNow(clockId);
  return time - (before + sys().clockNow(CLOCK_MONOTONIC)) / 2n;
}

/** Seconds in two halves and nanoseconds, as the first three arguments. Nothing if they are invalid. */
export function readTime(message: Message): bigint | undefined {
  const [high, low, nanos] = [0, 1, 2].map((index) => BigInt(message.number(index)));
  return nanos < BILLION ? ((high << 32n) + low) * BILLION + nanos : undefined;
}

/** The three arguments for a time. */
export function timeArgs(time: bigint): number[] {
  const latest = (BILLION << 64n) - 1n;
  const clamped = time < 0n ? 0n : time > latest ? latest : time;
  const seconds = clamped / BILLION;
  return [Number(seconds >> 32n), Number(seconds & 0xffffffffn), Number(clamped % BILLION)];
}

export function writeTime(message: Message, time: bigint): void {
  message.args.splice(0, 3, ...timeArgs(time));
}

/** A time on the scale of `nowMs`, on the app's clock. */
export const appTimeOf = (connection: Connection, ms: number): bigint =>
  BigInt(Math.round(ms * 1000)) * 1000n + leadOf(presentationClock(connection).id);

/** An app's commit timestamp on the scale of `nowMs`. */
export function commitTimeMs(connection: Connection, request: Message): number | undefined {
  const time = readTime(request);
  return time === undefined
    ? undefined
    : Number((time - leadOf(presentationClock(connection).id)) / 1000n) / 1000;
}
