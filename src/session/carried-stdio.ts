// The command's stdin, stdout and stderr as channels, for when the transport's own cannot serve:
// it carries the link itself, or may be replaced while the command lives.
import type { ChildProcess } from 'node:child_process';
import type { Readable, Writable } from 'node:stream';
import type { Channel } from '../link/channel.ts';
import type { Link } from '../link/link.ts';
import { channelStream } from '../link/stream.ts';
import { Purpose } from '../relay/half.ts';
import { delay } from './processes.ts';

const QUIET_MS = 50;

/** Either side's going ends the other, as with a pipe. Resolves when all is written that will be. */
function pour(from: Readable, to: Writable, end: boolean): Promise<void> {
  return new Promise((resolve) => {
    const stop = (): void => {
      from.destroy();
      if (end) to.destroy();
      resolve();
    };
    from.on('error', stop);
    to.on('error', stop);
    from.on('end', () => (to.writableEnded || end ? resolve() : to.write('', () => resolve())));
    from.pipe(to, { end });
  });
}

/** In the server. Returns a function that waits for the output that the command has left behind. */
export function carryStdio(link: Link, child: ChildProcess): () => Promise<void> {
  const open = (fd: number): ReturnType<typeof channelStream> => channelStream(link.open(Purpose.stdio, fd));
  void pour(open(0), child.stdin as Writable, true);
  const outputs = [child.stdout, child.stderr] as Readable[];
  const poured = Promise.all(outputs.map((output, index) => pour(output, open(index + 1), true)));
  let chunks = 0;
  for (const output of outputs) output.on('data', () => chunks++);
  return async () => {
    // A daemon that the command has started may hold the pipes open for ever.
    for (
      let seen = -1;
      link.live && (seen !== chunks || outputs.some((output) => output.readable && output.isPaused()));
    ) {
      seen = chunks;
      if (await Promise.race([poured, delay(QUIET_MS)])) return;
    }
  };
}

/** In the display half. Resolves when the output has been written. */
export async function serveStdio(channel: Channel, fd: number): Promise<void> {
  if (fd === 0) void pour(process.stdin, channelStream(channel), true);
  else await pour(channelStream(channel), fd === 1 ? process.stdout : process.stderr, false);
}
