// How two hosts find out whether a path names the same file for both.
import { readFileSync, readlinkSync, statSync } from 'node:fs';
import { hostname } from 'node:os';
import { randomName, sha256 } from '../../../native/random.ts';

/**
 * `identity` is equal if one kernel has the file under both paths. Between kernels `stamp` must do, but only if one of
 * them has the file from elsewhere, since two disks that were made from one image agree in all of that.
 */
export type Evidence = [identity: string, stamp: string, isOnOwnDisk: boolean];

/** ext, XFS, Btrfs, tmpfs, overlayfs, F2FS, ZFS, SquashFS, FAT, bcachefs and EROFS. */
const OWN_DISKS = new Set([
  0xef53, 0x58465342, 0x9123683e, 0x01021994, 0x794c7630, 0xf2f52010, 0x2fc12fc1, 0x73717368, 0x4d44,
  0xca451a4e, 0xe0f5e1e2,
]);

const digest = (...parts: unknown[]): string => sha256(parts.join()).slice(0, 16);

/** Where /proc does not tell, this process is like no other. */
function once(find: () => string): () => string {
  let known: string | undefined;
  return () => {
    try {
      return (known ??= find());
    } catch {
      return (known = digest(randomName()));
    }
  };
}

const kernel = once(() => digest(readFileSync('/proc/sys/kernel/random/boot_id')));

/** It is equal for processes to which every path means the same. */
export const viewOfFiles = once(() => {
  const { dev, ino } = statSync('/');
  return digest(kernel(), hostname(), readlinkSync('/proc/self/ns/mnt'), dev, ino);
});

/** Null if there is no such file. */
export async function evidenceOf(path: Buffer): Promise<Evidence | null> {
  const { lstat, stat, statfs } = await import('node:fs/promises');
  try {
    const { dev, ino, size, birthtimeNs, mtimeNs, ctimeNs } = await stat(path, { bigint: true }).catch(() =>
      lstat(path, { bigint: true }),
    );
    const isOnOwnDisk = await statfs(path).then(
      ({ type }) => OWN_DISKS.has(type >>> 0),
      () => true,
    );
    return [digest(kernel(), dev, ino, birthtimeNs), digest(ino, size, mtimeNs, ctimeNs), isOnOwnDisk];
  } catch {
    return null;
  }
}

export function isSameFile(ours: Evidence | null, theirs: unknown): boolean {
  if (!ours || !Array.isArray(theirs)) return false;
  return ours[0] === theirs[0] || (ours[1] === theirs[1] && !(ours[2] && theirs[2]));
}
