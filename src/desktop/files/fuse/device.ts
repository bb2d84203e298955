// The kernel's side of FUSE, as fuse(4) and <linux/fuse.h> have it in version 7.23: requests, and the layouts of answers.
// Both architectures are little-endian.
import { constants } from 'node:os';
import { errorCode, sys } from '../../../native/sys.ts';
import { READABLE, watch } from '../../../native/watch.ts';

export const Op = {
  lookup: 1,
  forget: 2,
  getattr: 3,
  readlink: 5,
  open: 14,
  read: 15,
  statfs: 17,
  release: 18,
  init: 26,
  opendir: 27,
  readdir: 28,
  releasedir: 29,
  interrupt: 36,
  batchForget: 42,
} as const;

const VERSION = [7, 23];
const ASYNC_READ = 1;
const [REQUEST_HEAD, ANSWER_HEAD] = [40, 16];
const BLOCK = 4096;
/** Nothing that has been seen ever changes. */
const VALID_SECONDS = 3600;

/** The parts of the answer, or the name of an errno. */
export type Outcome = readonly Buffer[] | keyof typeof constants.errno;
/** The body is good only until this returns. A rejection is EIO. */
export type Handler = (op: number, inode: number, body: Buffer) => Outcome | Promise<Outcome>;

export interface Attributes {
  readonly inode: number;
  readonly mode: number;
  readonly size: number;
  /** In milliseconds. */
  readonly modified: number;
}

/** Each number takes 4 bytes, and each bigint 8. `length` pads the end with zeros. */
function pack(values: readonly (number | bigint)[], length: number = 0): Buffer {
  const size = values.reduce<number>((sum, value) => sum + (typeof value === 'bigint' ? 8 : 4), 0);
  const bytes = Buffer.alloc(Math.max(size, length));
  values.reduce<number>(
    (at, value) =>
      typeof value === 'bigint' ? bytes.writeBigInt64LE(value, at) : bytes.writeUInt32LE(value >>> 0, at),
    0,
  );
  return bytes;
}

function packAttributes({ inode, mode, size, modified }: Attributes): Buffer {
  const seconds = Math.floor(modified / 1000);
  const [whole, nanoseconds] = [BigInt(seconds), (modified - 1000 * seconds) * 1e6];
  const sizes = [inode, size, Math.ceil(size / 512)].map(BigInt);
  const owner = [process.geteuid?.() ?? 0, process.getegid?.() ?? 0];
  const times = [whole, whole, whole, nanoseconds, nanoseconds, nanoseconds];
  return pack([...sizes, ...times, mode, 1, ...owner, 0, 32 * BLOCK, 0]);
}

export const answers = {
  entry: (attributes: Attributes): Buffer[] => [
    pack([attributes.inode, 0, VALID_SECONDS, VALID_SECONDS].map(BigInt), 40),
    packAttributes(attributes),
  ],
  attributes: (attributes: Attributes): Buffer[] => [
    pack([BigInt(VALID_SECONDS)], 16),
    packAttributes(attributes),
  ],
  opened: (): Buffer[] => [pack([], 16)],
  statfs: (longestName: number): Buffer[] => [pack([0n, 0n, 0n, 0n, 0n, BLOCK, longestName, BLOCK], 80)],
  /** `next` is the offset at which the folder goes on. */
  inFolder(inode: number, mode: number, name: Buffer, next: number): Buffer {
    const bytes = pack(
      [BigInt(inode), BigInt(next), name.length, mode >> 12],
      24 + 8 * Math.ceil(name.length / 8),
    );
    name.copy(bytes, 24);
    return bytes;
  },
};

/** The offset and size of a read, of a file or a folder. */
export const rangeOf = (body: Buffer): [number, number] => [
  Number(body.readBigUInt64LE(8)),
  body.readUInt32LE(16),
];

/** Answers the requests on `fd` until the file system is unmounted. */
export function serveDevice(fd: number, handle: Handler): void {
  const space = Buffer.allocUnsafe(64 * 1024);
  const waiting = new Set<bigint>();
  const answer = (unique: bigint, outcome: Outcome): void => {
    const parts = typeof outcome === 'string' ? [] : outcome;
    const length = parts.reduce((sum, part) => sum + part.length, ANSWER_HEAD);
    try {
      sys().write(fd, [
        pack([length, typeof outcome === 'string' ? -constants.errno[outcome] : 0, unique]),
        ...parts,
      ]);
    } catch {
      // The request has been given up.
    }
  };
  const finish = (unique: bigint, outcome: Outcome): void =>
    void (waiting.delete(unique) && answer(unique, outcome));
  const take = (request: Buffer): void => {
    const [op, unique] = [request.readUInt32LE(4), request.readBigInt64LE(8)];
    const body = request.subarray(REQUEST_HEAD);
    if (op === Op.forget || op === Op.batchForget) return;
    // Until its request is answered, not even SIGKILL ends a program.
    if (op === Op.interrupt) return finish(body.readBigInt64LE(0), 'EINTR');
    if (op === Op.init)
      return answer(unique, [pack([...VERSION, body.readUInt32LE(8), ASYNC_READ, 0, BLOCK, 1], 64)]);
    waiting.add(unique);
    void (async () => handle(op, Number(request.readBigUInt64LE(16)), body))().then(
      (outcome) => finish(unique, outcome),
      () => finish(unique, 'EIO'),
    );
  };
  const watcher = watch(fd, READABLE, () => {
    let count = 0;
    try {
      count = sys().read(fd, space);
    } catch (error) {
      if (errorCode(error) !== 'ENOENT') watcher.want(0);
    }
    if (count >= REQUEST_HEAD) take(space.subarray(0, count));
  });
}
