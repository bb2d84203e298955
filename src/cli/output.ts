// Writing to the user's terminal. Text from another host passes through here, and stays text.
import { writeSync } from 'node:fs';
import { errorCode } from '../native/sys.ts';

/** Shows control characters, and those that reorder text, as escapes. */
export const printable = (text: string): string =>
  text.replace(/[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu, (character) => {
    const code = character.charCodeAt(0).toString(16);
    return code.length <= 2 ? `\\x${code.padStart(2, '0')}` : `\\u${code}`;
  });

/** JSON leaves the controls above 0x7e as they are. */
export const toJson = (value: unknown, indent?: number): string =>
  JSON.stringify(value, null, indent).replace(
    /[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

/**
 * Writes all of it now, so that exiting loses nothing, and returns whether anybody is reading. Node's
 * own streams would make the fd non-blocking, under the app that shares it.
 */
export function writeAll(fd: number, text: string | Buffer): boolean {
  for (let bytes = Buffer.from(text); bytes.length > 0;) {
    try {
      bytes = bytes.subarray(writeSync(fd, bytes));
    } catch (error) {
      if (errorCode(error) !== 'EAGAIN') return false;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    }
  }
  return true;
}

export const print = (text: string): boolean => writeAll(1, `${text}\n`);

/** Columns of numbers, which `rightFrom` starts, are aligned on the right. */
export function table(rows: readonly (readonly string[])[], rightFrom: number = Infinity): string {
  const cells = rows.map((row) => row.map(printable));
  const widthOf = (column: number): number => Math.max(...cells.map((row) => row[column]?.length ?? 0));
  const pad = (cell: string, column: number): string =>
    column >= rightFrom ? cell.padStart(widthOf(column)) : cell.padEnd(widthOf(column));
  return cells.map((row) => row.map(pad).join('  ').trimEnd()).join('\n');
}
