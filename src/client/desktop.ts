// The display half as a process: it turns transports into sessions on the user's compositor.
import { AUDIO, MICROPHONE } from '../audio/capability.ts';
import { agreedItems, capabilityOf } from '../desktop/items.ts';
import type { Channel } from '../link/channel.ts';
import { answer, PeerVanished } from '../link/handshake.ts';
import type { Link } from '../link/link.ts';
import type { Transport } from '../link/transport.ts';
import type { Route } from '../os/stand-in.ts';
import { Witness } from '../os/witness.ts';
import { capabilitiesOf } from '../relay/capabilities.ts';
import { Purpose } from '../relay/core/half.ts';
import { LIMITS } from '../relay/core/limits.ts';
import { startDisplayHalf } from '../relay/display-half.ts';
import type { Relay } from '../relay/relay.ts';
import { ControlChannel, TITLE_PREFIX } from '../session/control-channel.ts';
import { FURTHER_COMMANDS } from '../session/further-command.ts';
import { isSessionName, NAMED_SESSION } from '../session/named.ts';
import { asPathReport, type PathReport } from '../session/path.ts';
import { gatherLacks, SEAMLESS, tellLacks, WANTED_X11 } from '../session/seamless.ts';
import { askServer, Sessions, type Session } from '../session/session.ts';
import type { Settings } from '../session/settings.ts';
import { formatStats } from '../session/stats.ts';
import { findCompositor } from './compositor.ts';

const SWEPT = "wlproxy's processes on the desktop were killed; the session is detached, and its apps go on";

export class Desktop {
  readonly sessions: Sessions;
  onSession: ((session: Session) => void) | undefined;
  onPath: ((path: PathReport) => void) | undefined;
  /** Without this, a server gets no access to our stdio. */
  onStdio: ((channel: Channel, fd: number) => void) | undefined;
  /** A named session has let the link in. With `joined`, another link shows the windows. */
  onAdmitted: ((session: Session, joined: boolean) => void) | undefined;
  /** The channel has the output of the further command with that id. */
  onCommand: ((channel: Channel, id: number) => void) | undefined;
  /** Capabilities beyond the relay's. */
  readonly offers: string[] = [NAMED_SESSION, FURTHER_COMMANDS];
  /** After the first session, only that one may come in. */
  single = false;
  /** Set if this process starts the server. `host` is the user's name for where it runs. */
  launching: { host?: string } | undefined;
  private sound: typeof import('./sound.ts') | undefined;
  private serveItems: ((half: Relay, host?: string) => void) | undefined;
  /** With --seamless, until the first session has started. */
  private lacks: (() => string[]) | undefined;
  private started = 0;
  private readonly greeting = new Set<Transport>();

  private constructor(
    private readonly settings: Settings,
    private readonly connectCompositor: Route,
    private readonly connectOwn?: () => number,
  ) {
    this.sessions = new Sessions(settings.log);
  }

  /** Throws if there is no compositor to show anything on. */
  static async open(settings: Settings): Promise<Desktop> {
    const desktop = await Desktop.onCompositor(settings);
    desktop.offers.push(TITLE_PREFIX);
    if (settings.seamless) {
      desktop.lacks = gatherLacks(settings.log);
      desktop.offers.push(SEAMLESS, ...(settings.x11 ? [WANTED_X11] : []));
    }
    const sound = settings.audio ? await import('./sound.ts') : undefined;
    if (sound?.canPlay(settings.log)) {
      desktop.sound = sound;
      desktop.offers.push(AUDIO, ...(settings.microphone ? [MICROPHONE] : []));
    }
    if (settings.desktop.length > 0) {
      const { openItems } = await import('../desktop/display-half.ts');
      desktop.serveItems = await openItems(settings.desktop, settings);
      desktop.offers.push(...settings.desktop.map(capabilityOf));
    }
    return desktop;
  }

  private static async onCompositor(settings: Settings): Promise<Desktop> {
    // An inherited socket is good for one connection, which is the app's.
    const inherited = Boolean(process.env.WAYLAND_SOCKET);
    const connect = findCompositor();
    if (settings.securityContext === undefined)
      return new Desktop(settings, connect, inherited ? undefined : connect);
    const { enterSecurityContext } = await import('./compositor-queries.ts');
    const inContext = await enterSecurityContext(connect(), settings.protocols, settings.securityContext);
    return new Desktop(settings, inContext, inContext);
  }

  /** For a session that is to show nothing. */
  static withoutCompositor(settings: Settings): Desktop {
    return new Desktop(settings, () => {
      throw new Error('this session shows no windows');
    });
  }

