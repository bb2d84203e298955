// The display half of a run that starts its own server, through ssh or another carrier. It has one
// session, passes signals on to its command, and ends as that does.
import type { Transport } from '../link/transport.ts';
import { catchSignals, ENDING_SIGNALS, statusOfSignal } from '../native/signals.ts';
import type { Carrier } from './transport-process.ts';
import { holdTerminalInput, serveStdio } from '../session/carried-stdio.ts';
import { serveControl } from '../session/ctl-socket.ts';
import type { Desktop } from '../client/desktop.ts';
import { delay } from '../os/processes.ts';
import type { Session } from '../session/session.ts';
import type { Settings } from '../session/settings.ts';

/** How long a carrier gets to deliver its last output and exit, once the session has ended badly. */
const CARRIER_EXIT_MS = 1000;

export class Launched {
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
        session.talk.on(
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
      this.session?.talk.say({ type: 'signal', name: signal, fromKeyboard });
      // A user who asks for an end must get one, even if the link has silently died.
      const { received } = link.traffic;
      if (ending)
        void delay(3000).then(
          () => link.live && link.traffic.received === received && quit(statusOfSignal(signal)),
        );
    });
    serveControl(mode, desktop.sessions, settings, () => quit(0));
  }

  /** Lets the server use our stdin, stdout and stderr through the link. */
  lendStdio(withInput: boolean = true): void {
    this.desktop.onStdio = (channel, fd) =>
      fd > 0 || withInput ? this.outputs.push(serveStdio(channel, fd)) : channel.close();
  }

  readonly admit = (transport: Transport): void => void this.desktop.admit(transport);

  /** The session, or the carrier's status if that ends without one. */
  async awaitSession(carrier: Carrier): Promise<Session | number> {
    const status = await Promise.race([this.started, carrier.status]);
    if (!this.session) return status;
    carrier.linked();
    return this.session;
  }

  /** Resolves with the command's status. `ownOutput` is a carrier that has the command's stdout as its own. */
  async finish({ link, half }: Session, carrier: Carrier, ownOutput: boolean): Promise<number> {
    const cause = await link.ended;
    const patient = ownOutput && this.status !== undefined;
    await Promise.all([
      ...this.outputs,
      half.settled(),
      Promise.race([
        carrier.status.then(() => carrier.lastWords()),
        ...(patient ? [] : [delay(CARRIER_EXIT_MS)]),
      ]),
    ]);
    // A signal to the whole process group has taken the carrier too.
    if (this.status === undefined && this.endingSignal && carrier.ended)
      return statusOfSignal(this.endingSignal);
    if (this.status === undefined) throw cause ?? new Error('the server has ended without a status');
    return this.status;
  }
}
