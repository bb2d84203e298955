// A pty whose master this process reads and writes without ever blocking.
import { closeSync, existsSync } from 'node:fs';
import { builtFile } from '../../native/load.ts';
import { sys } from '../../native/sys.ts';
import { READABLE, watch, WRITABLE, type Watcher } from '../../native/watch.ts';

/** The capability. A display half lists it only if it has a terminal to lend. */
export const TERMINAL = 'terminal';
/** Within the package. */
const TERMINAL_PROGRAM = 'wlproxy-tty';

export const canUsePtys = (): boolean => existsSync(builtFile(TERMINAL_PROGRAM)) && existsSync('/dev/ptmx');

/** More than the kernel holds for a pty. */
const MOST_HELD = 256 * 1024;

export class Pty {
  readonly path: string;
  readonly master: number;
  /** It stays open here, so that the master works whether or not a program has the terminal open. */
  readonly slave: number;
  onOutput: (bytes: Buffer) => void = () => {};
  /** The terminal has taken this many bytes of input. */
  onTaken: (count: number) => void = () => {};
  private readonly watcher: Watcher;
  private readonly scratch = Buffer.allocUnsafe(16 * 1024);
  private readonly input: Buffer[] = [];
  private paused = false;
  private closed = false;

  constructor() {
    ({ path: this.path, master: this.master, slave: this.slave } = sys().openPty());
    this.watcher = watch(this.master, READABLE, () => {
      if (!this.paused) this.read();
      this.flush();
    });
  }

  /** The words that run a program with this as its controlling terminal. */
  wrap([program, ...args]: readonly string[], argv0: string = program): string[] {
    return [builtFile(TERMINAL_PROGRAM), this.path, program, argv0, ...args];
  }

  write(bytes: Buffer): void {
    if (this.closed || bytes.length === 0) return;
    this.input.push(Buffer.from(bytes));
    this.flush();
  }

  /** Either field may be anything. */
  configure({ modes, size }: { modes?: unknown; size?: unknown }): void {
    if (this.closed) return;
    if (modes && typeof modes === 'object') sys().setTerminalModes(this.master, modes);
    if (size && typeof size === 'object') sys().setTerminalSize(this.master, size);
  }

  askToRedraw(): void {
    if (!this.closed) sys().askToRedraw(this.master);
  }

  pauseOutput(paused: boolean): void {
    this.paused = paused;
    this.watch();
  }

  /** Delivers the output that is waiting, and hangs up. A daemon may write for ever, so there is a limit. */
  close(): void {
    if (this.closed) return;
    for (let total = 0, count; total < MOST_HELD && (count = this.read()) > 0;) total += count;
    this.closed = true;
    this.watcher.want(0);
    closeSync(this.master);
    closeSync(this.slave);
  }

  private read(): number {
    const count = sys().read(this.master, this.scratch);
    if (count > 0) this.onOutput(Buffer.from(this.scratch.subarray(0, count)));
    return count;
  }

  private flush(): void {
    const { input } = this;
    for (let count; !this.closed && input.length > 0 && (count = sys().write(this.master, [input[0]])) > 0;) {
      if (count === input[0].length) input.shift();
      else input[0] = input[0].subarray(count);
      this.onTaken(count);
    }
    this.watch();
  }

  private watch(): void {
    if (!this.closed)
      this.watcher.want((this.paused ? 0 : READABLE) | (this.input.length > 0 ? WRITABLE : 0));
  }
}
