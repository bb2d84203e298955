// Makes what the other half has sent safe to act on. Whatever these throw refuses the call.
import { nowMs } from '../flow/clock.ts';

/** Control characters, halves of a character, and the marks that reverse the text around them. */
const UNSAFE = /[^\P{Cc}\n]|[\p{Cs}\u202a-\u202e\u2066-\u2069\ufffe\uffff]/gu;

/** Text for a person to read, which may have line breaks. A missing field is empty. */
export function text(value: unknown, what: string, most: number): string {
  value ??= '';
  if (typeof value !== 'string') throw new Error(`${what} is not text`);
  if (value.length > most) throw new Error(`${what} is limited to ${most} characters`);
  return value.replace(UNSAFE, (character) => (character === '\t' ? ' ' : ''));
}

export const line = (value: unknown, what: string, most: number): string =>
  text(value, what, most).replace(/[\n\u2028\u2029]/g, ' ');

export function whole(value: unknown, what: string, least: number, most: number): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most) return value;
  throw new Error(`${what} must be a whole number from ${least} to ${most}`);
}

/** A missing field is empty. */
export function list(value: unknown, what: string, most: number): readonly unknown[] {
  value ??= [];
  if (!Array.isArray(value)) throw new Error(`${what} is not a list`);
  if (value.length > most) throw new Error(`${what} is limited to ${most} entries`);
  return value;
}

/** Returns a function that throws once it has been called `burst` times, and then more often than `perMinute`. */
export function rateLimit(what: string, burst: number, perMinute: number): () => void {
  let [left, last] = [burst, nowMs()];
  return () => {
    const now = nowMs();
    left = Math.min(burst, left + ((now - last) * perMinute) / 60_000);
    last = now;
    if (left < 1) throw new Error(`${what} are limited to ${burst} at once, and then ${perMinute} a minute`);
    left--;
  };
}
