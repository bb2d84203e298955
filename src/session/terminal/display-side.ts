// The launching half's part: it lends the user's terminal to the command, through the link.
//
// Whether the app half can carry a terminal is known only once ssh runs. So ssh asks sshd for one as usual, but
// reads a pty of ours. The typing then goes over the link, or into that pty if the app half is too old.
import type { Writable } from 'node:stream';
import type { Channel } from '../../link/channel.ts';
import { channelStream } from '../../link/stream.ts';
import { sys } from '../../native/sys.ts';
import type { Running } from '../../os/processes.ts';
import type { Session, Sessions } from '../session.ts';
import { escapeHelp, EscapeReader } from './escapes.ts';
import { ownModes, ownSize, takeKeyboard, type Keyboard } from './keyboard.ts';
import { Prompts } from './prompts.ts';
import { Pty, TERMINAL } from './pty.ts';

const CTRL_C = 3;
const LOGIN_POLL_MS = 200;

export class LentTerminal {
  /** The first ssh may then hang on a network that has gone, and has nothing more to deliver. */
  outlivedLink = false;
  private readonly modes = ownModes();
  private sshPty: Pty | undefined;
  private session: Session | undefined;
  /** Gives the keyboard back, if a login has it. */
  endLogin = (): void => {};

  constructor(
    private readonly sessions: Sessions,
    private readonly escapeChar: number | undefined,
    private readonly giveUp: () => void,
  ) {}

  /** Whether the command's terminal goes over the link. */
  get carried(): boolean {
    return this.session !== undefined;
  }

  /** The stdin for an ssh that runs the command. */
  sshInput(): number {
    this.sshPty?.close();
    this.sshPty = new Pty();
    this.sshPty.configure({ modes: this.modes, size: ownSize() });
    if (this.modes) this.serveLogin(this.sshPty);
    return this.sshPty.slave;
  }

  /**
   * A login may ask something before our half starts there, such as a new password. ssh makes its input raw
   * once it has logged in, and from then on it gets the typing.
   */
  private serveLogin(pty: Pty): void {
    this.endLogin();
    let keyboard: Keyboard | undefined;
    const timer = setInterval(() => {
      if (sys().terminalModes(pty.master).ICANON === 0) {
        keyboard ??= takeKeyboard(
          (bytes) => pty.write(bytes),
          () => {},
        );
      } else {
        keyboard?.release();
        keyboard = undefined;
      }
    }, LOGIN_POLL_MS);
    this.endLogin = () => {
      clearInterval(timer);
      keyboard?.release();
    };
  }

  /** The session has just started. */
  offer(session: Session): void {
    this.endLogin();
    if (!session.link.capabilities.has(TERMINAL)) return;
    this.session = session;
    session.control.send({ type: 'terminal', term: process.env.TERM, modes: this.modes, size: ownSize() });
  }

  /** The app half has opened the channel for the typing. */
  serveInput(channel: Channel): void {
    const { session, sessions, escapeChar } = this;
    if (!session) return channel.close();
    const { link, control } = session;
    const input: Writable = channelStream(channel)
      .on('error', () => process.stdin.resume())
      .on('drain', () => process.stdin.resume());
    // Only a pipe is ever held back. A keyboard must always be able to reach an escape or a prompt.
    const escapes = new EscapeReader(escapeChar);
    const prompts = new Prompts(this.modes, () => link.down);
    const onKeys = (bytes: Buffer): void => {
      // A password may start with the escape character.
      if (prompts.unanswered) return bytes.includes(CTRL_C) ? this.giveUp() : void prompts.take(bytes);
      for (const part of escapes.read(bytes)) {
        if (part === 'giveUp') return this.giveUp();
        if (part === 'suspend') keyboard.suspend();
        else if (part === 'help') process.stderr.write(escapeHelp(escapeChar as number));
        else if (!prompts.take(part) && input.writable && !input.write(part) && !this.modes)
          process.stdin.pause();
      }
    };
    const resize = (redraw: boolean): void => control.send({ type: 'resize', size: ownSize(), redraw });
    const keyboard = this.take(onKeys, () => resize(false), prompts);
    this.release = () => keyboard.release();
    resize(false);
    // In raw mode a line of the log does not return the cursor.
    const returnCursor = (): void => void (process.stderr.isTTY && process.stderr.write('\r'));
    sessions.on(session, 'link-lost', () => {
      returnCursor();
      this.outlivedLink = true;
    });
    // The lines about the link have been written over whatever was on the screen.
    sessions.on(session, 'link-back', () => {
      returnCursor();
      prompts.dismiss();
      resize(true);
    });
  }

  /** Unless the terminal is carried, this ssh gets the typing for as long as it lives, and reads the escapes. */
  fallBackOn(ssh: Running, { link }: Session): void {
    const pty = this.sshPty;
    if (this.carried || !pty) return;
    const prompts = new Prompts(this.modes, () => link.down);
    const keyboard = this.take(
      (bytes) => prompts.take(bytes) || pty.write(bytes),
      () => {
        pty.configure({ size: ownSize() });
        ssh.child.kill('SIGWINCH');
      },
      prompts,
    );
    void ssh.status.then(() => keyboard.release());
  }

  /** Puts the user's terminal back as it was. The end of the process does so too. */
  release: () => void = () => {};

  private take(onKeys: (bytes: Buffer) => void, onResize: () => void, prompts: Prompts): Keyboard {
    const keyboard = takeKeyboard(onKeys, onResize);
    Prompts.use(prompts);
    return {
      suspend: () => keyboard.suspend(),
      release() {
        Prompts.use(undefined);
        keyboard.release();
      },
    };
  }
}
