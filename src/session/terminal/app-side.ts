// The app half's part: the command runs on a pty of ours, which no transport can take away.
import { readlinkSync } from 'node:fs';
import { isatty } from 'node:tty';
import type { Link } from '../../link/link.ts';
import { sys } from '../../native/sys.ts';
import type { Running } from '../../os/processes.ts';
import { Purpose } from '../../relay/core/half.ts';
import type { ControlChannel } from '../control-channel.ts';
import { Pty, TERMINAL } from './pty.ts';

const MOST_QUEUED = 32 * 1024;

export interface CarriedTerminal {
  readonly pty: Pty;
  /** To add to the command's environment. */
  readonly env: NodeJS.ProcessEnv;
  /** Shows the user a line. Our own stderr may have gone with the first ssh. */
  readonly tell: (line: string) => void;
  started(command: Running): void;
}

/** What the user typed into sshd's terminal while the login was starting, and nothing there has read. */
function leftOverInput(): Buffer {
  if (!isatty(0) || readlinkSync('/proc/self/fd/0') !== process.env.SSH_TTY) return Buffer.alloc(0);
  const before = sys().terminalModes(0);
  const bytes = Buffer.alloc(4096);
  sys().setTerminalModes(0, { ICANON: 0, VMIN: 0, VTIME: 0 });
  const count = sys().read(0, bytes);
  sys().setTerminalModes(0, before);
  return bytes.subarray(0, Math.max(count, 0));
}

/** Resolves with nothing if the display half lends no terminal. Call it before the link is next read. */
export async function carryTerminal(
  link: Link,
  control: ControlChannel,
): Promise<CarriedTerminal | undefined> {
  if (!link.capabilities.has(TERMINAL)) return undefined;
  const pty = new Pty();
  const [input, output] = [link.open(Purpose.stdio, 0), link.open(Purpose.stdio, 1)];
  const checkRoom = (): void => pty.pauseOutput(output.isOpen && output.queued > MOST_QUEUED);
  pty.onOutput = (bytes) => {
    if (output.isOpen) output.write(bytes);
    checkRoom();
  };
  output.listener = { data: (bytes) => output.consumed(bytes.length), progress: checkRoom, end: checkRoom };

  let running: Running | undefined;
  let interrupt = 0;
  // Typing waits until the terminal has its modes and its command.
  const early: Buffer[] = [];
  const type = (bytes: Buffer): void => {
    if (!running) return void early.push(Buffer.from(bytes));
    if (!running.ended) return pty.write(bytes);
    input.consumed(bytes.length);
    // Only windows are waited for now, and the terminal has no foreground left to signal.
    if (interrupt !== 0 && bytes.includes(interrupt)) process.kill(process.pid, 'SIGINT');
  };
  input.listener = { data: type, progress() {}, end() {} };

  control.on('resize', ({ size, redraw }) => {
    pty.configure({ size });
    if (redraw) pty.askToRedraw();
  });
  const term = await new Promise((resolve) => {
    control.on('terminal', (wish) => {
      pty.configure(wish);
      resolve(wish.term);
    });
    void link.ended.then(() => resolve(undefined));
  });
  const typedAhead = leftOverInput();
  // That did not come over the channel, so it earns no credit.
  let unearned = typedAhead.length;
  pty.onTaken = (count) => {
    input.consumed(Math.max(count - unearned, 0));
    unearned = Math.max(unearned - count, 0);
  };
  interrupt = sys().terminalModes(pty.master).VINTR;

  const env: NodeJS.ProcessEnv = {};
  // Where sshd has made a terminal it has set TERM too, and the user's config may have chosen that.
  if (!isatty(0) && typeof term === 'string' && !term.includes('\0')) env.TERM = term;
  if (process.env.SSH_TTY) env.SSH_TTY = pty.path;
  return {
    pty,
    env,
    tell: (line) => pty.onOutput(Buffer.from(`wlproxy: ${line}\r\n`)),
    started(command) {
      running = command;
      if (typedAhead.length > 0) pty.write(typedAhead);
      early.splice(0).forEach(type);
    },
  };
}
