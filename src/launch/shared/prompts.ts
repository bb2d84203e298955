// A holder has no terminal. Its ssh gets a pty, and what that asks is put to the user by one guest.
import { closeSync, openSync, readFileSync, writeSync } from 'node:fs';
import { sys } from '../../native/sys.ts';
import { READABLE, watch } from '../../native/watch.ts';
import { atExit } from '../../os/cleanup.ts';
import { endsLine } from '../../session/terminal/escapes.ts';
import { Pty } from '../../session/terminal/pty.ts';
import type { FromHolder } from './meeting.ts';

/** Nothing tells of a job that comes to the foreground. */
const LOOK_MS = 250;
const LONGEST_PROMPT = 8192;

export interface Asked {
  readonly pid: number;
  send(message: FromHolder): void;
}

/** Nothing if it has no terminal. */
export function isInForeground(pid: number): boolean | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
    const [, , group, , terminal, foreground] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return terminal === '0' ? undefined : group === foreground;
  } catch {
    return undefined;
  }
}

/** The holder's side. A question waits until some guest is in the foreground of its terminal. */
export class PromptRelay {
  private pty: Pty | undefined;
  private asked: Asked | undefined;
  /** All since the last answer, for a guest that has to take over from another. */
  private question = Buffer.alloc(0);
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly guests: ReadonlySet<Asked>) {}

  open(): Pty {
    this.dismiss();
    const pty = (this.pty = new Pty());
    pty.onOutput = (bytes) => pty === this.pty && this.show(bytes);
    return pty;
  }

  type(guest: Asked, keys: Buffer): void {
    if (guest === this.asked) this.pty?.write(keys);
  }

  /** The question is no longer open. */
  dismiss(): void {
    this.asked?.send({ type: 'prompt', base64: '', asks: false });
    clearInterval(this.timer);
    this.asked = this.timer = undefined;
    this.question = Buffer.alloc(0);
  }

  private show(bytes: Buffer): void {
    this.question = Buffer.concat([this.question, bytes]).subarray(-LONGEST_PROMPT);
    if (this.asked) this.put(bytes);
    else this.choose();
    if (endsLine(bytes[bytes.length - 1])) return this.dismiss();
    if (this.timer) return;
    this.timer = setInterval(() => this.choose(), LOOK_MS);
    if (this.asked) return;
    for (const guest of this.guests)
      guest.send({ type: 'remark', text: 'ssh has a question; bring this command to the foreground' });
  }

  private choose(): void {
    if (this.asked && this.guests.has(this.asked) && isInForeground(this.asked.pid)) return;
    this.asked?.send({ type: 'prompt', base64: '', asks: false });
    this.asked = [...this.guests].find(({ pid }) => isInForeground(pid));
    this.put(this.question);
  }

  private put(bytes: Buffer): void {
    this.asked?.send({
      type: 'prompt',
      base64: bytes.toString('base64'),
      asks: !endsLine(bytes[bytes.length - 1]),
    });
  }
}

/** Has the user's terminal pass on each key unseen, since the pty does the echoing. Returns a way to stop. */
function readKeys(onKeys: (keys: Buffer) => void): () => void {
  const fd = openSync('/dev/tty', 'r+');
  const before = sys().terminalModes(fd);
  sys().setTerminalModes(fd, { ECHO: 0, ICANON: 0, VMIN: 1, VTIME: 0 });
  sys().setNonBlocking(fd);
  const keys = Buffer.alloc(1024);
  const watcher = watch(fd, READABLE, () => {
    try {
      const count = sys().read(fd, keys);
      if (count > 0) onKeys(keys.subarray(0, count));
      else if (count === 0) stop();
    } catch {
      stop();
    }
  });
  const stop = atExit(() => {
    watcher.want(0);
    try {
      if (before && isInForeground(process.pid)) sys().setTerminalModes(fd, before);
    } finally {
      closeSync(fd);
    }
  });
  return stop;
}

/** The guest's side. Returns what to call with each `prompt` message. */
export function answerPrompts(onKeys: (keys: Buffer) => void): (text: Buffer, asks: boolean) => void {
  let stop: (() => void) | undefined;
  return (text, asks) => {
    try {
      // The echo must be off before the question can be seen.
      if (asks) stop ??= readKeys(onKeys);
      else stop = void stop?.();
      const fd = openSync('/dev/tty', 'w');
      try {
        writeSync(fd, text);
      } finally {
        closeSync(fd);
      }
    } catch {
      // The terminal has hung up, and the holder asks another guest.
    }
  };
}
