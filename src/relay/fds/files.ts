// An fd that is only read crosses as its content, and becomes a file in memory on the other side.
import { closeSync, fstatSync, read, readSync, writeSync } from 'node:fs';
import { promisify } from 'node:util';
import { after, type MaybeAsync } from '../../flow/maybe-async.ts';
import { Meter } from '../../flow/meter.ts';
import { LinkFormatError } from '../../link/bytes.ts';
import { Packer, Unpacker, unpackingBytes } from '../../link/compression.ts';
import { errorCode, sys } from '../../native/sys.ts';
import type { Message } from '../../peer/message.ts';
import { displayError } from '../../wayland/errors.ts';
import type { Connection, Crossing } from '../core/connection.ts';
import { perConnection, type Handler } from '../core/handler.ts';

/** ICC profiles are the largest, and their protocol sets this limit. */
export const LARGEST_FILE = 32 * 1024 * 1024;
const SMALL_FILE = 256 * 1024;

export interface Extent {
  offset: number;
  length: number;
}

/** The content that has arrived for the next message. */
const arrived = perConnection((connection): { content?: Buffer; readonly meter: Meter } => {
  const meter = new Meter(connection.half.budget.charge);
  connection.ids.display.onDestroy(() => meter.close());
  return { meter };
});

/** Whatever a pipe holds now: a compositor would not wait for more either. */
function readWaiting(fd: number, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  try {
    sys().setNonBlocking(fd);
    return bytes.subarray(0, readSync(fd, bytes));
  } catch (error) {
    if (errorCode(error) === 'EAGAIN') return Buffer.alloc(0);
    throw error;
  }
}

/** A file that is shorter than stated stays so, for the receiver to judge. */
function readExtent(fd: number, { offset, length }: Extent): MaybeAsync<Buffer> {
  if (length === 0) return Buffer.alloc(0);
  const stat = fstatSync(fd);
  if (stat.isFIFO() || stat.isSocket()) return readWaiting(fd, length);
  if (!stat.isFile()) return Buffer.alloc(0);
  const bytes = Buffer.allocUnsafe(length);
  if (length <= SMALL_FILE) return bytes.subarray(0, readSync(fd, bytes, 0, length, offset));
  return promisify(read)(fd, bytes, 0, length, offset).then(({ bytesRead }) => bytes.subarray(0, bytesRead));
}

/** `extentOf` may throw a protocol error, and may change the message to suit a file that starts at 0. */
export function asFile(fdIndex: number, extentOf: (message: Message) => Extent): Crossing {
  return {
    send(connection: Connection, message: Message) {
      const extent = extentOf(message);
      if (extent.length > LARGEST_FILE) {
        throw displayError(
          'noMemory',
          `${message.signature.fullName} has a file of ${extent.length} bytes, over the limit of ${LARGEST_FILE}`,
        );
      }
      const packed = after(readExtent(message.number(fdIndex), extent), (bytes) =>
        new Packer().packAs('data', bytes, connection.half.tuner),
      );
      return after(packed, (block) => connection.note('file', {}, [block]));
    },
    receive(connection: Connection, message: Message) {
      const { content } = arrived(connection);
      arrived(connection).content = undefined;
      arrived(connection).meter.set(0);
      if (!content) throw new LinkFormatError(`${message.signature.fullName} without its file`);
      message.args[fdIndex] = fileWith(content);
    },
  };
}

/** A new file in memory, to be read from its start. */
export function fileWith(content: Buffer): number {
  const fd = sys().memfd(content.length);
  try {
    for (let at = 0; at < content.length;) at += writeSync(fd, content, at, content.length - at, at);
    return fd;
  } catch (error) {
    closeSync(fd);
    throw error;
  }
}

export const files: Handler = {
  both: (connection) => ({
    notes: {
      file({ blocks }) {
        const [block] = blocks;
        if (blocks.length !== 1 || block.size > LARGEST_FILE || block.method === 'zstd-history') {
          throw new LinkFormatError(`a file that is malformed or over the limit of ${LARGEST_FILE} bytes`);
        }
        arrived(connection).content = undefined;
        arrived(connection).meter.set(unpackingBytes(blocks, 1));
        // The record's memory is freed after this hook.
        return after(new Unpacker().unpack(block), (content) => {
          arrived(connection).content = content === block.bytes ? Buffer.from(content) : content;
        });
      },
    },
  }),
};
