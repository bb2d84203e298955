// Leads a transfer through this half, which reads it whole and passes on something else.
import { closeSync, fstatSync, writeFile } from 'node:fs';
import type { Socket } from 'node:net';
import { promisify } from 'node:util';
import { sys } from '../../../native/sys.ts';
import { BROKEN, watch } from '../../../native/watch.ts';
import type { Message } from '../../../peer/message.ts';
import type { Half } from '../../core/half.ts';
import { ownCopyOfPipe } from '../../fds/pipes.ts';
import { sourceOn } from '../paste/reading.ts';
import { sinkOn } from '../paste/sink.ts';

/** The pipes on which one piece of work gets its data. They count as a transfer until `close`. */
export class Intake {
  private readonly sources: Socket[] = [];
  private readonly giveBack: () => void;
  private charged = 0;
  isClosed = false;

  constructor(private readonly half: Half) {
    this.giveBack = half.budget.take('transfers');
  }

  /** Gives away the write end of a new pipe, and resolves with all that is written to it. */
  read(mostBytes: number, give: (fd: number) => void): Promise<Buffer> {
    const [readEnd, writeEnd] = sys().pipe();
    const source = sourceOn(readEnd);
    this.sources.push(source);
    give(writeEnd);
    return this.gather(source, mostBytes);
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    for (const source of this.sources) source.destroy();
    this.half.budget.charge(-this.charged);
    this.giveBack();
  }

  private async gather(source: Socket, mostBytes: number): Promise<Buffer> {
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of source as AsyncIterable<Buffer>) {
      if (this.isClosed) break;
      if ((size += chunk.length) > mostBytes) throw new Error(`a list is limited to ${mostBytes} bytes`);
      this.half.budget.charge(chunk.length);
      this.charged += chunk.length;
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  }
}

/** Takes over the fd, which may be a pipe, a socket, a file or a terminal. */
async function deliver(half: Half, fd: number, bytes: Buffer): Promise<void> {
  const stat = fstatSync(fd);
  if (bytes.length === 0 || !sys().isWritable(fd)) return closeSync(fd);
  if (!stat.isFIFO() && !stat.isSocket()) return promisify(writeFile)(fd, bytes).finally(() => closeSync(fd));
  const sink = sinkOn(half, stat.isFIFO() ? ownCopyOfPipe(fd) : fd);
  await new Promise((resolve) => sink.on('close', resolve).end(bytes, () => sink.destroy()));
}

/**
 * Puts a pipe of our own into a `receive` or `send`. Its reader gets what `convert` makes of the data, or nothing if that
 * fails. `convert` is called at once.
 */
export function detour(
  half: Half,
  message: Message,
  mostBytes: number,
  convert: (data: Promise<Buffer>, intake: Intake) => Promise<Buffer>,
): void {
  const intake = new Intake(half);
  const fd = message.number(1);
  let data: Promise<Buffer>;
  try {
    data = intake.read(mostBytes, (ours) => (message.args[1] = ours));
  } catch (error) {
    intake.close();
    throw error;
  }
  data.catch(() => {});
  const release = half.hold();
  const stat = fstatSync(fd);
  const readerGone = (): void => {
    watcher?.want(0);
    intake.close();
  };
  const watcher = stat.isFIFO() || stat.isSocket() ? watch(fd, BROKEN, readerGone) : undefined;
  const complain = ({ message: reason }: Error): Buffer => {
    if (!intake.isClosed) half.settings.log.warn(`a list of files cannot cross: ${reason}`);
    return Buffer.alloc(0);
  };
  void convert(data, intake)
    .catch(complain)
    .then((bytes) => {
      watcher?.want(0);
      return deliver(half, fd, bytes);
    })
    .catch(complain)
    .finally(() => {
      intake.close();
      release();
    });
}
