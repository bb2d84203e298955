// While the user's terminal is raw and ours, a new transport process gets a pty as its /dev/tty. It finds sane
// modes there, and we see when it asks for a password, so we know whom the typing is for.
import { endsLine } from './escapes.ts';
import { Pty } from './pty.ts';

let current: Pick<Prompts, 'open'> | undefined;

/** A terminal for a transport process that starts now, if it cannot have the user's. The caller closes it. */
export const promptTerminal = (): Pty | undefined => current?.open();

export class Prompts {
  /** The user has yet to finish the line that answers a prompt. */
  unanswered = false;
  private asker: Pty | undefined;

  constructor(
    private readonly modes: object | undefined,
    private readonly isLinkDown: () => boolean,
  ) {}

  static use(prompts: typeof current): void {
    current = prompts;
  }

  open(): Pty {
    const pty = new Pty();
    pty.configure({ modes: this.modes });
    pty.onOutput = (bytes) => {
      process.stderr.write(bytes);
      this.unanswered = !endsLine(bytes[bytes.length - 1]);
      if (this.unanswered) this.asker = pty;
    };
    return pty;
  }

  /**
   * Whether the typing was a prompt's. A password may be typed again before it is asked for again, so after one
   * prompt nothing goes to the command until the link is back.
   */
  take(bytes: Buffer): boolean {
    if (!this.asker) return false;
    this.asker.write(bytes);
    if (bytes.some(endsLine)) {
      this.unanswered = false;
      if (!this.isLinkDown()) this.asker = undefined;
    }
    return true;
  }

  dismiss(): void {
    this.asker = undefined;
    this.unanswered = false;
  }
}
