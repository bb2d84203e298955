// node:crypto would add several milliseconds to every start.
import { closeSync, openSync, readSync } from 'node:fs';
import { createRequire } from 'node:module';

export function randomBytes(count: number): Buffer {
  const bytes = Buffer.alloc(count);
  const fd = openSync('/dev/urandom', 'r');
  try {
    if (readSync(fd, bytes) !== count) throw new Error('/dev/urandom gave too few bytes');
  } finally {
    closeSync(fd);
  }
  return bytes;
}

/** For names that nobody can guess or happen to share. */
export const randomName = (): string => randomBytes(6).toString('hex');

/** In hexadecimal. This does load node:crypto, when it is first called. */
export function sha256(data: string | Uint8Array): string {
  const { createHash } = createRequire('/')('node:crypto') as typeof import('node:crypto');
  return createHash('sha256').update(data).digest('hex');
}
