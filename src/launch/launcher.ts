// The display half of a run that starts its own server, through ssh or another transport process. It has one
// session, passes signals on to its command, and ends as that does.
import { isatty } from 'node:tty';
import type { Desktop } from '../client/desktop.ts';
import type { Transport } from '../link/transport.ts';
import { catchSignals, ENDING_SIGNALS, isIgnored, statusOfSignal } from '../native/signals.ts';
import { delay } from '../os/processes.ts';
import { holdTerminalInput, serveStdio } from '../session/carried-stdio.ts';
import { serveCtl } from '../session/ctl-socket.ts';
import { DETACHED, wayBack, withWayBack } from '../session/named.ts';
import type { Session } from '../session/session.ts';
import type { Settings } from '../session/settings.ts';
import { LentTerminal } from '../session/terminal/display-side.ts';
import { canUsePtys, TERMINAL } from '../session/terminal/pty.ts';
import { quote } from './remote-script.ts';
import type { TransportProcess } from './transport-process.ts';

/** How long a transport process gets to deliver its last output and exit, once the session has ended badly. */
const TRANSPORT_EXIT_MS = 1000;
/** How long the command gets to end in its own way after a signal. */
const GRACE_MS = 3000;
/** As ssh's after `~.`. */
const GIVEN_UP_STATUS = 255;

export class Launcher {
  /** The words after the mode that lead to the same host again. */
  route: readonly string[] = [];
  private readonly started: Promise<Session>;
  private session: Session | undefined;
  private endingSignal: NodeJS.Signals | undefined;
  private inGrace = false;
  /** The status to leave with, once we have cut the session short. */
  private quitStatus: number | undefined;
  private terminal: LentTerminal | undefined;
  private status: number | undefined;
  private readonly outputs: Promise<void>[] = [];

  constructor(
    private readonly mode: string,
    readonly desktop: Desktop,
    private readonly settings: Settings,
    host?: string,
  ) {
    desktop.launching = { host };
    desktop.single = true;
    this.started = new Promise((resolve) => {
      desktop.onSession = (session) => {
        session.control.on(
          'exit',
          ({ status }) => (this.status = typeof status === 'number' ? status & 0xff : 1),
        );
        desktop.sessions.on(session, 'link-lost', () => holdTerminalInput(true));
        desktop.sessions.on(session, 'link-back', () => holdTerminalInput(false));
        this.terminal?.offer(session);
        resolve((this.session = session));
      };
    });
    catchSignals((signal, fromKeyboard) => isIgnored(signal) || this.passOn(signal, fromKeyboard));
    serveCtl(mode, desktop.sessions, settings, () => this.quit(0));
  }

  /** Nothing unless a named session has let us in. */
  get wayBack(): string | undefined {
    const name = this.session?.name;
    return (
      name && wayBack(name, ['wlproxy', '--session', name, this.mode, ...this.route.map(quote)].join(' '))
    );
  }

  /** Scripts that ask for a detach get no line about it. */
  private tellDetached(): void {
    if (this.wayBack && isatty(2))
      process.stderr.on('error', () => {}).write(`wlproxy: detached; ${this.wayBack}\n`);
  }

  quit(status: number): void {
    if (this.quitStatus === undefined) this.tellDetached();
    this.quitStatus ??= status;
    const reason = this.settings.session ? DETACHED : 'the client was stopped';
    void this.desktop.closeAll(reason).then(() => process.exit(this.quitStatus));
  }

  private passOn(signal: NodeJS.Signals, fromKeyboard: boolean): void {
    // The apps of a named session get no signals. One that would end them detaches instead.
    const link = this.settings.session ? undefined : this.session?.link;
    const reachable = link?.live && !link.down;
    if (reachable) this.session?.control.send({ type: 'signal', name: signal, fromKeyboard });
    if (!ENDING_SIGNALS.includes(signal)) return;
    this.endingSignal = signal;
    if (!reachable) return this.quit(statusOfSignal(signal));
    // A user who asks for an end must get one, though the command ignores the signal, something else holds its
    // output open, or the link has silently died. Only a single key press is the command's to take for itself.
    const insisting = !fromKeyboard || this.inGrace;
    const { received } = link.traffic;
    this.inGrace = true;
    void delay(GRACE_MS).then(() => {
      this.inGrace = false;
      if (insisting || !link.live || this.status !== undefined || link.traffic.received === received)
        this.quit(this.status ?? statusOfSignal(signal));
    });
  }

  /** Lets the server use our stdin, stdout and stderr through the link. */
  lendStdio(withInput: boolean = true): void {
    this.desktop.onStdio = (channel, fd) => {
      if (fd === 0 && !withInput) channel.close();
      else if (fd === 0 && this.terminal?.carried) this.terminal.serveInput(channel);
      else this.outputs.push(serveStdio(channel, fd));
    };
  }

  /** As `lendStdio`, but a server that is able to gives the command a terminal. */
  lendTerminal(escapeChar: number | undefined, withInput: boolean = true): LentTerminal | undefined {
    if (!canUsePtys()) return undefined;
    const { desktop } = this;
    desktop.offers.push(TERMINAL);
    this.lendStdio(withInput);
    return (this.terminal = new LentTerminal(desktop.sessions, escapeChar, () => this.quit(GIVEN_UP_STATUS)));
  }

  readonly admit = (transport: Transport): void => void this.desktop.admit(transport);

  /** The session, or the transport process's status if that ends without one. */
  async awaitSession(child: TransportProcess): Promise<Session | number> {
    const status = await Promise.race([this.started, child.status]);
    if (!this.session) return status;
    child.linked();
    return this.session;
  }

  /**
   * Resolves with the command's status. A transport process that is `stillNeeded` is left to end by itself: it
   * has the command's stdout as its own, or may be the master connection of other sessions.
   */
  async finish({ link, half }: Session, child: TransportProcess, stillNeeded: boolean): Promise<number> {
    const cause = await link.ended;
    const mayHang =
      link.ways.isStreamInDoubt || this.terminal?.outlivedLink || (this.terminal && link.ways.areSeveral);
    const patient = stillNeeded && this.status !== undefined && !this.inGrace && !mayHang;
    await Promise.all([
      ...this.outputs,
      half.settled(),
      Promise.race([
        child.status.then(() => child.lastWords()),
        ...(patient ? [] : [delay(TRANSPORT_EXIT_MS)]),
      ]),
    ]);
    this.terminal?.release();
    if (this.quitStatus !== undefined) return this.quitStatus;
    if (this.settings.session && cause?.message === DETACHED) return (this.tellDetached(), 0);
    // A signal to the whole process group has taken the transport process too.
    if (this.status === undefined && this.endingSignal && child.ended)
      return statusOfSignal(this.endingSignal);
    if (this.status === undefined && cause && this.wayBack)
      throw new Error(withWayBack(cause.message, this.wayBack));
    if (this.status === undefined) throw cause ?? new Error('the server has ended without a status');
    return this.status;
  }
}