  /** Starts a session on the transport, or resumes one. A peer that fails costs one line. */
  async admit(transport: Transport, patient: boolean = false): Promise<void> {
    const { settings, sessions, greeting } = this;
    // The oldest goes, so that silent peers cannot keep a real one out.
    for (const oldest of greeting) {
      if (greeting.size < LIMITS.handshakes) break;
      greeting.delete(oldest);
      oldest.close();
    }
    greeting.add(transport);
    const links = (): Link[] => [...sessions.all].map(({ link }) => link);
    try {
      const link = await answer(transport, [...capabilitiesOf(settings), ...this.offers], links, patient);
      if (links().includes(link)) return;
      if (this.single && this.started > 0) link.abort('this client serves one session, and has it already');
      else if (sessions.all.size >= LIMITS.sessions)
        link.abort(`the client is at its limit of ${LIMITS.sessions} sessions`);
      else this.start(link);
    } catch (error) {
      if (!(error instanceof PeerVanished))
        settings.log.warn(
          `refused a connection: ${(error as Error).message}; only "wlproxy server" can use this socket`,
        );
    } finally {
      greeting.delete(transport);
    }
  }

  async closeAll(reason: string): Promise<void> {
    await Promise.all([...this.sessions.all].map(({ link }) => (link.abort(reason), link.ended)));
  }

  private start(link: Link): void {
    const { settings } = this;
    this.started++;
    const witness = link.capabilities.has(NAMED_SESSION)
      ? new Witness(settings.log, () => link.abort(SWEPT))
      : undefined;
    void link.ended.then(() => witness?.end());
    const half = startDisplayHalf(link, settings, this.connectCompositor, this.connectOwn, witness);
    half.veilsWindows = link.terms.heartbeats || link.capabilities.has(NAMED_SESSION);
    const control = new ControlChannel();
    const relay = link.onChannel;
    const carried = new Set<number>();
    link.onChannel = (channel, purpose, detail) => {
      if (purpose === Purpose.session && !control.connected) return control.connect(channel);
      if (purpose === Purpose.command && this.onCommand) return this.onCommand(channel, detail);
      if (purpose !== Purpose.stdio) return relay?.(channel, purpose, detail);
      if (!this.onStdio || detail > 2 || carried.has(detail)) return channel.close();
      carried.add(detail);
      this.onStdio(channel, detail);
    };
    const session = this.sessions.add(half, control);
    control.on('path', ({ path }) => {
      session.path = asPathReport(path);
      this.onPath?.(session.path);
    });
    this.sound?.playSound(this.sessions, session, this.launching !== undefined, this.launching?.host);
    if (settings.microphone) this.sound?.giveMicrophone(this.sessions, session, this.launching?.host);
    this.serveItems?.(half, this.launching?.host);
    if (this.serveItems && agreedItems(link.capabilities).length === 0)
      half.warnOnce(
        this.launching
          ? 'no --desktop: the wlproxy on the host of the apps lacks it; update it, as --install does'
          : 'no --desktop: the server does not offer it; give the server --desktop too, and update it if it lacks that',
      );
    if (link.capabilities.has(NAMED_SESSION)) {
      // A named session heeds only the desktop that shows its windows.
      control.on('admitted', ({ name, joined }) => {
        session.name = typeof name === 'string' && isSessionName(name) ? name : undefined;
        if (!joined) this.sendWishes(session);
        this.onAdmitted?.(session, Boolean(joined));
      });
      void import('./named-session.ts').then(({ presentDesktop }) =>
        presentDesktop(session, settings, this.connectOwn),
      );
    } else {
      this.sendWishes(session);
      if (settings.titlePrefix && link.capabilities.has(TITLE_PREFIX))
        control.send({ type: 'titlePrefix', text: settings.titlePrefix });
    }
    if (settings.seamless) this.tellLacks(session);
    this.onSession?.(session);
  }

  private tellLacks({ link, control }: Session): void {
    const { log, x11, remoteArgs } = this.settings;
    const own = this.lacks;
    this.lacks = undefined;
    const tell = (theirs: unknown): void => {
      control.on('lacks', () => {});
      const doctor = `wlproxy doctor ${this.launching?.host ?? ''}`.trim();
      tellLacks(log, [...(own?.() ?? []), ...(Array.isArray(theirs) ? (theirs as unknown[]) : [])], doctor);
    };
    if (link.capabilities.has(SEAMLESS)) return control.on('lacks', ({ lines }) => tell(lines));
    const lacksX11 = x11 && this.launching && !remoteArgs.includes('--x11');
    tell(lacksX11 ? ['no X11: the wlproxy on the host of the apps lacks --seamless; add --x11'] : []);
  }

  private sendWishes(session: Session): void {
    const { settings } = this;
    const { control } = session;
    // The server acts on these. Each half compresses as it likes.
    for (const [name, value] of Object.entries(settings.chosen()))
      if (name !== 'compress') askServer(session, settings, { type: 'wish', name, value });
    if (settings.stats) {
      control.send({ type: 'wantStats' });
      control.on('stats', ({ stats }) => settings.log.warn(formatStats(stats)));
    }
  }
}
