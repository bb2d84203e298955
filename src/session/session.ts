// One link with the half that serves it, and the list of those in this process.
import type { Link } from '../link/link.ts';
import type { Log } from '../os/log.ts';
import type { Connection } from '../relay/core/connection.ts';
import { MASKED_VIDEO } from '../relay/core/records.ts';
import type { Relay } from '../relay/relay.ts';
import type { ControlChannel, ControlMessage } from './control-channel.ts';
import type { PathReport } from './path.ts';
import type { Settings } from './settings.ts';

export interface Session {
  readonly id: number;
  readonly link: Link;
  readonly half: Relay;
  readonly control: ControlChannel;
  /** That of the named session that the link leads to. */
  name?: string;
  /** In the display half: the app half's last report. */
  path?: PathReport;
}

export interface SessionEvent {
  event: 'session-start' | 'session-end' | 'link-lost' | 'link-back' | 'connect' | 'disconnect';
  /** A session's number, or an app's: the session's, a dot and its own. */
  id: string;
}

export const appId = (session: Session, connection: Connection): string =>
  `${session.id}.${connection.number}`;

/** Has the app half change a setting. One that lacks `--smooth` gets the `--video` that it implies. */
export function askServer(
  { link, control }: Session,
  settings: Settings,
  message: Extract<ControlMessage, { type: 'set' | 'wish' }>,
): void {
  if (message.name !== 'smooth' || link.capabilities.has(MASKED_VIDEO)) return control.send(message);
  if (!settings.video?.smooth) return;
  settings.log.warn('the server lacks --smooth, so only films are video');
  control.send({ type: 'wish', name: 'video', value: settings.chosen().video ?? 'h264' });
}

export class Sessions {
  readonly all = new Set<Session>();
  readonly watchers = new Set<(event: SessionEvent) => void>();
  /** Added to the line that says that a link is lost. */
  lossHint = '';
  private lastId = 0;

  constructor(private readonly log: Log) {}

  /** With `quiet`, the other half tells the user about the link, on the same terminal. */
  add(half: Relay, control: ControlChannel, quiet: boolean = false): Session {
    const { link } = half;
    const session = { id: ++this.lastId, link, half, control };
    const id = String(session.id);
    const tell = (text: string): void => (quiet ? this.log.debug(text) : this.log.warn(text));
    this.all.add(session);
    this.announce({ event: 'session-start', id });
    half.onConnection = (connection) =>
      this.announce({ event: connection.closed ? 'disconnect' : 'connect', id: appId(session, connection) });
    link.onDown = (cause) => {
      tell(`${cause.message}; waiting for it${this.lossHint}`);
      this.announce({ event: 'link-lost', id });
    };
    link.onUp = () => {
      tell('the link is back');
      this.announce({ event: 'link-back', id });
    };
    void link.ended.then(() => {
      this.all.delete(session);
      this.announce({ event: 'session-end', id });
    });
    return session;
  }

  /** Calls `listener` each time that this session has that event. */
  on(session: Session, wanted: SessionEvent['event'], listener: () => void): void {
    this.watchers.add(({ event, id }) => event === wanted && id === String(session.id) && listener());
  }

  private announce(event: SessionEvent): void {
    this.log.info(`${event.event} ${event.id}`);
    for (const watcher of this.watchers) watcher(event);
  }
}
