// The command's stdin, stdout and stderr as channels, for when the transport's own cannot serve:
// it carries the link itself, or may be replaced while the command lives.
import { Socket } from 'node:net';
import type { Duplex, Readable, Writable } from 'node:stream';
import type { Channel } from '../link/channel.ts';
import type { Link } from '../link/link.ts';
import { channelStream } from '../link/stream.ts';
import { sys } from '../native/sys.ts';
import { delay } from '../os/processes.ts';
import { Purpose } from '../relay/core/half.ts';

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

export interface CarriedStdio {
  /** For the command. Node's own pipes are sockets, which /dev/stdout cannot be opened on. */
  readonly fds: readonly number[];
  /** Waits for the output that the command has left behind. */
  drain(): Promise<void>;
}

/** In the server. The caller closes the fds once the command has them. */
export function carryStdio(link: Link): CarriedStdio {
  const open = (fd: number): Duplex => channelStream(link.open(Purpose.stdio, fd));
  const [input, ...pipes] = [sys().pipe(), sys().pipe(), sys().pipe()];
  void pour(open(0), new Socket({ fd: input[1], readable: false }), true);
  const outputs = pipes.map(([fd]) => new Socket({ fd, writable: false }));
  const poured = Promise.all(outputs.map((output, index) => pour(output, open(index + 1), true)));
  let chunks = 0;
  for (const output of outputs) output.on('data', () => chunks++);
  const drain = async (): Promise<void> => {
    // A daemon that the command has started may hold the pipes open for ever.
    for (
      let seen = -1;
      link.live && (seen !== chunks || outputs.some((output) => output.readable && output.isPaused()));
    ) {
      seen = chunks;
      if (await Promise.race([poured, delay(QUIET_MS)])) return;
    }
  };
  return { fds: [input[0], ...pipes.map(([, fd]) => fd)], drain };
}

let terminalInput: Writable | undefined;

/** In the display half. Resolves when the output has been written. */
export async function serveStdio(channel: Channel, fd: number): Promise<void> {
  const stream = channelStream(channel);
  if (fd > 0) return pour(stream, fd === 1 ? process.stdout : process.stderr, false);
  if (process.stdin.isTTY) terminalInput = stream;
  void pour(process.stdin, stream, true);
}

/** While ssh reconnects it may ask for a password, which must not go to the app. */
export function holdTerminalInput(held: boolean): void {
  if (!terminalInput?.writable) return;
  if (held) process.stdin.unpipe(terminalInput).pause();
  else process.stdin.pipe(terminalInput);
}
