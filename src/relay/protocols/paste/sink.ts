import { closeSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Half } from '../../core/half.ts';

/** Takes over the write end of a pipe. It counts as a transfer until it has been ended or has broken. */
export function sinkOn(half: Half, fd: number): Socket {
  let giveBack: () => void;
  try {
    giveBack = half.budget.take('transfers');
  } catch (error) {
    closeSync(fd);
    throw error;
  }
  // A reader that has had enough is no fault.
  return new Socket({ fd, readable: false })
    .unref()
    .on('error', () => undefined)
    .on('close', giveBack);
}
