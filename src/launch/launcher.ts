// The display half of a run that starts its own server, through ssh or another transport process. It has one
// session, passes signals on to its command, and ends as that does.
import type { Desktop } from '../client/desktop.ts';
import type { Transport } from '../link/transport.ts';
import { catchSignals, ENDING_SIGNALS, statusOfSignal } from '../native/signals.ts';
import { delay } from '../os/processes.ts';
import { holdTerminalInput, serveStdio } from '../session/carried-stdio.ts';
import { serveCtl } from '../session/ctl-socket.ts';
import type { Session } from '../session/session.ts';
import type { Settings } from '../session/settings.ts';
import type { TransportProcess } from './transport-process.ts';

/** How long a transport process gets to deliver its last output and exit, once the session has ended badly. */
const TRANSPORT_EXIT_MS = 1000;

export class Launcher {
  private readonly started: Promise<Session>;
  private session: Session | undefined;
  private endingSignal: NodeJS.Signals | undefined;
  private status: number | undefined;
  private readonly outputs: Promise<void>[] = [];

  constructor(
    mode: string,
    readonly desktop: Desktop,
    settings: Settings,
  ) {
    desktop.single = true;
    this.started = new Promise((resolve) => {
      desktop.onSession = (session) => {
        session.control.on(
          'exit',
          ({ status }) => (this.status = typeof status === 'number' ? status & 0xff : 1),
        );
        desktop.sessions.on(session, 'link-lost', () => holdTerminalInput(true));
        desktop.sessions.on(session, 'link-back', () => holdTerminalInput(false));
        resolve((this.session = session));
      };
    });
    const quit = (status: number): void =>
      void desktop.closeAll('the client was stopped').then(() => process.exit(status));
    catchSignals((signal, fromKeyboard) => {
      const ending = ENDING_SIGNALS.includes(signal);
      if (ending) this.endingSignal = signal;
      const link = this.session?.link;
      if (!link?.live || link.down) return ending && quit(statusOfSignal(signal));
      this.session?.control.send({ type: 'signal', name: signal, fromKeyboard });
      // A user who asks for an end must get one, even if the link has silently died.
      const { received } = link.traffic;
      if (ending)
        void delay(3000).then(
          () => link.live && link.traffic.received === received && quit(statusOfSignal(signal)),
        );
    });
    serveCtl(mode, desktop.sessions, settings, () => quit(0));
  }

  /** Lets the server use our stdin, stdout and stderr through the link. */
  lendStdio(withInput: boolean = true): void {
    this.desktop.onStdio = (channel, fd) =>
      fd > 0 || withInput ? this.outputs.push(serveStdio(channel, fd)) : channel.close();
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
   * Resolves with the command's status. `ownOutput` is a transport process that has the command's stdout as
   * its own.
   */
  async finish({ link, half }: Session, child: TransportProcess, ownOutput: boolean): Promise<number> {
    const cause = await link.ended;
    const patient = ownOutput && this.status !== undefined;
    await Promise.all([
      ...this.outputs,
      half.settled(),
      Promise.race([
        child.status.then(() => child.lastWords()),
        ...(patient ? [] : [delay(TRANSPORT_EXIT_MS)]),
      ]),
    ]);
    // A signal to the whole process group has taken the transport process too.
    if (this.status === undefined && this.endingSignal && child.ended)
      return statusOfSignal(this.endingSignal);
    if (this.status === undefined) throw cause ?? new Error('the server has ended without a status');
    return this.status;
  }
}
