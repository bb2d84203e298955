// What is said on a session's private socket, as lines of JSON. The keeper may be of an older release than the
// program that talks to it, so each side passes over the types and fields that it does not know.
import { closeSync } from 'node:fs';
import { sys } from '../../native/sys.ts';
import { READABLE, watch, WRITABLE, type Watcher } from '../../native/watch.ts';
import type { Address } from '../../os/sockets.ts';

/** A request names the oldest version that can serve it. That rises only if passing over a field would do harm. */
export const VERSION = 1;

/** It comes with the link's fds: one socket, or one fd to read and one to write. */
export interface AttachRequest {
  type: 'attach';
  command: readonly string[];
  cwd: string;
  env: NodeJS.ProcessEnv;
  /** Where a lost link is dialled again. */
  address: Address;
  /** The display half has started the front, and takes the output and the errors over the link. */
  byLauncher: boolean;
  reconnectSeconds?: number;
  control?: string;
  audio?: boolean;
  x11?: boolean;
  /** The items of `--desktop`. The keeper may be older, and know fewer. */
  desktop?: readonly string[];
  seamless?: boolean;
  stats?: boolean;
  /** The values of the settings that can change while a half runs. */
  chosen?: Record<string, string>;
}

export type Request = AttachRequest | { type: 'describe' | 'log' | 'end' } | { type: 'move'; socket: string };

export interface Description {
  name: string;
  pid: number;
  attached: boolean;
  /** The host of the desktop that is attached. */
  desktop: string | null;
  /** When it was last attached or detached. Times are as in ISO 8601. */
  since: string;
  started: string;
  apps: { name: string; pid: number; windows: { title: string; appId: string }[] }[];
}

export type Reply =
  /** The keeper has the link now. Or the link is down, and is being waited for. */
  | { type: 'taken' | 'lost' }
  | { type: 'output'; fd: number; base64: string }
  | { type: 'description'; session: Description }
  | { type: 'exit'; status: number }
  | { type: 'error'; message: string };

const LONGEST_LINE = 16 * 1024 * 1024;
const MOST_FDS = 2;

let scratch: Buffer | undefined;

/** One end of a connection. It owns the fd, and the fds that have come until they are taken from `fds`. */
export class Line<In, Out> {
  onMessage: (message: In & { version?: number }) => void = () => {};
  readonly closed: Promise<void>;
  readonly fds: number[] = [];
  /** Bytes that the other end has yet to take. */
  queued = 0;
  private readonly unsent: Buffer[] = [];
  private readonly watcher: Watcher;
  private text = '';
  private state: 'open' | 'ending' | 'closed' = 'open';
  private onClosed = (): void => {};

  constructor(private readonly fd: number) {
    this.closed = new Promise((resolve) => (this.onClosed = resolve));
    this.watcher = watch(fd, READABLE, () => {
      try {
        if (!this.read()) this.flush();
      } catch {
        this.close();
      }
    });
  }

  /** Only the first message can have `fds`, which stay the caller's. */
  send(message: Out, fds: readonly number[] = []): void {
    if (this.state !== 'open') return;
    const bytes = Buffer.from(`${JSON.stringify({ version: VERSION, ...message })}\n`);
    this.unsent.push(bytes);
    this.queued += bytes.length;
    this.flush(fds);
  }

  /** Closes once all has been sent. */
  end(): void {
    if (this.state === 'open') this.state = 'ending';
    this.flush();
  }

  close(): void {
    if (this.state === 'closed') return;
    this.state = 'closed';
    this.watcher.want(0);
    for (const fd of [this.fd, ...this.fds.splice(0)]) closeSync(fd);
    this.onClosed();
  }

  private flush(fds: readonly number[] = []): void {
    if (this.state === 'closed') return;
    const { unsent } = this;
    try {
      for (let count; unsent.length > 0 && (count = sys().send(this.fd, unsent[0], fds)) > 0; fds = []) {
        this.queued -= count;
        unsent[0] = unsent[0].subarray(count);
        if (unsent[0].length === 0) unsent.shift();
      }
    } catch {
      // The other end has gone, and its last words are still to be read.
      unsent.length = this.queued = 0;
    }
    if (unsent.length === 0 && this.state === 'ending') this.close();
    else this.watcher.want(READABLE | (unsent.length > 0 ? WRITABLE : 0));
  }

  /** Returns whether anything was there. */
  private read(): boolean {
    scratch ??= Buffer.allocUnsafeSlow(64 * 1024);
    const count = sys().receive(this.fd, scratch, this.fds);
    if (count < 0) return false;
    const lines = scratch.toString('latin1', 0, count).split('\n');
    lines[0] = this.text + lines[0];
    this.text = lines.pop() as string;
    if (count === 0 || this.text.length > LONGEST_LINE || this.fds.length > MOST_FDS) this.close();
    for (const line of lines)
      if (this.state === 'open')
        this.onMessage(JSON.parse(Buffer.from(line, 'latin1').toString()) as In & object);
    return true;
  }
}
