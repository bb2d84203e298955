// An fd that its receiver writes to crosses as a side channel. The other half hands over a new pipe
// and streams back what is written into it, no faster than the original fd takes it.
import { closeSync, constants, fstatSync, openSync, write } from 'node:fs';
import { promisify } from 'node:util';
import { after, type MaybeAsync } from '../../flow/maybe-async.ts';
import { ByteReader, LinkFormatError } from '../../link/bytes.ts';
import type { Channel } from '../../link/channel.ts';
import { Packer, readBlock, Unpacker, writeBlock } from '../../link/compression.ts';
import { RecordStream } from '../../link/records.ts';
import { discard, errorCode, sys } from '../../native/sys.ts';
import { BROKEN, READABLE, watch, WRITABLE, type Watcher } from '../../native/watch.ts';
import { Pump } from '../../peer/pump.ts';
import type { Crossing } from '../core/connection.ts';
import { Purpose, type Half } from '../core/half.ts';

const PIECE = 256 * 1024;
/**
 * Credit that is kept for what a pipe still holds when its writer has gone. The transfer can then
 * end on this side even if the reader never reads.
 */
const RESERVE = 1024 * 1024 + 2 * PIECE;
const MOST_QUEUED = 4 * PIECE;

interface Transfer {
  readonly records: RecordStream;
  readonly pump: Pump;
  end(): void;
}

/** Runs `step` whenever the channel or `wake` says that something may have changed, until `end`. */
function transfer(
  half: Half,
  channel: Channel,
  step: () => false | MaybeAsync<void>,
  cleanUp: () => void,
): Transfer {
  let ended = false;
  let release: (() => void) | undefined = half.hold();
  const fail = (error: unknown): void => {
    // A reader that has had enough is no fault.
    if (errorCode(error) !== 'EPIPE')
      half.settings.log.warn(`a transfer was cut short: ${(error as Error).message}`);
    ended = true;
    pump.run();
  };
  const rest = (): void => {
    if (!ended || pump.busy || !release) return;
    const last = release;
    release = undefined;
    channel.close();
    records.release();
    cleanUp();
    last();
  };
  const pump = new Pump(() => !ended && step(), rest, fail);
  const records = new RecordStream(channel, 2 * PIECE, () => pump.run(), fail, half.budget.charge);
  queueMicrotask(() => pump.run());
  return { records, pump, end: () => void (ended = true) };
}

/** Sends what can be read from a pipe of our own. */
function pumpOut(half: Half, fd: number, channel: Channel, onEnd: () => void): void {
  sys().setNonBlocking(fd);
  const packer = new Packer();
  let writerGone = false;
  const watcher = watch(fd, 0, (events) => {
    writerGone ||= (events & BROKEN) !== 0;
    watcher.want(0);
    pump.run();
  });
  const step = (): false | MaybeAsync<void> => {
    if (!channel.isOpen) return end();
    if (channel.room < (writerGone ? PIECE : RESERVE) || channel.queued > MOST_QUEUED) {
      watcher.want(writerGone ? 0 : BROKEN);
      return false;
    }
    const piece = Buffer.allocUnsafeSlow(PIECE);
    const count = sys().read(fd, piece);
    const bytes = Buffer.from(piece.subarray(0, Math.max(count, 0)));
    discard(piece);
    if (count === 0) return end();
    if (count > 0)
      return after(packer.packAs('data', bytes, half.tuner), (block) => records.write(writeBlock(block)));
    watcher.want(READABLE);
    return false;
  };
  const { records, pump, end } = transfer(half, channel, step, () => {
    watcher.want(0);
    closeSync(fd);
    onEnd();
  });
}

/** Non-blocking mode would show in every process that shares the fd, so a pipe is opened afresh. */
export function ownCopyOfPipe(fd: number): number {
  try {
    const copy = openSync(`/proc/self/fd/${fd}`, constants.O_WRONLY | constants.O_NONBLOCK);
    closeSync(fd);
    return copy;
  } catch {
    sys().setNonBlocking(fd);
    return fd;
  }
}

/** Writes what arrives to somebody else's fd, which may be a pipe, a socket, a file or a terminal. */
function pumpIn(half: Half, given: number, channel: Channel, onEnd: () => void): void {
  const stat = fstatSync(given);
  const isPipe = stat.isFIFO() && sys().isWritable(given);
  const fd = isPipe ? ownCopyOfPipe(given) : given;
  let readerGone = false;
  let watcher: Watcher | undefined;
  if (isPipe || stat.isSocket()) {
    watcher = watch(fd, BROKEN, (events) => {
      readerGone ||= (events & BROKEN) !== 0;
      watcher?.want(readerGone ? 0 : BROKEN);
      pump.run();
    });
  }
  const writeSome = (bytes: Buffer): MaybeAsync<number> => {
    if (!watcher) return promisify(write)(fd, bytes).then(({ bytesWritten }) => bytesWritten);
    return isPipe ? sys().write(fd, [bytes]) : sys().send(fd, bytes);
  };

  const unpacker = new Unpacker();
  let piece: Buffer = Buffer.alloc(0);
  let written = 0;
  const step = (): false | MaybeAsync<void> => {
    if (readerGone) return end();
    if (written < piece.length) {
      const count = writeSome(piece.subarray(written));
      if (count !== -1) return after(count, (done) => void (written += done));
      watcher?.want(WRITABLE);
      return false;
    }
    discard(piece);
    const record = records.take();
    if (!record) return records.finished ? end() : false;
    const block = readBlock(new ByteReader(record), PIECE);
    if (block.method === 'zstd-history')
      throw new LinkFormatError('a transfer that is compressed with history');
    return after(unpacker.unpack(block), (bytes) => {
      piece = bytes === block.bytes ? Buffer.from(bytes) : bytes;
      written = 0;
      discard(record);
    });
  };
  const { records, pump, end } = transfer(half, channel, step, () => {
    watcher?.want(0);
    closeSync(fd);
    onEnd();
  });
}

export function asPipe(fdIndex: number): Crossing {
  return {
    send({ half, channel }, message) {
      const giveBack = half.budget.take('transfers');
      pumpIn(half, message.takeFd(fdIndex), half.link.open(Purpose.side, channel.id), giveBack);
    },
    receive(connection, message) {
      const channel = connection.sideChannels.take();
      let giveBack: (() => void) | undefined;
      let readEnd: number | undefined;
      try {
        giveBack = connection.half.budget.take('transfers');
        [readEnd, message.args[fdIndex]] = sys().pipe();
        pumpOut(connection.half, readEnd, channel, giveBack);
      } catch (error) {
        if (readEnd !== undefined) closeSync(readEnd);
        channel.close();
        giveBack?.();
        throw error;
      }
    },
  };
}
